"""Lays the site's calendar over the loaded readings and builds the staging models."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from capfirm.core.errors import InputError
from capfirm.core.history import History
from capfirm.core.solar import sun_at
from capfirm.core.time_zones import local_times
from capfirm.reading import limits
from capfirm.settings.study import Study
from capfirm.warehouse import models
from capfirm.warehouse.runs import Run

_REVISED_WEATHER = """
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


def stage(run: Run, through: date | None = None) -> None:
    """Stage the days of the loaded PV, and on to the day `through` if that is later."""
    study, database = run.study, run.database
    first, last = _days_of_pv(run)
    calendar = calendar_of(study, first, max(last, through or last))
    database.replace("raw.calendar", study.name, calendar)
    site = {
        "timezone": study.site.timezone,
        "capacity_kw": study.site.capacity_kw,
        "pv_scale": study.site.capacity_kw / (study.pv.capacity_kw or study.site.capacity_kw),
        "period_minutes": study.tender.period_minutes,
        "first_period_start": calendar["period_start"][0],
        "max_gap_minutes": study.period.max_gap_minutes,
    }
    database.replace("raw.sites", study.name, [site])
    models.refresh(database, study.name, "raw.readings", "raw.calendar")
    _refuse_conflicts(run)
    if study.weather and study.weather.issued:
        _refuse_late_issues(run)


def calendar_of(study: Study, first: date, last: date) -> pl.DataFrame:
    """The rows of `raw.calendar` for whole days on the site's clock."""
    limits.require(
        (last - first).days // 365,
        limits.YEARS,
        f"years from {first} to {last}",
        "pv.path",
        "Look for a wrong date, or load fewer files.",
    )
    zone, step = ZoneInfo(study.site.timezone), timedelta(minutes=study.tender.period_minutes)
    begin, end = (
        datetime.combine(day, time(), zone).astimezone(UTC) for day in (first, last + timedelta(1))
    )
    starts = pl.datetime_range(begin, end, step, closed="left", time_unit="us", eager=True)
    local = local_times(starts, study.site.timezone)
    days = local.dt.date()
    excluded = np.zeros(len(days), dtype=np.bool_)
    for dates in study.period.exclude:
        excluded |= days.is_between(dates.start, dates.end).to_numpy()
    sun = sun_at((starts + step / 2).to_numpy(), study.site)
    return pl.DataFrame(
        {
            "period_start": starts,
            "day": days,
            "minute_of_day": local.dt.hour().cast(pl.Int64) * 60 + local.dt.minute(),
            "is_excluded": excluded,
            "sun_elevation_deg": sun.elevation_deg,
            "sun_azimuth_deg": sun.azimuth_deg,
            "clear_sky_w_m2": sun.clear_sky_w_m2,
            "planned_at": days.replace_strict(
                {day: deadline_of(study, day) for day in days.unique()}
            ),
        }
    )


def deadline_of(study: Study, day: date) -> datetime:
    """When the nomination for `day` is due, in UTC."""
    eve, zone = day - timedelta(1), ZoneInfo(study.site.timezone)
    return datetime.combine(eve, study.tender.nomination_deadline, zone).astimezone(UTC)


def read_history(run: Run, *, keep_impossible: bool = False) -> History:
    """The staged periods as arrays. Only the data checks want to see impossible readings."""
    periods = run.database.frame(
        "SELECT periods.*, is_usable FROM intermediate.periods "
        "JOIN intermediate.days USING (study, day) WHERE study = ? ORDER BY period_start",
        run.study.name,
    )
    if not keep_impossible:
        measured = pl.col("pv_kw", "irradiance_w_m2", "temperature_c")
        periods = periods.with_columns(pl.when(~pl.col("is_impossible")).then(measured))

    def column(name: str) -> np.ndarray:
        return periods[name].to_numpy(writable=True)

    return History(
        period_minutes=run.study.tender.period_minutes,
        start=column("period_start"),
        day=column("day"),
        minute=column("minute_of_day").astype(np.int64),
        pv=column("pv_kw") / run.study.site.capacity_kw,
        pv_filled=column("is_filled"),
        usable=column("is_usable"),
        excluded=column("is_excluded"),
        irradiance_w_m2=column("irradiance_w_m2"),
        temperature_c=column("temperature_c"),
        elevation_deg=column("sun_elevation_deg"),
        azimuth_deg=column("sun_azimuth_deg"),
        clear_sky_w_m2=column("clear_sky_w_m2"),
    )


