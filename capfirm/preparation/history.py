"""Reads a study's staged periods back from the warehouse as a `History`."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from capfirm.core.arrays import Floats
from capfirm.core.history import History, Production
from capfirm.settings.inputs import Archive
from capfirm.warehouse.runs import Run

_LATER_ISSUES = """
WITH revisions AS (
    SELECT day, minute, min(period_start) AS revised_at
    FROM raw.calendar JOIN unnest($2::INTEGER[]) AS times (minute) ON minute_of_day >= minute
    WHERE study = $1
    GROUP BY day, minute
),

later AS (
    SELECT
        day, quantity, period_start, issued_at,
        CASE repeats
            WHEN 'last' THEN arg_max(value, file_order)
            WHEN 'mean' THEN avg(value)
            WHEN 'sum' THEN sum(value)
            ELSE arg_min(value, file_order)
        END AS value
    FROM staging.file_periods
    JOIN raw.files USING (study, file_key)
    JOIN raw.calendar USING (study, period_start)
    WHERE study = $1 AND issued_at >= planned_at AND covered_share > 0.999 AND NOT is_impossible
    GROUP BY day, quantity, period_start, issued_at, repeats
)

SELECT minute, quantity, period_start, arg_max(value, issued_at) AS value
FROM later JOIN revisions USING (day)
WHERE issued_at < revised_at
GROUP BY minute, quantity, period_start
"""


def read_history(run: Run, *, keep_impossible: bool = False) -> History:
    """The staged periods as arrays. Only the data checks want to see impossible readings."""
    study = run.study
    periods = run.database.frame(
        "SELECT periods.*, is_usable, market_eur_per_mwh FROM intermediate.periods "
        "JOIN intermediate.days USING (study, day) "
        "LEFT JOIN raw.market_prices USING (study, period_start) "
        "WHERE study = ? ORDER BY period_start",
        study.name,
    )
    if not keep_impossible:
        measured = pl.col("^.*_kw$", "irradiance_w_m2", "temperature_c", "wind_speed_m_s")
        periods = periods.with_columns(pl.when(~pl.col("is_impossible")).then(measured))

    def column(name: str) -> np.ndarray:
        return periods[name].to_numpy(writable=True)

    def per_unit(name: str) -> Floats:
        return column(f"{name}_kw") / study.site.capacity_kw

    return History(
        period_minutes=study.tender.period_minutes,
        start=column("period_start"),
        day=column("day"),
        minute=column("minute_of_day").astype(np.int64),
        generation={
            name: Production(
                output=per_unit(name),
                is_filled=periods[f"is_{name}_filled"].fill_null(False).to_numpy(writable=True),
                own_forecast=per_unit(f"{name}_forecast") if section.forecast else None,
            )
            for name, section in study.generators.items()
        },
        usable=column("is_usable"),
        excluded=column("is_excluded"),
        irradiance_w_m2=column("irradiance_w_m2"),
        temperature_c=column("temperature_c"),
        elevation_deg=column("sun_elevation_deg"),
        azimuth_deg=column("sun_azimuth_deg"),
        clear_sky_w_m2=column("clear_sky_w_m2"),
        wind_speed_m_s=column("wind_speed_m_s"),
        wind_direction_deg=column("wind_direction_deg"),
        market_eur_per_mwh=column("market_eur_per_mwh") if study.market else None,
    )


def revised_weather(run: Run, history: History) -> Iterator[History]:
    """`history` as it was known at each of `tender.revision_times`, if any file has issue times.

    A period keeps its day-ahead weather and own forecasts unless a later issue covers all of it.
    """
    study = run.study
    has_issues = any(isinstance(one, Archive) and one.issued for one in study.sources.values())
    if not (has_issues and study.tender.revision_times):
        return
    minutes = [60 * at.hour + at.minute for at in study.tender.revision_times]
    later = run.database.frame(_LATER_ISSUES, study.name, minutes)
    for minute in minutes:
        yield _with_issues(history, later.filter(minute=minute), study.site.capacity_kw)


def _with_issues(history: History, issues: pl.DataFrame, capacity_kw: float) -> History:
    def revised(quantity: str, day_ahead: Floats, scale: float = 1) -> Floats:
        rows, values = issues.filter(quantity=quantity), day_ahead.copy()
        values[history.start.searchsorted(rows["period_start"].to_numpy())] = rows["value"] * scale
        return values

    generation = dict(history.generation)
    for name, production in generation.items():
        if production.own_forecast is not None:
            forecast = revised(f"{name}_forecast_kw", production.own_forecast, 1 / capacity_kw)
            generation[name] = replace(production, own_forecast=forecast.clip(0))
    direction = np.radians(history.wind_direction_deg)
    sine = revised("wind_direction_sin", np.sin(direction))
    cosine = revised("wind_direction_cos", np.cos(direction))
    return replace(
        history,
        generation=generation,
        irradiance_w_m2=revised("irradiance_w_m2", history.irradiance_w_m2),
        temperature_c=revised("temperature_c", history.temperature_c),
        wind_speed_m_s=revised("wind_speed_m_s", history.wind_speed_m_s),
        wind_direction_deg=np.degrees(np.arctan2(sine, cosine)) % 360,
    )
