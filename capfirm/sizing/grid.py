"""The sizing study: which cases are simulated."""

from dataclasses import replace
from itertools import product

from capfirm.core.errors import InputError
from capfirm.core.progress import progress
from capfirm.simulation.days import Day
from capfirm.simulation.meter import with_meter
from capfirm.simulation.setups import BASE, Case
from capfirm.simulation.simulator import Simulator, Workers
from capfirm.sizing.ageing import wear_states
from capfirm.sizing.alternatives import price_alternatives
from capfirm.sizing.bids import find_bids, tune_wear
from capfirm.sizing.trials import try_cases
from capfirm.sizing.years import weigh_days
from capfirm.warehouse.runs import Run

MAX_STEPS = 1_000_000_000
_TUNING = "tuning the wear cost"
_USUAL_TRIALS = 3  # of a search, for the progress bar and the limit on a study's size


def size(run: Run, days: list[Day], workers: Workers) -> Simulator:
    """Simulate the grid, find the bids, and bring the economics models up to date."""
    study = run.study
    dispatch, grid = study.dispatch, study.grid
    if dispatch.replay:
        days = with_meter(run, days)
    wear_cost = dispatch.wear_cost_eur_per_mwh
    plants = [study.plant(ratio) for ratio in grid.battery_ratios]
    axes = product(dispatch.planners, dispatch.controllers, plants, grid.prices_eur_per_mwh)
    cases = [Case(*each, 0.0 if wear_cost == "auto" else wear_cost) for each in axes]
    _refuse_too_large(run, days, len(cases) * (_USUAL_TRIALS if wear_cost == "auto" else 1))

    simulator = Simulator(run, days, workers)
    weigh_days(run, days)
    methods = len(dispatch.planners) * len(dispatch.controllers)
    searching = study.searches * methods * _USUAL_TRIALS * len(days) * (1 + len(wear_states(study)))
    progress().begin("Solving the grid", searching)
    if wear_cost == "auto":
        # Without financing or worn plants, so that a new loan solves none of the grid again.
        plain = study.changed({"economics.ageing": "scaled"}).model_copy(update={"finance": None})
        simulator.add_variant(_TUNING, plain)
        tuned = tune_wear(simulator, [replace(case, variant=_TUNING) for case in cases])
        cases = [replace(case, variant=BASE) for case in tuned]
    trials = try_cases(simulator, cases)
    simulator.put_on_grid([trial.case_id for trial in trials])
    if dispatch.replay:
        progress().begin("Replaying", searching)
        simulator.simulate(replace(case, is_replay=True) for case in cases)
    progress().begin("Searching")
    progress().expect(searching)
    find_bids(simulator, trials)
    price_alternatives(simulator)
    return simulator


def _refuse_too_large(run: Run, days: list[Day], cases: int) -> None:
    meter = next(iter(days[0].generation.values())).meter
    steps = cases * sum(len(day.minute) for day in days) * (1 if meter is None else meter.shape[1])
    if steps > MAX_STEPS:
        raise InputError(
            f"{run.study.path}: {cases:,} cases over {len(days):,} days make {steps:,} set-points; "
            f"the limit is {MAX_STEPS:,}. Coarsen [grid] or shorten [period]."
        )
