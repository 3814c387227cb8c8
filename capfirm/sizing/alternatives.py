"""What the recommended plant would bid with other peak hours, or with perfect foresight."""

from collections.abc import Iterable
from dataclasses import replace
from operator import attrgetter

import numpy as np

from capfirm.core.arrays import Floats
from capfirm.settings.plant import Plant
from capfirm.settings.tender import Tender
from capfirm.simulation.days import Day, available
from capfirm.simulation.setups import Case
from capfirm.simulation.simulator import Simulator
from capfirm.sizing.bids import price_columns, recommended_case
from capfirm.sizing.estimates import Estimator
from capfirm.sizing.price import break_even
from capfirm.sizing.search import TOLERANCE, Search
from capfirm.sizing.space import Space
from capfirm.sizing.trials import try_cases
from capfirm.warehouse import models

_DAYLIGHT = 0.05  # the mean share of the PV's rating from which an hour counts as daylight


def price_alternatives(simulator: Simulator) -> None:
    """Fill `marts.bid_alternatives`, under a supply contract. Each price rests on one trial."""
    run, study = simulator.run, simulator.run.study
    if not study.tender.supply:
        return
    bid, cases = recommended_case(run), {}
    if bid.planner != "perfect" or bid.controller != "oracle":
        cases["perfect_foresight"] = replace(bid, planner="perfect", controller="oracle")
    if study.tender.peak_choice:
        cases["worst_peak"] = _under_worst_peak(simulator, bid)
    own, *trials = try_cases(simulator, [bid, *cases.values()])
    rows = []
    for name, trial in zip(cases, trials, strict=True):
        # The study's own peak hours may be the hardest of all.
        shown = own if name == "worst_peak" and trial.break_even < own.break_even else trial
        windows = simulator.variants[shown.case.variant].tender.peak_windows
        columns = {"alternative": name, "peak_windows": list(windows)}
        rows.append(columns | price_columns(break_even([shown])))
    run.database.replace("results.alternatives", study.name, rows)
    models.refresh(run.database, study.name, "results.alternatives")


def _under_worst_peak(simulator: Simulator, bid: Case) -> Case:
    """The same plant under the hard peak whose estimated price is highest.

    An "auto" charge at midnight and wear cost are chosen again, as the buyer names the hours ahead.
    """
    study, cases = simulator.run.study, []
    for windows, tender in _hard_peaks(study.tender, simulator.days, bid.plant).items():
        name, variant = f"peak {', '.join(windows)}", study.model_copy(update={"tender": tender})
        simulator.add_variant(name, variant)
        cases.append(replace(bid, variant=name))

    def tuned(case: Case) -> Search:
        space = Space.of_operation(simulator.variants[case.variant], case)
        return Search(Estimator(simulator, case.variant, is_bid=True), space)

    own, *others = map(tuned, [bid, *cases])
    harder = [search for search in others if search.promised > (1 + TOLERANCE) * own.promised]
    if not harder:
        return bid
    return max(harder, key=attrgetter("promised")).next_case or bid


def _hard_peaks(tender: Tender, days: list[Day], plant: Plant) -> dict[tuple[str, ...], Tender]:
    """Other peaks that the buyer may pick: the hours with the least generation, the last hours
    before sunrise, and the hours in which a purchase costs most."""
    hour = np.concatenate([day.minute for day in days]) // 60

    def by_hour(by_day: Iterable[Floats]) -> Floats:
        return np.bincount(hour, np.concatenate(list(by_day))) / np.bincount(hour)

    eases = [by_hour(available(plant, [day], attrgetter("output"))[0] for day in days)]
    if plant.pv_oversizing:
        sun = by_hour(day.generation["pv"].output for day in days)
        eases.append(np.where(sun > _DAYLIGHT, sun, 0))
    if prices := [day.market_price for day in days if day.market_price is not None]:
        eases.append(-by_hour(prices))
    hard = (tender.with_worst_peak(ease) for ease in eases)
    return {each.peak_windows: each for each in hard if each.peak_minutes != tender.peak_minutes}
