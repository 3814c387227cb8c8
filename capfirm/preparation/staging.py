"""Lays the site's calendar over the loaded readings and builds the staging models."""

from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from capfirm.core.errors import InputError
from capfirm.core.solar import sun_at
from capfirm.core.time_zones import local_times
from capfirm.preparation import market
from capfirm.reading import limits
from capfirm.settings.inputs import Archive, Output
from capfirm.settings.study import Study
from capfirm.warehouse import models
from capfirm.warehouse.runs import Run


def stage(run: Run, through: date | None = None) -> None:
    """Stage the days of the loaded output, and on to the day `through` if that is later."""
    first, last = _days_of_output(run)
    stage_days(run, first, max(last, through or last))


def stage_days(run: Run, first: date, last: date) -> None:
    """Stage the loaded readings on the calendar of these days."""
    study, database = run.study, run.database
    calendar = calendar_of(study, first, last)
    database.replace("raw.calendar", study.name, calendar)
    site = {
        "timezone": study.site.timezone,
        "capacity_kw": study.site.capacity_kw,
        "period_minutes": study.tender.period_minutes,
        "first_period_start": calendar["period_start"][0],
        "max_gap_minutes": study.period.max_gap_minutes,
    }
    database.replace("raw.sites", study.name, [site | _scales(study)])
    database.replace("raw.market_prices", study.name)
    models.refresh(database, study.name, "raw.readings", "raw.calendar")
    _refuse_conflicts(run)
    _refuse_late_issues(run)
    if study.market:
        database.replace("raw.market_prices", study.name, _market_prices(run, calendar))
        models.refresh(database, study.name, "raw.market_prices")


def calendar_of(study: Study, first: date, last: date) -> pl.DataFrame:
    """The rows of `raw.calendar` for whole days on the site's clock."""
    clock = _clock(study, first, last, next(iter(study.generators), "pv"))
    days, half_period = clock["day"], timedelta(minutes=study.tender.period_minutes) / 2
    excluded = np.zeros(len(days), dtype=np.bool_)
    for dates in study.period.exclude:
        excluded |= days.is_between(dates.start, dates.end).to_numpy()
    sun = sun_at((clock["period_start"] + half_period).to_numpy(), study.site)
    return clock.with_columns(
        is_excluded=excluded,
        sun_elevation_deg=sun.elevation_deg,
        sun_azimuth_deg=sun.azimuth_deg,
        clear_sky_w_m2=sun.clear_sky_w_m2,
        planned_at=days.replace_strict({day: deadline_of(study, day) for day in days.unique()}),
    )


def deadline_of(study: Study, day: date) -> datetime:
    """When the nomination for `day` is due, in UTC."""
    eve, zone = day - timedelta(1), ZoneInfo(study.site.timezone)
    return datetime.combine(eve, study.tender.nomination_deadline, zone).astimezone(UTC)


def _clock(study: Study, first: date, last: date, section: str) -> pl.DataFrame:
    """The `period_start`, `day` and `minute_of_day` of each period of these days."""
    limits.require(
        (last - first).days // 365,
        limits.YEARS,
        f"years from {first} to {last}",
        f"{section}.path",
        "Look for a wrong date, or load fewer files.",
    )
    zone, step = ZoneInfo(study.site.timezone), timedelta(minutes=study.tender.period_minutes)
    begin, end = (
        datetime.combine(day, time(), zone).astimezone(UTC) for day in (first, last + timedelta(1))
    )
    starts = pl.datetime_range(begin, end, step, closed="left", time_unit="us", eager=True)
    local = local_times(starts, study.site.timezone)
    return pl.DataFrame(
        {
            "period_start": starts,
            "day": local.dt.date(),
            "minute_of_day": local.dt.hour().cast(pl.Int64) * 60 + local.dt.minute(),
        }
    )


