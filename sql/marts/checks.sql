-- What `capfirm check` warns of in the loaded data. A row per warning.
SELECT study, check_name, first_day, last_day, message
FROM results.findings
