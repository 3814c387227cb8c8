"""Finds the best plant and its break-even price for each planner and controller."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from capfirm.core.progress import progress
from capfirm.preparation.preflight import smallest_when_worn
from capfirm.simulation.setups import Case
from capfirm.simulation.simulator import Simulator
from capfirm.sizing.ageing import wear_states
from capfirm.sizing.cycles import count_cycles
from capfirm.sizing.limits import in_words, limits_of
from capfirm.sizing.price import BreakEven, break_even, price_to_try
from capfirm.sizing.search import Search
from capfirm.sizing.searching import Task, run_searches, tune_wear
from capfirm.sizing.space import Space
from capfirm.sizing.trial import Goal, Point, Size, Trial
from capfirm.sizing.trials import Bench, Method
from capfirm.sizing.wear import WearScale
from capfirm.warehouse import models

_MOST_SEEDS = 8  # sizes of the grid that the search learns from


def find_bids(bench: Bench, grid: Mapping[tuple[Method, Point], Sequence[Point]]) -> None:
    """Fill `results.sizes` and the economics models, from the grid and, if it is on, the search.

    `grid` maps each of its cases to the points that were tried for its wear cost.
    """
    run = bench.simulator.run
    solved: dict[Method, dict[Size, list[Trial]]] = defaultdict(lambda: defaultdict(list))
    for (method, point), trial in zip(grid, bench.run(list(grid)), strict=True):
        solved[method][point.size].append(trial)
    # The ratios to show at the bid's duration and PV; fewer where each needs its worn years.
    tasks, curve = [], 2 if wear_states(run.study) else 3
    for method, by_size in solved.items():
        known = [break_even(trials) for trials in by_size.values()]
        tried = {found.trial.point: grid[method, found.trial.point] for found in known}
        tasks.append(_task(bench, method, known, tried, curve))

    while True:
        if run.study.searches:
            run_searches(bench, tasks)
        rows = [row for task in tasks for row in _rows(bench, *task)]
        run.database.replace("results.sizes", run.study.name, rows)
        count_cycles(run.database, run.study.name)
        models.refresh(run.database, run.study.name, "results.cases")
        if not (run.study.finance and [task for task in tasks if _bar_dominated(bench, *task)]):
            return


def bids_under(simulator: Simulator, cases: Sequence[Case], resize: bool) -> list[dict[str, Any]]:
    """The price columns of each case under its variant, with an "auto" wear cost tuned again.

    The plant and the price stay, unless asked to `resize`.
    """
    bench = Bench(simulator)
    methods = [Method(case.planner, case.controller, case.variant) for case in cases]
    starts = []
    for method, case in zip(methods, cases, strict=True):
        scale, price = WearScale.of(bench.study(method)), case.price_eur_per_mwh
        level = scale.level(case.wear_cost_eur_per_mwh, price) if scale.fixed is None else None
        size = Size(case.plant.battery_ratio, case.plant.duration_h, case.plant.pv_oversizing)
        starts.append((method, Point(size, level, price)))
    progress().begin("Varying")
    if resize:
        tasks = [
            _task(bench, method, [break_even([trial])], {})
            for method, trial in zip(methods, bench.run(starts), strict=True)
        ]
        run_searches(bench, tasks)
        found = [best for task in tasks if (best := task.search.best)]
    else:
        tuned = [point for point, _ in tune_wear(bench, starts)]
        found = [break_even([trial]) for trial in bench.run(list(zip(methods, tuned, strict=True)))]
    ids = bench.report([(m, each.trial.point) for m, each in zip(methods, found, strict=True)])
    simulator.keep_trials()
    return [_price_columns(*pair) for pair in zip(ids, found, strict=True)]


def _task(
    bench: Bench,
    method: Method,
    known: Sequence[BreakEven],
    tried: Mapping[Point, Sequence[Point]],
    curve: int = 0,
) -> Task:
    """A search that starts from what is `known` of some sizes, and the points `tried` there."""
    study = bench.study(method)
    if not study.searches:
        search = Search(Space.of(study), WearScale.of(study), Goal(True), known[0].trial.price)
        search.known = known
        return Task(method, search)
    known = sorted(known, key=lambda found: found.merit)
    spaced = sorted(known, key=lambda found: found.trial.size)[:: -(-len(known) // _MOST_SEEDS)]
    seeds = [found.trial.point for found in (known[0], *spaced)]
    if not wear_states(study):  # or else each would need its worn years solved
        seeds += [point for seed in seeds for point in tried.get(seed, ())]
    price = price_to_try(known[0].price) if known[0].price < math.inf else known[0].trial.price
    search = Search(Space.of(study), WearScale.of(study), Goal(True), price, seeds, curve)
    search.known = [found for found in known if found.trial.point not in seeds]
    return Task(method, search)


def _price_columns(case_id: int, found: BreakEven) -> dict[str, Any]:
    return {
        "case_id": case_id,
        "is_confirmed": found.is_confirmed,
        "break_even_eur_per_mwh": found.price if found.price < math.inf else None,
    }


def _rows(bench: Bench, method: Method, search: Search) -> list[dict[str, Any]]:
    study, space, results, best = bench.study(method), search.space, search.results(), search.best
    assert best is not None
    limits = limits_of(study, space, best.trial.size)
    is_only = not space.dimensions and search.scale.fixed is not None and best.is_confirmed
    of_best = {
        "bound": in_words(limits),
        "limits": [limit.value for limit in limits],
        "aged_min_ratio": smallest_when_worn(study, best.trial.size.duration_h),
        "gap_eur_per_mwh": 0.0 if is_only else search.gap if best.price < math.inf else None,
        "is_gap_proven": is_only,
    }
    ids = bench.report([(method, found.trial.point) for found in results])
    return [
        _price_columns(case_id, found)
        | {"is_admitted": space.admits(found.trial.size), "is_best": found == best}
        | (of_best if found == best else dict.fromkeys(of_best))
        for case_id, found in zip(ids, results, strict=True)
    ]


def _bar_dominated(bench: Bench, method: Method, search: Search) -> bool:
    """Rule out the best size, if a lender would find another cheaper at both P50 and P90."""
    run = bench.simulator.run
    dominated = run.database.rows(
        """
        SELECT battery_ratio, duration_h, pv_oversizing
        FROM marts.risk AS own
        SEMI JOIN marts.risk AS other
            ON (own.study, own.planner, own.controller)
                = (other.study, other.planner, other.controller)
            AND other.break_even_p50_eur_per_mwh < own.break_even_p50_eur_per_mwh
            AND other.break_even_p90_eur_per_mwh < own.break_even_p90_eur_per_mwh
        WHERE study = ? AND planner = ? AND controller = ?
        """,
        *(run.study.name, method.planner, method.controller),
    )
    sizes, best = {Size(*row) for row in dominated}, search.best
    admitted = {f.trial.size for f in search.results() if search.space.admits(f.trial.size)}
    if best is None or best.trial.size not in sizes or admitted <= search.barred | sizes:
        return False
    search.barred |= sizes
    return True