def _scales(study: Study) -> dict[str, float]:
    """The factors that bring each output and forecast to the site's rating."""
    rating_kw, scales = study.site.capacity_kw, {"pv_scale": 1.0}
    for name, source in study.sources.items():
        if isinstance(source, Output) and source.capacity_kw:
            scales[f"{name.replace('.', '_')}_scale"] = rating_kw / source.capacity_kw
    return scales


def _market_prices(run: Run, calendar: pl.DataFrame) -> pl.DataFrame:
    study = run.study
    assert study.market
    if typical_day := study.market.prices_eur_per_mwh:
        return market.typical_prices(calendar, typical_day, study.tender.period_minutes)
    periods = calendar.select("period_start", "day", "minute_of_day")
    return market.matched_prices(periods, prices_in_files(run))


def prices_in_files(run: Run) -> pl.DataFrame:
    """The staged prices on their own dates, as `market.matched_prices` takes them."""
    study = run.study
    read = run.database.frame(
        "SELECT period_start, value AS market_eur_per_mwh FROM intermediate.merged_periods "
        "WHERE study = ? AND quantity = 'market_eur_per_mwh' AND covered_share > 0.999 "
        "AND NOT is_impossible ORDER BY period_start",
        study.name,
    )
    if read.is_empty():
        raise InputError(
            f"{study.path}: the files of [market] hold no price. "
            "Check market.path, market.price and market.unit."
        )
    first, last = local_times(read["period_start"][[0, -1]], study.site.timezone).dt.date()
    return _clock(study, first, last, "market").join(read, on="period_start", how="left")


def _days_of_output(run: Run) -> tuple[date, date]:
    """The first and the last day on which any generator has a reading."""
    study = run.study
    spans = run.database.rows(
        "SELECT source, min(interval_start), max(interval_start) "
        "FROM raw.readings JOIN raw.files USING (file_key) "
        "JOIN staging.quantities USING (quantity) "
        "WHERE study = ? AND kind = 'output' AND value IS NOT NULL GROUP BY source",
        study.name,
    )
    # A study without generators stages the files of its meter.
    expected = list(study.generators) or [
        run.database.value("SELECT any_value(source) FROM raw.files WHERE study = ?", study.name)
    ]
    for source in expected:
        if source not in [span[0] for span in spans]:
            raise InputError(
                f"{study.path}: the files of [{source or 'pv'}] hold no number. "
                f"Check {source or 'pv'}.path and {source or 'pv'}.power."
            )
    zone = ZoneInfo(study.site.timezone)
    days = [instant.astimezone(zone).date() for span in spans for instant in span[1:]]
    return min(days), max(days)


def _refuse_late_issues(run: Run) -> None:
    """Refuse an archive without one day-ahead forecast, which would pass for no forecast."""
    study = run.study
    for name, source in study.sources.items():
        if not (isinstance(source, Archive) and source.issued):
            continue
        if run.database.value(
            "SELECT bool_and(issued_at >= planned_at) FROM staging.file_periods "
            "JOIN raw.files USING (study, file_key) JOIN raw.calendar USING (study, period_start) "
            "JOIN staging.quantities USING (quantity) WHERE study = ? AND source = ? "
            "AND (generator = 'wind' OR is_dark_at_night AND sun_elevation_deg > 0)",
            study.name,
            name,
        ):
            raise InputError(
                f"{study.path}: no {name.partition('.')[0]} forecast was issued before its day's "
                f"deadline, {study.tender.nomination_deadline:%H:%M} on the day before. Check "
                f"{name}.issued and {name}.issue_delay_minutes, or fetch forecasts that reach "
                "further ahead."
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
        other_case = ""
        if isinstance(run.study.sources.get(source), Archive):
            other_case = f" For successive forecasts, set {source}.issued."
        elif source in run.study.generators:
            other_case = ' If each file is one inverter or turbine, set it to "sum".'
        raise InputError(
            f"Files disagree on {quantity} at {start:%Y-%m-%d %H:%M} UTC: "
            f"{given}. Remove the wrong file, or set {source}.repeats to "
            f'"last" (the last by name corrects the others), "first" or "mean".{other_case}'
        ).about(*(Path(path) for path, _ in offers))
