ALTER TABLE raw.sites ADD COLUMN wind_scale DOUBLE DEFAULT 1;
ALTER TABLE raw.sites ADD COLUMN pv_forecast_scale DOUBLE DEFAULT 1;
ALTER TABLE raw.sites ADD COLUMN wind_forecast_scale DOUBLE DEFAULT 1;

CREATE TABLE raw.market_prices (
    study VARCHAR NOT NULL,
    period_start TIMESTAMPTZ NOT NULL,
    price_day DATE,
    market_eur_per_mwh DOUBLE
);
COMMENT ON TABLE raw.market_prices IS 'The market price that each period of the calendar is given, null where there is none. A row per study with [market] and period.';
COMMENT ON COLUMN raw.market_prices.price_day IS 'The date in the price files that the price is of; null for a typical day.';
