"""Quick estimates of a case's price, from a few days and with no SQL. They only steer a search."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from capfirm.core.arrays import Floats
from capfirm.dispatch.replanning import Version
from capfirm.preparation.preflight import made_feasible
from capfirm.settings.dispatch import Planner
from capfirm.simulation.batching import pack
from capfirm.simulation.days import Day
from capfirm.simulation.jobs import control_days, plan_days
from capfirm.simulation.setups import Case, Setup
from capfirm.simulation.simulator import Simulator
from capfirm.sizing.ageing import NEW, middle_age, wear_states, worn_plant
from capfirm.sizing.annuity import Annuity
from capfirm.sizing.earnings import Earnings, SampleYear
from capfirm.sizing.price import LOWEST_PRICE, Trial

SAMPLE_DAYS = 48  # an estimate then takes 10 to 20 ms
_STRATA = 8  # with six days each, so that both ways of sorting the days count about equally
NOMINAL_MWH_PER_KW = 1.5  # over which `intermediate.margins` spreads a cash flow's margin
# These keep the price finite for a plant that pays mostly penalties, or delivers nothing.
_LEAST_PAID_SHARE, _LEAST_MWH_PER_KW = 0.5, 1e-3


class Estimate(NamedTuple):
    price: float  # €/MWh that pay for all but the replacements of the battery
    cost_price: float  # the part of that price which is the annuity
    cells_price: float  # €/MWh that pay for one set of cells
    cells_used: float  # kWh of cells that the project wears out, for each kW of the rating


class Estimator:
    """Estimates the cases of one variant, for a bid or else for the margin at a given price."""

    def __init__(self, simulator: Simulator, variant: str, is_bid: bool) -> None:
        study, days = simulator.variants[variant], simulator.days
        self.annuity = Annuity(study)
        self._study, self._workers, self.is_bid = study, simulator.workers, is_bid
        self._quick_study = study.changed({"dispatch.solver": "auto"})
        # As in the SQL, ageing is either solved with a worn plant or scaled from the new one.
        age = middle_age(study)
        self._solved_wear, self._scaled_wear = (age, NEW) if wear_states(study) else (NEW, age)
        sql = "SELECT day, weight FROM intermediate.season_weights WHERE study = ?"
        weight_of = dict(simulator.run.database.rows(sql, study.name))
        # Days on which the clock changes are left out, so that all days fit one array.
        [(usual, _)] = Counter(day.minute.tobytes() for day in days).most_common(1)
        days = [day for day in days if day.minute.tobytes() == usual and weight_of[day.date]]
        weights = np.array([weight_of[day.date] for day in days])
        self._all_days = SampleYear(study, days, weights)
        self._sample = SampleYear(study, *sample_of(days, weights))
        self._known: dict[Case, Estimate] = {}

    def goal(self, trial: Trial) -> float:
        """The figure of a trial that `Estimate.price` stands for, and that a search minimises."""
        if not self.is_bid or (trial.margin >= 0 and trial.break_even == math.inf):
            return trial.price - trial.margin
        return trial.break_even

    def quick(self, case: Case) -> Estimate:
        """The sample days, planned on the point forecast and controlled by the oracle.

        This is the quickest method that still pays for forecast errors.
        """
        case = _by_quick_method(case)
        if case not in self._known:
            self._known[case] = self._solved_here(case, self._sample)
        return self._known[case]

    def careful(self, cases: Sequence[Case]) -> list[Floats]:
        """The quick method on all days, plus what each case's own method adds on the sample."""
        setups = [Setup.of(self._study, self._aged(case)) for case in cases]
        batches = pack(dict.fromkeys(setups, self._sample.days), self._workers.count)
        solved = pa.concat_tables(self._workers.solve(batches)).sort_by("day")
        estimates = []
        for case, setup in zip(cases, setups, strict=True):
            rows = solved.filter(pa.array(solved["setup_key"].to_numpy() == setup.key))
            powers_kw = (rows[f"{name}_kw"] for name in ("engagement", "grid", "discharge"))
            powers = [np.stack(kw.to_numpy()) / setup.capacity_kw for kw in powers_kw]
            own = self._valued(case, setup, self._sample, *powers)
            on_all_days = self._solved_here(_by_quick_method(case), self._all_days)
            estimates.append(np.add(on_all_days, own) - self.quick(case))
        return estimates

    def _aged(self, case: Case) -> Case:
        plant = worn_plant(case.plant, self._solved_wear)
        return replace(case, plant=made_feasible(self._study, plant))

    def _solved_here(self, case: Case, year: SampleYear) -> Estimate:
        setup = Setup.of(self._quick_study, self._aged(case))
        plan = plan_days(setup.planning, year.days)
        done = control_days(setup, year.days, {0: Version(plan.engagement, forecast={})})
        return self._valued(case, setup, year, plan.engagement, done.grid, done.discharge)

    def _valued(
        self,
        case: Case,
        setup: Setup,
        year: SampleYear,
        engagement: Floats,
        grid: Floats,
        discharge: Floats,
    ) -> Estimate:
        study, annuity, price = self._study, self.annuity, case.price_eur_per_mwh
        rules, wear = setup.planning.rules(year.days), self._scaled_wear
        kept = wear.pv_share if study.pv else wear.wind_share
        earned = Earnings(*kept * np.array(year.earnings(rules, engagement, grid)))
        # Faded cells lose the bonus on what they moved into the peak, and the price on the rest.
        worth = np.where(rules.is_peak, study.tender.peak_bonus_eur_per_mwh, price)
        faded = (1 - wear.capacity_share) * kept * year.total(worth * discharge)
        # One more euro of price is earned on this energy, as the charges rise with the price.
        energy = min(earned.contract_eur / price, earned.supplied_mwh)
        energy = max(energy, _LEAST_PAID_SHARE * earned.supplied_mwh, _LEAST_MWH_PER_KW)
        if study.is_by_cash_flow and not self.is_bid:
            energy = NOMINAL_MWH_PER_KW
        drawn_kwh = 1000 * year.total(discharge) / study.battery.discharge_efficiency
        cells_used = study.economics.lifetime_years * drawn_kwh / study.battery.cycle_life
        if study.economics.cycles_relative_to == "pv":
            cells_used *= case.plant.battery_ratio
        cost, cells = annuity.without_replacements(case.plant), annuity.of_cells(case.plant)
        loss = cost + faded - earned.contract_eur - annuity.per_market_eur * earned.market_eur
        needed = price + loss / energy
        if self.is_bid and needed < LOWEST_PRICE:
            # The market alone pays. Plants are then ranked by their profit, and not per MWh.
            needed = LOWEST_PRICE + (needed - LOWEST_PRICE) * energy / NOMINAL_MWH_PER_KW
        return Estimate(needed, cost / energy, cells / energy, cells_used)


