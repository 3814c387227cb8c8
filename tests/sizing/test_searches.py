"""The search, against sweeps of made-up plants whose prices are formulas."""

import math
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pytest

from capfirm.preparation.preflight import is_admitted
from capfirm.settings.plant import Plant
from capfirm.simulation.setups import Case
from capfirm.sizing.annuity import Annuity
from capfirm.sizing.estimates import Estimate, Estimator
from capfirm.sizing.price import Trial, break_even
from capfirm.sizing.search import MOST_ROUNDS, Search
from capfirm.sizing.space import Space
from tests.sizing.ledger import STUDY

CLOSE_ENOUGH = 1.005
FREE = STUDY.changed({"bid.min_ratio": 0.4, "bid.max_ratio": 2})
AUTO = FREE.changed({"dispatch.wear_cost_eur_per_mwh": "auto"})
RANGES = {"bid.max_duration_h": 6, "bid.max_pv_oversizing": 2.5, "bid.max_ratio": 3}
START = Case("point", "oracle", STUDY.plant(1), 100.0)


@dataclass
class Formula:
    """Stands in for the estimator and for the trials.

    Cycles fall with size and wear cost. Power and the grid connection put kinks in the earnings.
    The quick estimate misjudges the battery's worth and its cycles by `bias`, and the careful one
    by a fifth of that.
    """

    fixed: float
    worth: float
    saturation: float
    battery: float
    forced: float
    optional: float
    scale: float
    needed_power: float
    clipping: float
    bias: float
    is_bid: bool = True
    annuity = Annuity(STUDY)
    goal = Estimator.goal

    @classmethod
    def random(cls, seed):
        low = 35, 40, 0.5, 8, 0.6, 0.5, 30, 0.2, 1.2, -0.1
        high = 70, 110, 3, 25, 2.5, 3, 120, 0.8, 2.0, 0.1
        return cls(*np.random.default_rng(seed).uniform(low, high))

    def figures(self, ratio, duration_h, pv, wear, price, bias=0.0):
        """The price without replacements, the price of a set of cells, and the battery lives."""
        scale = self.scale * price / 150
        left, share = np.exp(-wear / scale), self.battery * ratio / 160
        optional, power = self.optional / (0.5 + ratio), ratio / duration_h
        lives = (self.forced + optional * left) * (1 + bias / (1 + ratio))
        forgone = share * optional * (scale - (scale + wear) * left)
        earned = self.worth * np.tanh(ratio / self.saturation) * self.saturation / 2 - forgone
        earned = earned * (1 + bias) - 30 * np.maximum(self.needed_power - power, 0)
        paid = 0.95 * (pv - 0.6 * np.logaddexp(0, 6 * (pv - self.clipping - 0.2 * ratio)) / 6)
        cost = self.fixed * pv + 70 + 8 * power + self.battery * ratio - earned
        return cost / paid, self.battery * ratio / paid, lives

    def true_price(self, *sizes):
        price, cells_price, lives = self.figures(*sizes)
        return price + cells_price * (np.ceil(lives) - 1)

    def quick(self, case, share=1):
        price, cells_price, lives = self.figures(*sizes_of(case), share * self.bias)
        return Estimate(price, 0, cells_price, lives * case.plant.battery_ratio)

    def careful(self, cases):
        return [self.quick(case, share=0.2) for case in cases]

    def trial(self, case):
        price, lives = self.true_price(*sizes_of(case)), self.figures(*sizes_of(case))[2]
        return Trial(case, 1, case.price_eur_per_mwh - price, price, lives, math.ceil(lives))


def sizes_of(case):
    plant = case.plant
    sizes = plant.battery_ratio, plant.duration_h, plant.pv_oversizing
    return *sizes, case.wear_cost_eur_per_mwh, case.price_eur_per_mwh


def searched(formula, space):
    search = Search(formula, space)
    while search.next_case:
        search.add(formula.trial(search.next_case))
    return search


def swept(formula, study, price):
    """The lowest price of a fine sweep."""
    wears = np.arange(0, 500, 1.0) if study.dispatch.wear_cost_eur_per_mwh == "auto" else 0
    ratios = np.arange(100 * study.bid.min_ratio, 100 * study.bid.max_ratio + 1)[:, None] / 100
    durations_h = np.arange(1, (study.bid.max_duration_h or 1) + 0.01, 0.25)
    pvs = np.arange(1, (study.bid.max_pv_oversizing or 1) + 0.01, 0.1)
    return min(
        formula.true_price(ratios[ratios[:, 0] >= 0.15 * hours], hours, pv, wears, price).min()
        for hours, pv in product(durations_h, pvs)
    )


