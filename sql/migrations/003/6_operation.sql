-- What the plant drew for itself, which the solve of the meter's readings leaves out. An invoice of
-- an earlier format has none, and so stays as it was checked.
ALTER TABLE results.invoices ADD COLUMN own_consumption STRUCT(step_start TIMESTAMPTZ, own_kw DOUBLE)[];

-- Formats 1 and 2 had no allowance and no market, and PV was the only generator.
ALTER TABLE results.invoices ADD COLUMN allowances DOUBLE[] DEFAULT [];
ALTER TABLE results.invoices ADD COLUMN price_day DATE;
ALTER TABLE results.settlements ADD COLUMN allowances DOUBLE[] DEFAULT [];
ALTER TABLE results.settlements ADD COLUMN price_day DATE;
ALTER TABLE results.nominations ADD COLUMN peak_hours VARCHAR[];
ALTER TABLE results.engagements ADD COLUMN pv_forecast_kw DOUBLE;
ALTER TABLE results.engagements ADD COLUMN wind_forecast_kw DOUBLE;
UPDATE results.engagements SET pv_forecast_kw = forecast_kw;
