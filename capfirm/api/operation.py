"""The calls of daily operation."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import TYPE_CHECKING

from capfirm.api.sizing import chosen_study
from capfirm.core.errors import InputError
from capfirm.warehouse import DEFAULT_WAREHOUSE

if TYPE_CHECKING:
    import polars as pl

    from capfirm.operation.settling import Settled
    from capfirm.settings.study import Study

_COLUMNS = (
    "study", "day", "revision", "period_start", "engagement_kw", "forecast_kw", "is_fallback",
    "is_late", "csv_path",
)  # fmt: skip


def nominate(
    study: str | Path,
    day: date | str | None = None,
    *,
    battery_ratio: float | None = None,
    price_eur_per_mwh: float | None = None,
    out: str | Path | None = None,
    warehouse: str | Path = DEFAULT_WAREHOUSE,
    dry_run: bool = False,
    revise: bool = False,
    at: time | str | None = None,
    soc_kwh: float | None = None,
    peak_hours: str | Sequence[str] | None = None,
) -> pl.DataFrame:
    """Nominate `day` (by default tomorrow on the site's clock), and write its CSV in `out`.

    With `revise`, revise its engagement (by default today's) at the revision time `at` (by
    default the next), from the battery's charge `soc_kwh` (by default modelled).
    `peak_hours` are the buyer's for this day, as in `["05:00-07:00", "19:00-21:00"]`. They replace
    `tender.peak_windows` in the day's nominations, revisions and settlement.
    With `dry_run`, nothing is recorded or written, and `revision` and `csv_path` are null.

    Returns a row per period: `study, day, revision, period_start, engagement_kw, forecast_kw,
    is_fallback, is_late, csv_path`.
    """
    import polars as pl

    from capfirm.operation import deadlines
    from capfirm.operation.day_ahead import nominate_day
    from capfirm.operation.ledger import Ledger, enter_if_free
    from capfirm.operation.same_day import revise_day

    settings, folder = chosen_study(study), None if out is None else Path(out)
    ledger = Ledger(settings, warehouse)
    today = deadlines.on_site(settings, deadlines.now()).date()
    day = today + timedelta(0 if revise else 1) if day is None else _as_date(day)
    if revise:
        if (battery_ratio, price_eur_per_mwh, peak_hours) != (None, None, None):
            raise InputError(
                "A revision keeps the day's battery, price and peak hours. Leave them out."
            )
        result = revise_day(
            ledger, day, at=_as_time(at), soc_kwh=soc_kwh, folder=folder, dry_run=dry_run
        )
    elif (at, soc_kwh) != (None, None):
        raise InputError("A time and a state of charge are for a revision. Add --revise.")
    else:
        result = nominate_day(
            ledger,
            day,
            ratio=battery_ratio,
            price=price_eur_per_mwh,
            peak_hours=peak_hours,
            folder=folder,
            dry_run=dry_run,
        )
    result.announce(settings)
    periods = pl.DataFrame({name: getattr(result.nomination, name) for name in _COLUMNS})
    if dry_run:
        return periods.with_columns(
            revision=pl.lit(None, pl.Int32), csv_path=pl.lit(None, pl.String)
        )
    enter_if_free(ledger)
    return periods


def settle(
    study: str | Path, *, warehouse: str | Path = DEFAULT_WAREHOUSE, invoices: bool = False
) -> pl.DataFrame:
    """Load the study's files, and settle the days whose readings are new or were corrected.

    Returns those days' rows of `marts.settlements`; with `invoices`, of `marts.invoices`, which
    needs `[operation.meter]`.
    """
    settings = chosen_study(study)
    if invoices and settings.operation.meter is None:
        raise InputError(f"{settings.path}: an invoice needs [operation.meter]. Add it.")
    both = settled(settings, warehouse)
    return both.invoices if invoices else both.settlements


def settled(study: Study, warehouse: str | Path) -> Settled:
    from capfirm.operation.ledger import Ledger
    from capfirm.operation.settling import has_engagements, settle_study

    ledger = Ledger(study, warehouse)
    if not has_engagements(ledger):
        raise InputError(
            f"{warehouse} has no nomination of study {study.name!r}. Make one with "
            "`capfirm nominate`, name your warehouse with --warehouse, or give schedules that "
            "were made elsewhere in [operation.schedule]."
        )
    return settle_study(ledger)


def _as_date(day: date | str) -> date:
    if isinstance(day, date) and not isinstance(day, datetime):
        return day
    try:
        return date.fromisoformat(str(day))
    except ValueError:
        raise InputError(f"The day {str(day)!r} is not a date. Write it as 2020-04-11.") from None


def _as_time(at: time | str | None) -> time | None:
    try:
        return None if at is None else time.fromisoformat(str(at).zfill(5))
    except ValueError:
        raise InputError(f"{str(at)!r} is not a time of day. Write it as 10:30.") from None