def revised_weather(run: Run, history: History) -> Iterator[History]:
    """`history` with the weather issued before each of `tender.revision_times`, if it has issues.

    A period keeps its day-ahead weather unless a later forecast covers all of it.
    """
    study = run.study
    if not (study.weather and study.weather.issued and study.tender.revision_times):
        return
    minutes = [60 * at.hour + at.minute for at in study.tender.revision_times]
    later = run.database.frame(_REVISED_WEATHER, study.name, minutes)
    for minute in minutes:
        weather = {
            name: getattr(history, name).copy() for name in ("irradiance_w_m2", "temperature_c")
        }
        for name, values in weather.items():
            rows = later.filter(minute=minute, quantity=name)
            values[history.start.searchsorted(rows["period_start"].to_numpy())] = rows["value"]
        yield replace(history, **weather)


def _days_of_pv(run: Run) -> tuple[date, date]:
    [(first, last, source)] = run.database.rows(
        "SELECT min(interval_start) FILTER (value IS NOT NULL), "
        "max(interval_start) FILTER (value IS NOT NULL), coalesce(any_value(source), 'pv') "
        "FROM raw.readings JOIN raw.files USING (file_key) WHERE study = ? AND quantity = 'pv_kw'",
        run.study.name,
    )
    if first is None:
        raise InputError(
            f"{run.study.path}: the files of [{source}] hold no number. "
            f"Check {source}.path and {source}.power."
        )
    zone = ZoneInfo(run.study.site.timezone)
    return first.astimezone(zone).date(), last.astimezone(zone).date()


def _refuse_late_issues(run: Run) -> None:
    """Refuse an archive without one day-ahead forecast, which would pass for no weather."""
    if run.database.value(
        "SELECT bool_and(issued_at >= planned_at) FROM staging.file_periods "
        "JOIN raw.calendar USING (study, period_start) "
        "WHERE study = ? AND quantity = 'irradiance_w_m2' AND sun_elevation_deg > 0",
        run.study.name,
    ):
        raise InputError(
            f"{run.study.path}: no weather forecast was issued before its day's deadline, "
            f"{run.study.tender.nomination_deadline:%H:%M} on the day before. Check weather.issued "
            "and weather.issue_delay_minutes, or fetch forecasts that reach further ahead."
        )


def _refuse_conflicts(run: Run) -> None:
    conflict = run.database.rows(
        """
        SELECT period_start, source, quantity, list((path, offer.value))
        FROM intermediate.merged_periods AS merged
        JOIN staging.file_periods AS offer USING (study, quantity, period_start)
        JOIN raw.files USING (study, file_key)
        WHERE study = ? AND is_conflict AND offer.issued_at IS NOT DISTINCT FROM merged.issued_at
        GROUP BY ALL ORDER BY period_start LIMIT 1
        """,
        run.study.name,
    )
    for start, source, quantity, offers in conflict:
        given = "; ".join(f"{path} gives {value:g}" for path, value in sorted(offers)[:4])
        raise InputError(
            f"Files disagree on {quantity} at {start:%Y-%m-%d %H:%M} UTC: "
            f"{given}. Remove the wrong file, or set {source}.repeats to "
            '"last" (the last by name corrects the others), "first" or "mean".'
            + " For successive forecasts, set weather.issued."
            * (source == "weather")
        ).about(*(Path(path) for path, _ in offers))
