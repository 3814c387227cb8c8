"""Revises a day's engagement on the day itself, at the times that the tender allows."""

from dataclasses import replace
from datetime import date, datetime, time, timedelta
from pathlib import Path

import numpy as np

from capfirm.core.errors import CapfirmError, InputError
from capfirm.dispatch.replanning import Slot, slots
from capfirm.operation import deadlines
from capfirm.operation.best_forecast import best_forecast, rank
from capfirm.operation.known import scratch_run
from capfirm.operation.ledger import Ledger, binding_revisions
from capfirm.operation.nomination import Nomination, NominationResult, forecast_fields, versions_of
from capfirm.operation.rounding import rounded_kw
from capfirm.operation.terms import LABELS, Terms
from capfirm.settings.study import Study
from capfirm.simulation.days import Day
from capfirm.simulation.jobs import control_days
from capfirm.simulation.revised_plans import revise_days
from capfirm.warehouse.runs import Run

STALE_MINUTES = 60  # without a reading just before a revision; for PV, only daylight counts


class NothingToRevise(InputError):
    """The day has no nomination, or no revision time is left."""


def revise_day(
    ledger: Ledger,
    day: date,
    *,
    at: time | None = None,
    soc_kwh: float | None = None,
    folder: Path | None = None,
    dry_run: bool = False,
) -> NominationResult:
    """Revise `day` for the revision time `at`, by default the next one that is still open.

    `soc_kwh` is the battery's charge now. Without it, the charge is found by running the rolling
    controller on the day's output so far.
    """
    study = ledger.study
    with scratch_run(study, ledger.warehouse) as run:
        ledger.copy_into(run.database)
        [versions] = binding_revisions(run.database, study.name, day) or [[]]
        if not versions:
            raise NothingToRevise(
                f"Study {study.name!r} has no nomination of {day} to revise. Make it with "
                f"`capfirm nominate --day {day}`, or name your warehouse with --warehouse."
            )
        planned = _plan(run, versions, _choose_slot(study, versions, at, dry_run), soc_kwh)
    if dry_run:
        return NominationResult(planned, [])
    with ledger.turn():
        earlier, latest = ledger.revisions(day, day), versions[-1]
        if any(other.revises and other.revision > latest.revision for other in earlier):
            raise CapfirmError(f"{day} was revised by another process meanwhile. Run this again.")
        if planned.repeats(latest):
            return ledger.issue(latest, earlier, folder)
        if _is_closed(versions[0], planned.deadline):
            raise CapfirmError("The revision's time ran out while it was planned. Start earlier.")
        return ledger.issue(planned, earlier, folder)


def _closing(nomination: Nomination, slot: Slot) -> datetime:
    """The last moment for a revision: the end of the period that starts at its time."""
    period = timedelta(minutes=nomination.terms.tender.period_minutes)
    return nomination.period_start[slot.period] + period


def _is_closed(nomination: Nomination, closing: datetime) -> bool:
    """Whether `closing` has passed. If the day was nominated later still, it stays open to try."""
    return nomination.issued_at <= closing < deadlines.now()


def _choose_slot(study: Study, versions: list[Nomination], at: time | None, dry_run: bool) -> Slot:
    first, now = versions[0], deadlines.now()
    tender = first.terms.tender
    if not tender.revision_times:
        raise NothingToRevise(
            f"{study.path}: {first.day} was nominated under a tender without revision_times. "
            "Before the deadline, `capfirm nominate` without --revise replaces a nomination."
        )
    if now < first.period_start[0]:
        raise NothingToRevise(
            f"{first.day} has not begun. Until then, nominate it again without --revise."
        )
    clock = [deadlines.on_site(study, start) for start in first.period_start]
    of_day = slots(tender, np.array([60 * start.hour + start.minute for start in clock]))
    made = versions[-1].revision_time
    later = [slot for slot in of_day if not made or first.period_start[slot.period] >= made]
    allowed = [slot for slot in later if not _is_closed(first, _closing(first, slot))]

    def named(some: list[Slot]) -> str:
        return ", ".join(f"{tender.revision_times[slot.number]:%H:%M}" for slot in some) or "none"

    if at is not None:
        for slot in of_day if dry_run else allowed:
            if tender.revision_times[slot.number] == at:
                return slot
        raise InputError(
            f"{first.day} cannot be revised at {at:%H:%M}. Of tender.revision_times "
            f"({named(of_day)}), these are left: {named(allowed)}. Give one of them with --at."
        )
    if not allowed:
        raise NothingToRevise(f"No revision time of {first.day} is left ({named(of_day)}).")
    still_open = [slot for slot in allowed if now <= _closing(first, slot)]
    not_made = [slot for slot in allowed if first.period_start[slot.period] != made]
    return (still_open or not_made or allowed)[0]


