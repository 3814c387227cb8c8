"""The work that goes to another process or machine: settings and arrays in, a table out."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import floor, log10
from operator import attrgetter
from typing import Any

import numpy as np
import pyarrow as pa
from threadpoolctl import threadpool_limits

from capfirm.core.arrays import Floats
from capfirm.core.errors import CapfirmError, InputError
from capfirm.core.fingerprint import fingerprint
from capfirm.dispatch import simulate
from capfirm.dispatch.control import Control
from capfirm.dispatch.feasibility import explain_day
from capfirm.dispatch.replanning import Version, Versions, final_engagement
from capfirm.dispatch.solve import NoDispatch
from capfirm.settings.plant import Generator
from capfirm.simulation.days import Day, probabilities, stacked
from capfirm.simulation.revised_plans import is_revised, revise_all_day, solving
from capfirm.simulation.setups import Planning, Setup, code_version

_RECORD = {"solver": pa.string()} | dict.fromkeys(("gap", "violation", "seconds"), pa.float64())


@dataclass(frozen=True)
class Job:
    """Days of one shape, planned once and then controlled under each of the setups."""

    setups: tuple[Setup, ...]
    days: tuple[Day, ...]


@dataclass(frozen=True)
class Batch:
    """A few seconds of jobs."""

    jobs: tuple[Job, ...]
    code_version: int


def solve_key(setup: Setup, day: Day) -> int:
    planning = setup.planning
    inputs = day.key(
        planning.planner, setup.controller, setup.steps_a_period > 1, is_revised(planning)
    )
    return fingerprint(setup.key, inputs)


def solve_batch(batch: Batch) -> pa.Table:
    """A row per setup and day, with the steps of `results.dispatch` as lists."""
    if batch.code_version != code_version():
        raise CapfirmError(
            "A worker runs another version of capfirm. Install the same one on every worker."
        )
    with threadpool_limits(1):
        return pa.concat_tables(table for job in batch.jobs for table in _solve_job(job))


def _solve_job(job: Job) -> Iterator[pa.Table]:
    """A table for each setup. Setups whose prices cannot change the dispatch share their solves."""
    planning, days = job.setups[0].planning.normalised, job.days
    plan = plan_days(planning, days)
    versions, rolled = revise_all_day(planning, days, plan)
    controls = {("rolling", 1): rolled} if rolled else {}
    for setup in job.setups:
        method = setup.controller, setup.steps_a_period
        if method not in controls:
            controls[method] = control_days(replace(setup, planning=planning), days, versions)
        scale = setup.planning.price_eur_per_mwh / planning.price_eur_per_mwh
        priced = replace(plan, profit=scale * plan.profit)
        keys = [solve_key(setup, day) for day in days]
        yield tabulate(setup, days, keys, final_engagement(versions), controls[method], priced)


def plan_days(planning: Planning, days: Sequence[Day]) -> simulate.Plan:
    """The nominations, per unit, of days that share their periods and number of scenarios."""
    scenarios = stacked(days, lambda each: each.planned_on(planning.planner))
    rules = planning.rules(days)
    try:
        return simulate.plan(
            rules,
            planning.storage,
            planning.plant.available(scenarios),
            probabilities(days, planning.planner),
            **solving(planning),
        )
    except NoDispatch as error:
        date = days[error.days[0]].date
        if why := explain_day(rules.on_days(error.days[0]), planning.storage):
            raise InputError(f"{date} cannot be planned: {why}") from None
        raise CapfirmError(f"{date} cannot be planned. {error}") from None


def control_days(
    setup: Setup, days: Sequence[Day], versions: Versions, until: int | None = None
) -> Control:
    """Run the setup's controller; the rolling one can stop before the period `until`."""
    planning, steps = setup.planning, setup.steps_a_period
    rules, storage, solver = planning.rules(days), planning.storage, planning.solver
    plant, output = planning.plant, _output(setup, days)
    if setup.controller == "oracle":
        if steps == 1:
            power = plant.available(output)[..., 0]
            return simulate.oracle(rules, storage, final_engagement(versions), power, solver=solver)
        versions = {0: versions[max(versions)]}
    return simulate.replay(
        rules,
        storage,
        plant,
        versions[0],
        {generator: by_step[:, :until] for generator, by_step in output.items()},
        controller=setup.controller,
        solver=solver,
        revisions={at: partial(_as_issued, version) for at, version in versions.items()},
    )


def tabulate(
    setup: Setup,
    days: Sequence[Day],
    keys: Sequence[int],
    engagement: Floats,
    control: Control,
    plan: simulate.Plan | None = None,
) -> pa.Table:
    """What was engaged (N, T) and done, per unit, as a table in kW."""
    # Eight figures of the rating: finer than any solver's tolerance, and it compresses well.
    decimals = 7 - floor(log10(setup.capacity_kw))

    def in_kw(per_unit: Floats) -> Floats:
        return (per_unit * setup.capacity_kw).round(decimals) + 0.0  # no negative zero

    plant, output = setup.planning.plant, _output(setup, days)
    available = plant.available(output)
    used, charge, discharge = map(in_kw, (control.used, control.charge, control.discharge))
    wind_used = in_kw(control.used * plant.wind_share(output).reshape(len(days), -1))
    by_step: dict[str, Any] = {
        "step_start": setup.step_starts(np.array([day.start for day in days])),
        "engagement_kw": in_kw(engagement.repeat(setup.steps_a_period, axis=1)),
        "grid_kw": (used + discharge - charge).round(decimals) + 0.0,
        "pv_used_kw": (used - wind_used).round(decimals) + 0.0,
        "wind_used_kw": wind_used,
        "curtailed_kw": in_kw(available.reshape(len(days), -1) - control.used),
        "charge_kw": charge,
        "discharge_kw": discharge,
        "soc_kwh": in_kw(control.soc),
    }
    unknown = [None] * len(days)
    columns = {
        "solve_key": pa.array(keys, pa.int64()),
        "setup_key": pa.array([setup.key] * len(days), pa.int64()),
        "day": pa.array([day.date for day in days]),
        "planned_profit_eur": pa.array(
            plan.profit * setup.capacity_kw / 1000 if plan else unknown, pa.float64()
        ),
        "control_solves": pa.array(control.record.solves, pa.int64()),
    }
    for name, kind in _RECORD.items():
        columns[f"plan_{name}"] = pa.array(getattr(plan.record, name) if plan else unknown, kind)
        columns[f"control_{name}"] = pa.array(getattr(control.record, name), kind)
    return pa.table(columns | {name: _lists(values) for name, values in by_step.items()})


def _as_issued(issued: Version, *_: object) -> Version:
    return issued


def _output(setup: Setup, days: Sequence[Day]) -> dict[Generator, Floats]:
    """Each generator's output in the K steps of the setup's periods, (N, T, K), at a size of 1."""
    if setup.steps_a_period > 1:
        return stacked(days, attrgetter("meter"))
    return stacked(days, lambda each: each.output[:, None])


def _lists(rows: np.ndarray) -> pa.ListArray:
    offsets = np.arange(len(rows) + 1, dtype=np.int32) * rows.shape[1]
    return pa.ListArray.from_arrays(offsets, rows.ravel())
