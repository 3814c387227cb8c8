"""Warns of data that look wrong, and stops a run on data that cannot be right."""

from zoneinfo import ZoneInfo

from capfirm import quality
from capfirm.core.errors import CapfirmError, InputError
from capfirm.preparation.staging import read_history
from capfirm.preparation.validation import gate
from capfirm.warehouse.runs import Run


def inspect(run: Run) -> list[quality.Finding]:
    """Look the staged data over, and store the warnings."""
    study, database = run.study, run.database
    simulated = database.value(
        "SELECT bool_or(is_simulated) FROM raw.files WHERE study = ? AND source = 'pv'", study.name
    )
    findings = quality.inspect(
        read_history(run, keep_impossible=True),
        study.site,
        pv_step_minutes=pv_step_minutes(run),
        pv_simulated=simulated,
        period=study.period,
    )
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


def pv_step_minutes(run: Run) -> float:
    """The meter's usual step."""
    step = run.database.value(
        "SELECT mode(step_minutes) FROM intermediate.merged_periods "
        "WHERE study = ? AND quantity = 'pv_kw'",
        run.study.name,
    )
    return float(step)


def gate_inputs(run: Run) -> None:
    rows = run.database.frame(
        """
        SELECT
            path AS file,
            period_start,
            covered_share,
            if(quantity = 'pv_kw', value / capacity_kw, NULL) AS pv_share_of_rating,
            if(quantity = 'irradiance_w_m2', value, NULL) AS irradiance_w_m2,
            if(quantity = 'temperature_c', value, NULL) AS temperature_c
        FROM staging.file_periods
        JOIN raw.files USING (study, file_key)
        JOIN raw.sites USING (study)
        JOIN raw.calendar USING (study, period_start)
        WHERE study = ? AND NOT is_excluded
        ORDER BY period_start, file_order
        """,
        run.study.name,
    )
    if rows.is_empty():
        raise InputError(f"{run.study.path}: period.exclude covers every day. Narrow it.")
    gate(run, "inputs", rows, ["file", "period_start"], InputError, quick=run.screens_first)


def gate_staged(run: Run) -> None:
    _require_common_days(run)
    rows = run.database.frame(
        """
        SELECT
            period_start,
            pv_kw / capacity_kw AS pv_share_of_rating,
            irradiance_w_m2,
            days.periods * period_minutes / 60 AS day_hours
        FROM intermediate.periods
        JOIN intermediate.days USING (study, day)
        JOIN raw.sites USING (study)
        WHERE study = ? AND is_usable
        ORDER BY period_start
        """,
        run.study.name,
    )
    if rows.is_empty():
        raise InputError(f"{run.study.path}: no day can be used. {_why_not(run)}")
    gate(run, "staged", rows, ["period_start"], CapfirmError, quick=run.screens_first)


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


def _require_common_days(run: Run) -> None:
    """Refuse weather that lies wholly beside the PV, which would pass for no weather."""
    study = run.study
    has_weather, overlaps = run.database.rows(
        "SELECT EXISTS (FROM raw.files WHERE study = $1 AND source = 'weather'), "
        "count(irradiance_w_m2) > 0 FROM intermediate.periods WHERE study = $1",
        study.name,
    )[0]
    if overlaps or not has_weather:
        return
    spans = run.database.rows(
        "SELECT if(source = 'pv', 'PV', 'irradiance'), min(interval_start), max(interval_start) "
        "FROM raw.readings JOIN raw.files USING (file_key) WHERE study = ? "
        "AND quantity != 'temperature_c' AND value IS NOT NULL GROUP BY source ORDER BY source",
        study.name,
    )
    zone = ZoneInfo(study.site.timezone)
    covered = " and ".join(
        f"the {name} from {first.astimezone(zone).date()} to {last.astimezone(zone).date()}"
        for name, first, last in spans
    )
    raise InputError(
        f"{study.path}: there is no irradiance on any day of the PV. The files hold {covered}. "
        "Give weather.path the same days, or remove [weather] to forecast from the PV alone."
    )


def _why_not(run: Run) -> str:
    reasons = run.database.rows(
        "SELECT min(reason), count(*) AS days FROM intermediate.days WHERE study = ? "
        "GROUP BY cause ORDER BY days DESC",
        run.study.name,
    )
    counted = "; ".join(f"{days} for the likes of '{reason}'" for reason, days in reasons)
    return (
        f"Days set aside: {counted}. Check that PV and weather cover the same dates, "
        "and see `capfirm check` for each day."
    )