@pytest.mark.parametrize(
    ("study", "seed"),
    [
        *((FREE, seed) for seed in range(12)),
        *((AUTO, seed) for seed in range(6)),
        *((FREE.changed(RANGES), seed) for seed in range(2)),
        (AUTO.changed(RANGES), 0),
    ],
)
def test_no_plant_of_a_sweep_beats_the_one_found(study, seed):
    formula, [space] = Formula.random(seed), Space.of_bid(study, START)
    search = searched(formula, space)
    best = search.result
    assert best.is_confirmed and best.trial.price == best.price and best.trial.margin >= 0
    assert all(is_admitted(study, trials[0].case.plant) for trials in search.trials.values())
    assert best.trial.break_even < CLOSE_ENOUGH * swept(formula, study, best.price)
    assert sum(map(len, search.trials.values())) <= MOST_ROUNDS


@pytest.mark.parametrize("seed", range(12))
def test_no_wear_cost_of_a_sweep_beats_the_one_found(seed):
    formula = replace(Formula.random(seed), is_bid=False)
    search = searched(formula, Space.of_wear(AUTO, replace(START, plant=STUDY.plant(0.7))))
    lowest = formula.true_price(0.7, 1, 1, np.arange(0, 500, 0.1), 100).min()
    assert search.best.price == 100 and search.best.break_even < CLOSE_ENOUGH * lowest


def test_a_battery_that_the_quick_estimate_finds_worthless_is_still_found():
    study = FREE.changed({"tender.peak_windows": [], "bid.min_ratio": 0})
    formula = replace(Formula.random(1), bias=-0.9, needed_power=0, forced=0.5, optional=0)
    [space] = Space.of_bid(study, START)
    assert Search(formula, space).next_case.plant.battery_ratio == 0
    best = searched(formula, space).result
    assert best.plant.battery_ratio > 0.4
    assert best.trial.break_even < CLOSE_ENOUGH * swept(formula, study, best.price)


def test_a_plant_of_the_grid_between_two_hundredths_can_be_confirmed():
    class BestOnTheGrid(Formula):
        def trial(self, case):
            price = 50 if case.plant.battery_ratio == 1.234 else 60
            return Trial(case, 1, case.price_eur_per_mwh - price, price, 1, 1)

    formula, start = BestOnTheGrid.random(0), replace(START, plant=STUDY.plant(1.234))
    search = Search(formula, Space.of_bid(FREE, start)[0], known=formula.trial(start))
    for _ in range(MOST_ROUNDS + 1):
        if search.next_case:
            search.add(formula.trial(search.next_case))
    assert search.next_case is None and search.result.is_confirmed and search.result.price == 50


def test_a_plant_that_pays_at_any_price_ends_the_search_at_the_lowest_price():
    [space] = Space.of_bid(FREE, START)
    search = searched(replace(Formula.random(0), fixed=-100), space)
    assert search.result.is_confirmed and search.result.price == 1 and len(search.trials) == 1


def test_a_plant_that_no_price_saves_ends_the_search():
    class Hopeless(Formula):
        def trial(self, case):
            return Trial(case, 1, -50, math.inf, 1.5, 2)

    best = searched(Hopeless.random(0), Space.of_bid(FREE, START)[0]).result
    assert best.price == math.inf and not best.is_confirmed


def test_the_price_is_found_where_a_saved_battery_makes_the_margin_jump():
    def trial(price):
        count = 2 if price >= 63.25 else 3
        margin = price - 40 - 10 * count
        case = replace(START, price_eur_per_mwh=price)
        return Trial(case, 1, margin, price - margin, count - 0.01, count)

    trials = [trial(100.0)]
    while not (found := break_even(trials)).is_confirmed:
        trials.append(trial(found.price))
    assert found.price == 63.3 and len(trials) < 15


def test_a_point_outside_the_bounds_gives_no_negative_size_or_wear_cost():
    [space] = Space.of_bid(AUTO, START)
    case = space.case(np.array([-0.1, -0.2]), 100)
    assert (case.plant.battery_ratio, case.wear_cost_eur_per_mwh) == (0.4, 0)


def test_every_buildable_battery_meets_the_tender_on_a_dark_day():
    study = STUDY.changed({"bid.min_duration_h": 0.5, "bid.max_duration_h": 12})
    [space] = Space.of_bid(study, START)
    for point in np.random.default_rng(0).uniform(0, [2, 0.5], (25, 2)):
        plant = space.buildable(point, 100).plant
        # 0.15 of the rating for two hours takes 0.395 of energy, and that much power.
        assert plant.battery_ratio >= max(0.395, 0.15 * plant.duration_h) - 1e-9
        assert 0.5 <= plant.duration_h <= 12


def test_a_charge_at_midnight_that_fails_on_a_dark_day_is_not_built():
    study = STUDY.changed({"battery.soc_initial": "auto", "tender.peak_windows": ["22:00-24:00"]})
    [space] = Space.of_bid(study, START)
    # The peak takes 0.316 from the cells, and leaves no time to charge again before midnight.
    assert space.buildable(np.array([1, 0.5]), 100).plant == Plant(1, 1, 1, 0, 0.5)
    assert space.buildable(np.array([1, 0.7]), 100).plant == Plant(1, 1, 1, 0, 0.1)
