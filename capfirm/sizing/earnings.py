"""A year's earnings from some days: the search's quick stand-in for the settlement in SQL."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from capfirm.core.arrays import Floats
from capfirm.dispatch.problem import Rules
from capfirm.settings.study import Study
from capfirm.simulation.days import Day

_MWH_PER_KW_AT_FULL_POWER = 8.76  # in a year
# The yearly limits bind sooner in some years than in others, as the plant degrades. These ages are
# shares of the project's life, before and after the age at which the plant was solved.
_AGES = np.linspace(-0.4, 0.4, 5)


class Earnings(NamedTuple):
    """A year's figures for each kW of the rating."""

    supplied_mwh: float  # to the buyer
    contract_eur: float  # the buyer's payments less all charges; these follow the price
    market_eur: float  # sales of the surplus less purchases


class SampleYear:
    """Days of equal length, each of which stands for `weights` days of the year."""

    def __init__(self, study: Study, days: Sequence[Day], weights: Floats) -> None:
        self.days, self._tender, self._availability = (
            days,
            study.tender,
            study.economics.availability,
        )
        month = np.array([[day.date.month] for day in days])
        self._terms = terms = study.tender.period_terms(month, np.array([d.minute for d in days]))
        self._mwh = (365 * weights / weights.sum())[:, None] * study.tender.period_minutes / 60_000
        self._capture = study.market.capture if study.market else 0.0
        self._market_price = np.array([day.market_price for day in days]) if study.market else 0.0
        costs = study.economics
        loss = costs.pv_degradation if study.pv else costs.wind_degradation
        self._share_by_age = (1 - loss * study.is_by_cash_flow) ** (_AGES * costs.lifetime_years)
        # The allowance applies to each month and entry by itself.
        self._group = np.unique(12 * terms.entry + month, return_inverse=True)[1].ravel()

    def total(self, power: Floats) -> float:
        """The year's MWh for each kW of the rating, from the `power` (N, T) per unit."""
        return float(np.sum(self._mwh * power))

    def earnings(self, rules: Rules, engagement: Floats, grid: Floats) -> Earnings:
        tender, terms, running = self._tender, self._terms, self._availability
        price = rules.base_price + tender.peak_bonus_eur_per_mwh * terms.is_peak
        taken = np.minimum(grid, terms.offtake)
        deviations = sum(each.cost(engagement, grid) for each in rules.penalties if each.engagement)
        supplied = running * self.total(taken.clip(0))
        contract = running * self.total(price * taken - deviations)
        market = running * self._capture * self.total(self._market_price * (grid - taken))

        if terms.due.any():
            short = running * (terms.due - taken.clip(0)).clip(0) + (1 - running) * terms.due
            forgiven = self._by_group(terms.allowance * terms.due)
            chargeable = short * (1 - forgiven / self._by_group(short).clip(1e-12)).clip(0)
            may_buy = tender.purchase_max * self.total(terms.due)
            bought = chargeable * min(may_buy / max(self.total(chargeable), 1e-12), 1)
            fined = terms.shortfall_multiple * (chargeable - bought)
            supplied += self.total(bought)
            contract += self.total(price * (bought - fined))
            market -= self.total(self._market_price * bought)

        by_age = supplied * self._share_by_age
        missing = (tender.yearly_min or 0) * _MWH_PER_KW_AT_FULL_POWER - by_age
        excess = by_age - (tender.yearly_max or np.inf) * _MWH_PER_KW_AT_FULL_POWER
        unpaid = tender.yearly_shortfall_multiple * missing.clip(0).mean()
        unpaid += (1 - tender.yearly_excess_multiple) * excess.clip(0).mean()
        return Earnings(supplied, contract - rules.base_price * unpaid, market)

    def _by_group(self, power: Floats) -> Floats:
        """For each period, the energy of its month and entry."""
        energy = np.bincount(self._group, (self._mwh * power).ravel())
        return energy[self._group].reshape(power.shape).astype(float)