def _plan(run: Run, versions: list[Nomination], slot: Slot, soc_kwh: float | None) -> Nomination:
    study, first = run.study, versions[0]
    terms, revision_time = first.terms, first.period_start[slot.period]
    versions = [each for each in versions if (each.revision_time or revision_time) <= revision_time]
    latest, closing = versions[-1], _closing(first, slot)
    # A revision that is made early starts from the present.
    slot = slot._replace(period=first.period_at(min(revision_time, deadlines.now())))
    run.study = study.model_copy(update={"tender": terms.tender})
    best = best_forecast(run, first.day, first.period_start[slot.period], terms)
    day = best.day
    if not first.fits(study, day.start):
        raise InputError(f"{study.path}: {first.day} cannot be revised: {first.MISFIT}.")
    if rank(best.basis) < rank(first.forecast_basis) or (best.is_guessed and not first.is_fallback):
        raise CapfirmError(
            f"Revision {latest.revision} of {first.day} stands, as less is known now than when "
            f"the day was nominated. {' '.join(best.shortcomings)}"
        )

    setup = replace(terms.setup(study), controller="rolling")
    planning, remarks = setup.planning, best.remarks
    if soc_kwh is None:
        filled = {
            name: replace(own, output=np.where(np.isnan(own.output), own.forecast, own.output))
            for name, own in day.generation.items()
        }
        known = replace(day, generation=filled)
        socs = control_days(setup, [known], versions_of(versions), until=slot.period).soc
        soc = socs[0, -1] if slot.period else planning.storage.soc_midnight
    else:
        soc = _within_limits(soc_kwh, terms, remarks) / terms.capacity_kw
    version, plan = revise_days(planning, [day], slot, latest.version().engagement, np.array([soc]))
    if np.isnan(plan.profit[0]):
        raise CapfirmError(
            f"Revision {latest.revision} of {first.day} stands: from this state of charge, no plan "
            "keeps within the band in the periods that can no longer be changed."
        )
    shortcomings = best.shortcomings + _unmeasured(day, slot, terms.tender.period_minutes)
    capacity_kw, kept = terms.capacity_kw, latest.engagement_kw[: slot.first_free]
    engagement_kw = rounded_kw(
        plan.engagement[0], planning.rules([day]), capacity_kw, study.operation.decimals, kept
    )
    forecasts = {name: of_days[0] for name, of_days in version.forecast.items()}
    return first.model_copy(
        update={
            "revision": 0,
            "issued_at": deadlines.now(),
            "deadline": closing,
            "forecast_basis": best.basis,
            "is_fallback": bool(shortcomings),
            "warnings": (*shortcomings, *remarks),
            "planned_profit_eur": float(plan.profit[0]) * capacity_kw / 1000,
            "csv_path": "",
            "input_hashes": run.input_hashes,
            "engagement_kw": tuple(engagement_kw),
            **forecast_fields(forecasts, capacity_kw),
            "revises": first.revision,
            "revision_time": revision_time,
            "effective_from": first.period_start[slot.first_free],
            "start_soc_kwh": float(soc) * capacity_kw,
        }
    )


def _within_limits(soc_kwh: float, terms: Terms, remarks: list[str]) -> float:
    """The nearest charge within the battery's working range. If it differs, a remark is added."""
    battery_kwh = terms.plant.battery_ratio * terms.capacity_kw
    if not 0 <= soc_kwh <= battery_kwh:
        raise InputError(
            f"The state of charge {soc_kwh:g} kWh is not between 0 and the battery's "
            f"{battery_kwh:,g} kWh. Give --soc in kWh."
        )
    lowest, highest = terms.battery.soc_min * battery_kwh, terms.battery.soc_max * battery_kwh
    held_kwh = min(max(soc_kwh, lowest), highest)
    if abs(held_kwh - soc_kwh) > 1e-6:
        remarks.append(
            f"{soc_kwh:g} kWh lies outside battery.soc_min and soc_max, so {held_kwh:g} is taken."
        )
    return held_kwh


def _unmeasured(day: Day, slot: Slot, period_minutes: int) -> list[str]:
    """A warning for each generator whose meter has been silent just before the revision."""
    warnings = []
    for name, each in day.generation.items():
        is_read, hours = np.isfinite(each.measured(slot.period)), ""
        if name == "pv":
            is_read, hours = is_read[each.forecast[: slot.period] > 0], " of daylight"
        minutes = period_minutes * (len(is_read) - len(np.trim_zeros(is_read, "b")))
        if minutes > STALE_MINUTES:
            warnings.append(
                f"No {LABELS[name]} was read in the last {minutes} minutes{hours}. "
                "Add newer meter data."
            )
    return warnings
