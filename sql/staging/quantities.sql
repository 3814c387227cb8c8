-- What a file can hold: the generator that each quantity belongs to, and the values that it can
-- take. The limits of output and of its forecast are shares of the rating. A row per quantity.
SELECT quantity, generator, kind, is_dark_at_night, lowest::DOUBLE AS lowest, highest::DOUBLE AS highest
FROM (VALUES
    ('pv_kw',              'pv',   'output',    true,  -0.1,   1.5),
    ('pv_forecast_kw',     'pv',   'forecast',  true,  -0.1,   1.5),
    ('irradiance_w_m2',    'pv',   'weather',   true,  -50,    2000),
    ('temperature_c',      'pv',   'weather',   false, -90,    65),
    ('wind_kw',            'wind', 'output',    false, -0.1,   1.5),
    ('wind_forecast_kw',   'wind', 'forecast',  false, -0.1,   1.5),
    ('wind_speed_m_s',     'wind', 'weather',   false, 0,      75),
    ('wind_direction_sin', 'wind', 'direction', false, -1,     1),
    ('wind_direction_cos', 'wind', 'direction', false, -1,     1),
    ('market_eur_per_mwh', NULL,   'price',     false, -20000, 20000)
) AS known (quantity, generator, kind, is_dark_at_night, lowest, highest)
