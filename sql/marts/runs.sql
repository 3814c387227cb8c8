-- Every command that wrote to a study, finished or failed. A row per run.
SELECT * FROM meta.runs
