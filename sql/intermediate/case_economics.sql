-- The paper's economics for the year as simulated. A row per study and case.
SELECT * EXCLUDE (valuation, draw) FROM intermediate.annual_economics WHERE valuation = 'simulated'
