"""What the recommended plant would bid with other peak hours, or with perfect foresight."""

from dataclasses import replace
from operator import attrgetter

import numpy as np

from capfirm.simulation.days import available
from capfirm.simulation.setups import Case
from capfirm.simulation.simulator import Simulator
from capfirm.sizing.bids import price_columns, recommended_case
from capfirm.sizing.estimates import Estimator
from capfirm.sizing.price import break_even
from capfirm.sizing.search import Search
from capfirm.sizing.space import Space
from capfirm.sizing.trials import try_cases
from capfirm.warehouse import models

_WORST_PEAK = "the worst peak hours"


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
        # A large battery can find the study's own hours harder than those with least generation.
        shown = own if name == "worst_peak" and trial.break_even < own.break_even else trial
        windows = simulator.variants[shown.case.variant].tender.peak_windows
        columns = {"alternative": name, "peak_windows": list(windows)}
        rows.append(columns | price_columns(break_even([shown])))
    run.database.replace("results.alternatives", study.name, rows)
    models.refresh(run.database, study.name, "results.alternatives")


def _under_worst_peak(simulator: Simulator, bid: Case) -> Case:
    """The same plant, with an "auto" charge at midnight and wear cost chosen for those hours."""
    study, days = simulator.run.study, simulator.days
    hour = np.concatenate([day.minute for day in days]) // 60
    power = np.concatenate([available(bid.plant, [day], attrgetter("output"))[0] for day in days])
    tender = study.tender.with_worst_peak(np.bincount(hour, power) / np.bincount(hour))
    if tender.peak_minutes == study.tender.peak_minutes:
        return bid
    worst = study.model_copy(update={"tender": tender})
    simulator.add_variant(_WORST_PEAK, worst)
    space = Space.of_operation(worst, replace(bid, variant=_WORST_PEAK))
    return Search(Estimator(simulator, _WORST_PEAK, is_bid=True), space).next_case or bid
