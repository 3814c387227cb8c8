"""The sizing study: which cases are simulated."""

from dataclasses import replace
from itertools import product

from capfirm.errors import InputError
from capfirm.pipeline.days import Day
from capfirm.pipeline.meter import with_meter
from capfirm.pipeline.setups import Case
from capfirm.pipeline.simulator import Simulator, Workers
from capfirm.warehouse import models
from capfirm.warehouse.runs import Run

MAX_STEPS = 1_000_000_000


def size(run: Run, days: list[Day], workers: Workers) -> None:
    """Simulate the grid, and bring the economics models up to date."""
    study = run.study
    dispatch, grid = study.dispatch, study.grid
    if dispatch.replay:
        days = with_meter(run, days)
    wear = 0.0 if dispatch.wear_cost_eur_per_mwh == "auto" else dispatch.wear_cost_eur_per_mwh
    axes = dispatch.planners, dispatch.controllers, grid.battery_ratios, grid.prices_eur_per_mwh
    cases = [Case(*point, wear) for point in product(*axes)]
    _refuse_too_large(run, days, len(cases))

    simulator = Simulator(run, days, workers)
    simulator.put_on_grid(simulator.simulate(cases))
    if dispatch.replay:
        simulator.simulate([replace(case, is_replay=True) for case in cases], "Replaying")
    models.refresh(run.database, study.name, "results.cases")


def _refuse_too_large(run: Run, days: list[Day], cases: int) -> None:
    steps = cases * sum(day.pv.size if day.meter is None else day.meter.size for day in days)
    if steps > MAX_STEPS:
        raise InputError(
            f"{run.study.path}: {cases:,} cases over {len(days):,} days make {steps:,} set-points; "
            f"the limit is {MAX_STEPS:,}. Coarsen [grid] or shorten [period]."
        )
