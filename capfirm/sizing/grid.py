"""The sizing study: which cases are simulated."""

from dataclasses import replace
from itertools import product

import numpy as np

from capfirm.core.errors import InputError
from capfirm.core.progress import progress
from capfirm.simulation.days import Day
from capfirm.simulation.meter import with_meter
from capfirm.simulation.setups import BASE
from capfirm.simulation.simulator import Request, Simulator, Workers
from capfirm.sizing.ageing import wear_states
from capfirm.sizing.bids import find_bids
from capfirm.sizing.sampling import sample_days
from capfirm.sizing.searching import tune_wear
from capfirm.sizing.trial import Point, Size
from capfirm.sizing.trials import Bench, Method
from capfirm.sizing.years import weigh_days
from capfirm.warehouse.runs import Run

MAX_STEPS = 1_000_000_000
_UNFINANCED = "without finance"
_PASSES_A_CASE = 3  # over all days, about, for a wear cost that is tuned or a bid


def size(run: Run, days: list[Day], workers: Workers) -> Simulator:
    """Simulate the grid, find the bids, and bring the economics models up to date."""
    study = run.study
    dispatch, grid = study.dispatch, study.grid
    if dispatch.replay:
        days = with_meter(run, days)
    is_tuned = dispatch.wear_cost_eur_per_mwh == "auto"
    methods = [Method(*pair) for pair in product(dispatch.planners, dispatch.controllers)]
    own = study.battery.duration_h, study.site.pv_oversizing
    axes = product(methods, grid.battery_ratios, grid.prices_eur_per_mwh)
    cases = [(method, Point(Size(ratio, *own), None, price)) for method, ratio, price in axes]
    _refuse_too_large(run, days, len(cases) * (_PASSES_A_CASE if is_tuned else 1))

    simulator = Simulator(run, days, workers)
    weigh_days(run, days)
    simulator.sample = _sample(run, days)
    bench = Bench(simulator)
    worn = len(days) * len(wear_states(study))
    searching = study.searches * len(methods) * _PASSES_A_CASE * (len(days) + worn)
    replaying = dispatch.replay * len(cases) * len(days)

    # The grid's wear costs are the project's own, so that new financing solves none of it again.
    variant = _UNFINANCED if study.finance and is_tuned else BASE
    if variant != BASE:
        simulator.add_variant(variant, study.model_copy(update={"finance": None}))
    progress().begin("Solving the grid", len(cases) * worn + replaying + searching)
    tuned = tune_wear(
        bench, [(replace(method, variant=variant, is_worn=False), point) for method, point in cases]
    )
    tried = {(case[0], point): others for case, (point, others) in zip(cases, tuned, strict=True)}
    progress().begin("Solving the grid", replaying + searching)
    simulator.put_on_grid(bench.report(list(tried)))
    if dispatch.replay:
        progress().begin("Replaying", searching)
        replays = [Request(replace(bench.case(*case), is_replay=True)) for case in tried]
        simulator.solve(replays)
        simulator.register(replays)
    progress().begin("Searching")
    find_bids(bench, tried)
    simulator.keep_trials()
    return simulator


def _sample(run: Run, days: list[Day]) -> list[Day]:
    weights = dict(
        run.database.rows(
            "SELECT day, weight FROM intermediate.season_weights WHERE study = ?", run.study.name
        )
    )
    return sample_days(days, np.array([weights.get(day.date, 1.0) for day in days]))


def _refuse_too_large(run: Run, days: list[Day], cases: int) -> None:
    meter = next(iter(days[0].generation.values())).meter
    steps = cases * sum(len(day.minute) for day in days) * (1 if meter is None else meter.shape[1])
    if steps > MAX_STEPS:
        raise InputError(
            f"{run.study.path}: {cases:,} cases over {len(days):,} days make {steps:,} set-points; "
            f"the limit is {MAX_STEPS:,}. Coarsen [grid] or shorten [period]."
        )
