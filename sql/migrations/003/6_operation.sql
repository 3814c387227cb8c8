-- What the plant drew for itself, which the solve of the meter's readings leaves out. An invoice of
-- an earlier format has none, and so stays as it was checked.
ALTER TABLE results.invoices ADD COLUMN own_consumption STRUCT(step_start TIMESTAMPTZ, own_kw DOUBLE)[];
