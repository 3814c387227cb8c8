"""Runs the searches: for the wear cost of given plants, and for the bid of each method."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache, partial
from typing import Any

from threadpoolctl import threadpool_limits

from capfirm.core.progress import progress
from capfirm.preparation.preflight import is_admitted, smallest_when_worn
from capfirm.settings.plant import Plant
from capfirm.settings.study import Study
from capfirm.simulation.setups import Case
from capfirm.simulation.simulator import Simulator
from capfirm.sizing.cycles import count_cycles
from capfirm.sizing.estimates import Estimator
from capfirm.sizing.limits import in_words, limits_of
from capfirm.sizing.low_yield import solve_low_yields
from capfirm.sizing.price import BreakEven, Trial, break_even
from capfirm.sizing.search import Search
from capfirm.sizing.space import Space
from capfirm.sizing.trials import try_cases
from capfirm.warehouse import models
from capfirm.warehouse.runs import Run

# Listed sizes are searched further only if their first estimate is within this share of the best.
_RIVAL_SHARE = 0.03


def tune_wear(simulator: Simulator, cases: Sequence[Case]) -> list[Case]:
    """Each case with the wear cost that gives its best margin, if its study says "auto"."""
    spaces = [Space.of_wear(simulator.variants[case.variant], case) for case in cases]
    estimator_of = cache(partial(Estimator, simulator, is_bid=False))
    with threadpool_limits(1):
        searches = [Search(estimator_of(each.start.variant), each) for each in spaces if each.axes]
    _run(simulator, searches)
    tuned = {search.space.start: search.best.case for search in searches}
    return [tuned.get(case, case) for case in cases]


def find_bids(simulator: Simulator, grid: Sequence[Trial]) -> None:
    """Fill `results.sizes` and the economics models, from the `grid` and from the search."""
    run, study = simulator.run, simulator.run.study
    by_method: dict[tuple[str, str], dict[Plant, list[Trial]]] = defaultdict(dict)
    for trial in grid:
        plants = by_method[trial.case.planner, trial.case.controller]
        plants.setdefault(trial.case.plant, []).append(trial)
    known = [[break_even(trials) for trials in plants.values()] for plants in by_method.values()]
    starts = [_start(study, found) for found in known] if study.searches else []
    searched = search_bids(simulator, starts) or [[] for _ in known]

    rows, bids = [], []
    for on_grid, searches in zip(known, searched, strict=True):
        tried = [break_even(trials) for search in searches for trials in search.trials.values()]
        admitted = [found for found in on_grid if is_admitted(study, found.plant)]
        best = _cheapest([search.result for search in searches] or admitted)
        bids.append(best.trial.case)
        by_plant = {found.plant: found for found in sorted(on_grid + tried, key=_merit)[::-1]}
        of_best = _columns_of_best(simulator, best, searches)
        rows += [
            price_columns(found)
            | {"is_admitted": is_admitted(study, plant), "is_best": found is best}
            | (of_best if found is best else dict.fromkeys(of_best))
            for plant, found in (by_plant | {best.plant: best}).items()
        ]
    run.database.replace("results.sizes", study.name, rows)
    solve_low_yields(simulator, bids)
    count_cycles(run.database, study.name)
    models.refresh(run.database, study.name, "results.cases")


def bids_under(simulator: Simulator, cases: Sequence[Case], resize: bool) -> list[dict[str, Any]]:
    """The price columns of each case under its variant, with an "auto" wear cost tuned again.

    The plant and the price stay, unless asked to `resize`.
    """
    progress().begin("Varying")
    if resize:
        groups = search_bids(simulator, try_cases(simulator, cases))
        found = [_cheapest(search.result for search in searches) for searches in groups]
    else:
        found = [break_even([each]) for each in try_cases(simulator, tune_wear(simulator, cases))]
    return list(map(price_columns, found))


def search_bids(simulator: Simulator, starts: Sequence[Trial]) -> list[list[Search]]:
    """For the method and variant of each start, a finished search of each promising space."""
    groups, estimator_of = [], cache(partial(Estimator, simulator, is_bid=True))
    for start in starts:
        variant = start.case.variant
        with threadpool_limits(1):
            searches = [
                Search(estimator_of(variant), space, start if space.start == start.case else None)
                for space in Space.of_bid(simulator.variants[variant], start.case)
            ]
        lowest = min(search.promised for search in searches)
        groups.append([s for s in searches if s.promised <= lowest + _RIVAL_SHARE * abs(lowest)])
    _run(simulator, [search for searches in groups for search in searches])
    return groups


def recommended_case(run: Run) -> Case:
    [row] = run.database.records(
        "SELECT cases.* FROM marts.bid JOIN results.cases USING (study, case_id) "
        "WHERE study = ? AND is_recommended",
        run.study.name,
    )
    return Case.of_row(row)


def price_columns(found: BreakEven) -> dict[str, Any]:
    return {
        "case_id": found.trial.case_id,
        "is_confirmed": found.is_confirmed,
        "break_even_eur_per_mwh": found.price if found.price < math.inf else None,
    }


def _run(simulator: Simulator, searches: list[Search]) -> None:
    """Run the searches to their ends, with the trials of each round side by side."""
    while wanted := {search: search.next_case for search in searches if search.next_case}:
        trials = try_cases(simulator, list(wanted.values()))
        with threadpool_limits(1):
            for search, trial in zip(wanted, trials, strict=True):
                search.add(trial)
        if bids := [s.result.price for s in searches if s.is_bid and s.result.price < math.inf]:
            currency = simulator.run.study.currency
            progress().best = f"{currency.in_price_unit(min(bids)):,.4g} {currency.price_unit}"


def _start(study: Study, on_grid: Sequence[BreakEven]) -> Trial:
    """The grid's cheapest plant, of those that the bid may have if there are any."""
    admitted = [found for found in on_grid if is_admitted(study, found.plant)]
    return _cheapest(admitted or on_grid).trial


def _merit(found: BreakEven) -> float:
    return found.merit


def _cheapest(found: Iterable[BreakEven]) -> BreakEven:
    return min(found, key=_merit)


def _columns_of_best(
    simulator: Simulator, best: BreakEven, searches: Sequence[Search]
) -> dict[str, Any]:
    study = simulator.run.study
    limits = limits_of(study, best.plant)
    gap = None
    if searches and best.price < math.inf:
        gap = max(best.price - min(best.merit, *(search.promised for search in searches)), 0)
    is_only = len(searches) == 1 and not searches[0].space.axes and best.is_confirmed
    return {
        "bound": in_words(limits),
        "limits": [limit.value for limit in limits],
        "aged_min_ratio": smallest_when_worn(study, best.plant.duration_h),
        "gap_eur_per_mwh": 0.0 if is_only else gap,
        "is_gap_proven": is_only,
    }
