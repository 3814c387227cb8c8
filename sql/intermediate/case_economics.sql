-- The paper's economics for the year as simulated. A row per study and case.
SELECT * EXCLUDE (draw) FROM intermediate.annual_economics WHERE draw = 0
