-- The settled days of every case, on the grid or off it. A row per study, case and day.
SELECT case_solves.study, case_solves.case_id, settled_days.*
FROM results.case_solves
JOIN intermediate.settled_days USING (solve_id)