def sample_of(days: Sequence[Day], weights: Floats) -> tuple[list[Day], Floats]:
    """A stratified sample with its weights, or all days if they are few.

    The days are cut into strata of equal weight by the first generator's energy. Each stratum is
    sorted by the second generator's energy, or else by the forecast error, and sampled evenly.
    """
    if len(days) <= SAMPLE_DAYS:
        return list(days), weights
    energy = [[each.output.sum() for each in day.generation.values()] for day in days]
    error = [sum((g.output - g.forecast).sum() for g in day.generation.values()) for day in days]
    first, second, *_ = np.column_stack([energy, error]).T
    shares, order = weights / weights.sum(), np.argsort(first, kind="stable")
    stratum = np.ceil(_STRATA * (np.cumsum(shares[order]) - shares[order] / 2))
    order = order[np.lexsort((second[order], stratum))]
    at = np.searchsorted(np.cumsum(shares[order]), (np.arange(SAMPLE_DAYS) + 0.5) / SAMPLE_DAYS)
    picked, counts = np.unique(order[at], return_counts=True)
    return [days[index] for index in picked], counts.astype(float)


def _by_quick_method(case: Case) -> Case:
    planner: Planner = "perfect" if case.planner == "perfect" else "point"
    return replace(case, planner=planner, controller="oracle")
