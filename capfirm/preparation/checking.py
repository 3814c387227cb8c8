"""Warns of data that look wrong, and stops a run on data that cannot be right."""

from collections.abc import Iterator
from datetime import date
from zoneinfo import ZoneInfo

from capfirm import quality
from capfirm.core.errors import CapfirmError, InputError
from capfirm.core.history import Generator
from capfirm.preparation.history import read_history
from capfirm.preparation.validation import gate
from capfirm.reading.errors import WARNING
from capfirm.settings.study import Study
from capfirm.warehouse.runs import Run


def inspect(run: Run) -> list[quality.Finding]:
    """Look the staged data over, and store the warnings."""
    study, database = run.study, run.database
    simulated = database.rows(
        "SELECT DISTINCT source FROM raw.files WHERE study = ? AND is_simulated", study.name
    )
    findings = [
        *_warnings_of_readers(run),
        *quality.inspect(
            read_history(run, keep_impossible=True),
            study.site,
            step_minutes={name: step_minutes(run, name) for name in study.generators},
            simulated={source for (source,) in simulated},
            period=study.period,
        ),
        *quality.check_price_days(_price_days(run)),
    ]
    rows = [
        {
            "check_name": finding.check,
            "first_day": finding.first_day,
            "last_day": finding.last_day,
            "message": finding.message,
        }
        for finding in findings
    ]
    database.replace("results.findings", study.name, rows)
    return findings


def step_minutes(run: Run, generator: Generator) -> float:
    """The usual step of the generator's readings."""
    step = run.database.value(
        "SELECT mode(step_minutes) FROM intermediate.merged_periods "
        "WHERE study = ? AND quantity = ?",
        run.study.name,
        f"{generator}_kw",
    )
    return float(step)


def _warnings_of_readers(run: Run) -> list[quality.Finding]:
    notes = run.database.rows(
        "SELECT DISTINCT source, unnest(notes) FROM raw.files WHERE study = ? ORDER BY ALL",
        run.study.name,
    )
    return [
        quality.Finding("reading", None, None, f"[{source}] {note.removeprefix(WARNING)}")
        for source, note in notes
        if note.startswith(WARNING)
    ]


def _price_days(run: Run) -> dict[date, date | None]:
    """For each day to simulate, the date in the price files whose prices it takes."""
    study = run.study
    if not (study.market and study.market.path):
        return {}
    return dict(
        run.database.rows(
            "SELECT DISTINCT day, price_day FROM raw.market_prices "
            "JOIN raw.calendar USING (study, period_start) "
            "JOIN intermediate.days USING (study, day) "
            "WHERE study = ? AND day BETWEEN ? AND ? AND (is_usable OR cause = 'missing_price')",
            study.name,
            study.period.start or date.min,
            study.period.end or date.max,
        )
    )


def gate_inputs(run: Run) -> None:
    rows = run.database.frame(
        """
        SELECT
            path AS file,
            period_start,
            covered_share,
            if(quantity = 'pv_kw', value / capacity_kw, NULL) AS pv_share_of_rating,
            if(quantity = 'wind_kw', value / capacity_kw, NULL) AS wind_share_of_rating,
            if(quantity LIKE '%forecast_kw', value / capacity_kw, NULL) AS forecast_share_of_rating,
            if(quantity = 'wind_speed_m_s', value, NULL) AS wind_speed_m_s,
            if(quantity = 'market_eur_per_mwh', value, NULL) AS market_eur_per_mwh,
            if(quantity = 'irradiance_w_m2', value, NULL) AS irradiance_w_m2,
            if(quantity = 'temperature_c', value, NULL) AS temperature_c
        FROM staging.file_periods
        JOIN raw.files USING (study, file_key)
        JOIN raw.sites USING (study)
        LEFT JOIN raw.calendar USING (study, period_start)
        WHERE study = ? AND (NOT is_excluded OR quantity = 'market_eur_per_mwh')
        ORDER BY period_start, file_order
        """,
        run.study.name,
    )
    if rows.is_empty():
        raise InputError(f"{run.study.path}: period.exclude covers every day. Narrow it.")
    for suite in _suites(run.study, "inputs"):
        gate(run, suite, rows, ["file", "period_start"], InputError, quick=run.screens_first)


