"""A plant's costs as one payment a year: the search's quick stand-in for the financing in SQL."""

import math

import numpy as np

from capfirm.settings.plant import Plant
from capfirm.settings.study import Study

_ROUNDING = 1e-9


class Annuity:
    """Money is in € a year for each kW of the rating. `lives` is how many batteries the cycles of
    the whole project use up, as a fraction."""

    def __init__(self, study: Study) -> None:
        self._study = study
        economics, calendar_years = study.economics, study.battery.calendar_life_years
        self._years = economics.lifetime_years
        # The paper's net knows no ageing or indexation, and buys all its batteries at the start.
        self._is_dated = study.is_by_cash_flow and economics.replacements != "upfront"
        self._calendar_lives = 0.0
        years = np.arange(self._years + 1)
        discount = (1 + _hurdle_rate(study)) ** -years.astype(float)
        if study.is_by_cash_flow:
            self._calendar_lives = self._years / (calendar_years or math.inf)

        def worth_today(indexation: float) -> float:
            """Of 1 € a year, which rises by `indexation`."""
            rise = indexation if study.is_by_cash_flow else 0
            return float(discount[1:] @ (1 + rise) ** years[:-1])

        self._per_investment = 1 / worth_today(economics.price_indexation)
        self._per_opex = self._per_investment * worth_today(economics.opex_indexation)
        market_indexation = study.market.indexation if study.market else 0
        self.per_market_eur = self._per_investment * worth_today(market_indexation)
        # What a battery bought in each year is worth today, as a share of the first battery.
        self._battery_worth = discount * (1 - economics.battery_price_decline) ** years

    def without_replacements(self, plant: Plant) -> float:
        costs, capacity_kw = self._study.economics, self._study.site.capacity_kw
        pv = plant.pv_oversizing * costs.pv_capex_eur_per_kw
        wind = plant.wind_oversizing * costs.wind_capex_eur_per_kw
        battery = plant.battery_ratio * (
            costs.battery_capex_eur_per_kwh + costs.battery_capex_eur_per_kw / plant.duration_h
        )
        others = costs.grid_capex_eur_per_kw + costs.fixed_capex_eur / capacity_kw
        opex = costs.pv_opex_share * pv + costs.wind_opex_share * wind
        opex += costs.battery_opex_share * battery + costs.fixed_opex_eur / capacity_kw
        return float(self._per_investment * (pv + wind + battery + others) + self._per_opex * opex)

    def of_cells(self, plant: Plant) -> float:
        """The payment for the cells of the first battery."""
        capex = self._study.economics.battery_capex_eur_per_kwh
        return float(self._per_investment * plant.battery_ratio * capex)

    def replacements(self, lives: float) -> float:
        """Their cost in multiples of `of_cells`. It rises in steps: see `steps_around`."""
        lives = max(lives, self._calendar_lives)
        batteries = max(math.ceil(lives - _ROUNDING), 1)
        cost = batteries - 1.0
        if self._is_dated:
            years = np.ceil(np.arange(1, batteries) * self._years / lives - _ROUNDING)
            cost = self._battery_worth[years.astype(int)].sum()
        if self._study.is_by_cash_flow:
            # Augmentation buys the fade year by year, and only the rest when a life ends.
            faded = 1 - self._study.battery.end_of_life_capacity
            if self._study.battery.augmentation:
                yearly = faded * lives / self._years
                cost = (1 - faded) * cost + yearly * self._battery_worth[1:-1].sum()
            unused = self._study.economics.residual_value_share * (batteries - lives)
            cost -= unused * self._battery_worth[-1]
        return float(cost)

    def smooth_replacements(self, lives: float) -> float:
        """The same without steps: a straight line between whole numbers of batteries."""
        lives = max(lives, self._calendar_lives)
        ends = [max(math.floor(lives), self._calendar_lives), math.floor(lives) + 1]
        return float(np.interp(lives, ends, [self.replacements(end) for end in ends]))

    def steps_around(self, lives: float) -> list[float]:
        """The nearest `lives` at which the cost steps up, the nearest first.

        There a further battery is needed, or one of the replacements falls in an earlier year.
        """
        lives = max(lives, self._calendar_lives, _ROUNDING)
        steps = {math.floor(lives), math.floor(lives) + 1}
        if self._is_dated:
            numbers, years = np.arange(1, lives + 2), np.arange(1, self._years + 1)
            dated = np.append(np.outer(numbers, self._years / years), 0)
            steps |= {dated[dated <= lives].max(), dated[dated > lives].min()}
        reachable = {float(max(step, self._calendar_lives)) for step in steps} - {0.0}
        return sorted(reachable, key=lambda step: abs(step - lives))


def _hurdle_rate(study: Study) -> float:
    """The return that the whole investment must earn, before tax."""
    if finance := study.finance:
        equity = (1 - finance.debt_share) * finance.equity_irr / (1 - finance.tax_rate)
        return equity + finance.debt_share * finance.interest_rate
    target = study.bid.target_irr
    return study.economics.discount_rate if target is None else target
