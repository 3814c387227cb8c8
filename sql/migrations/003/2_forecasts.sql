-- Wind beside PV. A generator that the study does not have is null. Earlier rows are all of PV.
ALTER TABLE results.forecasts RENAME COLUMN forecast_kw TO pv_forecast_kw;
ALTER TABLE results.forecasts ALTER COLUMN pv_kw DROP NOT NULL;
ALTER TABLE results.forecasts ADD COLUMN wind_kw DOUBLE;
ALTER TABLE results.forecasts ADD COLUMN wind_forecast_kw DOUBLE;
COMMENT ON TABLE results.forecasts IS 'The output and point forecast of each generator, as the last sizing run used them. A row per study and period of a usable day.';

ALTER TABLE results.scenarios ALTER COLUMN pv_kw DROP NOT NULL;
ALTER TABLE results.scenarios ADD COLUMN wind_kw DOUBLE;
COMMENT ON TABLE results.scenarios IS 'Joint draws of the generators. A row per study, period and scenario.';

ALTER TABLE results.scores ADD COLUMN generator VARCHAR DEFAULT 'pv';
COMMENT ON TABLE results.scores IS 'Forecast scores per unit of the rating. A row per study, generator, forecaster and day.';

ALTER TABLE results.calibration ADD COLUMN generator VARCHAR DEFAULT 'pv';
COMMENT ON TABLE results.calibration IS 'Reliability of the scenarios. A row per study, generator and quantile.';