def gate_staged(run: Run) -> None:
    study = run.study
    _require_common_days(run)
    rows = run.database.frame(
        """
        SELECT
            period_start,
            -- Zero for what the study lacks, so that a null is a gap.
            if($2, pv_kw / capacity_kw, 0) AS pv_share_of_rating,
            if($3, wind_kw / capacity_kw, 0) AS wind_share_of_rating,
            if($4, market_eur_per_mwh, 0) AS market_eur_per_mwh,
            irradiance_w_m2,
            days.periods * period_minutes / 60 AS day_hours
        FROM intermediate.periods
        JOIN intermediate.days USING (study, day)
        JOIN raw.sites USING (study)
        LEFT JOIN raw.market_prices USING (study, period_start)
        WHERE study = $1 AND is_usable
        ORDER BY period_start
        """,
        study.name,
        *(section is not None for section in (study.pv, study.wind, study.market)),
    )
    if rows.is_empty():
        raise InputError(f"{run.study.path}: no day can be used. {_why_not(run)}")
    for suite in _suites(study, "staged"):
        gate(run, suite, rows, ["period_start"], CapfirmError, quick=run.screens_first)


def gate_dispatch(run: Run, after_solve_id: int) -> None:
    """Check the solves newer than `after_solve_id`, each by its worst step."""
    rows = run.database.frame(
        """
        WITH worst AS (
            SELECT
                solve_id,
                max(COLUMNS('_error$')),
                count(*) FILTER (NOT isfinite(storage_balance_error + engagement_error))
                    AS non_finite_steps
            FROM intermediate.dispatch_errors
            WHERE solve_id > ?
            GROUP BY solve_id
        )
        SELECT worst.*, day::VARCHAR AS day, battery_kwh, price_eur_per_mwh
        FROM worst JOIN results.solves USING (solve_id) JOIN results.setups USING (setup_key)
        ORDER BY solve_id
        """,
        after_solve_id,
    )
    naming = ["day", "battery_kwh", "price_eur_per_mwh"]
    gate(run, "dispatch", rows, naming, CapfirmError, quick=True)


def _suites(study: Study, stage: str) -> list[str]:
    """A stage's suite, and the one for wind, own forecasts and prices if the study has any."""
    return [stage, f"{stage}_hybrid"] if study.sources.keys() - {"pv", "weather"} else [stage]


def _require_common_days(run: Run) -> None:
    """Refuse weather or a forecast that lies wholly beside its output, and would pass for none."""
    study = run.study
    loaded = {
        source
        for (source,) in run.database.rows(
            "SELECT DISTINCT source FROM raw.files WHERE study = ?", study.name
        )
    }
    for source, quantity, words, generator in _forecasts_named(study):
        overlaps = f"SELECT count({quantity}) > 0 FROM intermediate.periods WHERE study = ?"
        if source not in loaded or run.database.value(overlaps, study.name):
            continue
        label = study.generators[generator].LABEL
        raise InputError(
            f"{study.path}: there is no {words} on any day of the {label}. The files hold the "
            f"{label} {_span(run, f'{generator}_kw')} and the {words} {_span(run, quantity)}. "
            f"Give {source}.path the same days, or remove [{source}] to forecast from the "
            f"{label} alone."
        )


def _forecasts_named(study: Study) -> Iterator[tuple[str, str, str, Generator]]:
    """The source, quantity, name in words and generator of each series that forecasts output."""
    if study.pv and study.weather and study.weather.irradiance:
        yield "weather", "irradiance_w_m2", "irradiance", "pv"
    if study.wind and study.weather and study.weather.wind_speed:
        yield "weather", "wind_speed_m_s", "wind speed", "wind"
    for name, section in study.generators.items():
        if section.forecast:
            yield f"{name}.forecast", f"{name}_forecast_kw", "forecast", name


def _span(run: Run, quantity: str) -> str:
    """The days of a quantity's readings, in words."""
    [(first, last)] = run.database.rows(
        "SELECT min(interval_start), max(interval_start) FROM staging.readings "
        "WHERE study = ? AND quantity = ?",
        run.study.name,
        quantity,
    )
    if first is None:
        return "on no day"
    zone = ZoneInfo(run.study.site.timezone)
    return f"from {first.astimezone(zone).date()} to {last.astimezone(zone).date()}"


def _why_not(run: Run) -> str:
    reasons = run.database.rows(
        "SELECT min(reason), count(*) AS days FROM intermediate.days WHERE study = ? "
        "GROUP BY cause ORDER BY days DESC",
        run.study.name,
    )
    counted = "; ".join(f"{days} for reasons such as '{reason}'" for reason, days in reasons)
    return (
        f"Days set aside: {counted}. Check that all the files cover the same dates, "
        "and see `capfirm check` for each day."
    )
