"""The lowest price at which one plant pays, from its trials at several prices."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from capfirm.settings.plant import Plant
from capfirm.simulation.setups import Case

PRICE_STEP = 0.1  # €/MWh
LOWEST_PRICE, HIGHEST_PRICE = 1.0, 10_000.0


@dataclass(frozen=True)
class Trial:
    """A case that was run on every day. Money is in €/MWh."""

    case: Case
    case_id: int
    margin: float  # the case pays from zero up
    break_even: float  # the price at which this dispatch has no margin; infinite if there is none
    lives: float  # the battery lives that the cycles use up, not rounded
    batteries: int

    @classmethod
    def of(cls, case: Case, row: Mapping[str, Any]) -> Self:
        """From the case's row of `intermediate.margins`."""
        price = row["break_even_eur_per_mwh"]
        money = row["margin_eur_per_mwh"], math.inf if price is None else price
        return cls(case, row["case_id"], *money, row["cycle_lives"] or 0, row["batteries"])

    @property
    def price(self) -> float:
        return self.case.price_eur_per_mwh


@dataclass(frozen=True)
class BreakEven:
    """What the trials of one plant say of its price."""

    trial: Trial  # the nearest to breaking even
    price: float  # infinite if no price pays
    is_confirmed: bool  # `trial` is at `price` and pays, and a step lower would not

    @property
    def plant(self) -> Plant:
        return self.trial.case.plant

    @property
    def merit(self) -> float:
        """The price. Plants that pay even at the lowest price are ranked by their break-even."""
        return min(self.price, self.trial.break_even) if self.price <= LOWEST_PRICE else self.price


def break_even(trials: Sequence[Trial]) -> BreakEven:
    """If the result is not confirmed, its price is the one to try next."""
    paying = min((t for t in trials if t.margin >= 0), key=lambda t: t.price, default=None)
    ceiling = paying.price if paying else math.inf
    failing = max((t for t in trials if t.price < ceiling), key=lambda t: t.price, default=None)
    floor = max(rounded_up(failing.price + 1e-6), LOWEST_PRICE) if failing else LOWEST_PRICE
    if paying and (ceiling <= floor or ceiling - paying.break_even < PRICE_STEP):
        return BreakEven(paying, ceiling, is_confirmed=True)

    nearest = min(filter(None, (paying, failing)), key=lambda t: abs(t.break_even - t.price))
    price = max(rounded_up(nearest.break_even), LOWEST_PRICE)
    if paying and failing and not floor <= price < ceiling:
        # A battery is saved between the two prices, or the line misses by a step.
        if paying.batteries != failing.batteries:
            price = rounded_up((floor + ceiling - PRICE_STEP) / 2)
        price = min(max(price, floor), rounded_up(ceiling - PRICE_STEP))
    price = max(price, floor)
    return BreakEven(nearest, price if price <= HIGHEST_PRICE else math.inf, is_confirmed=False)


def rounded_up(price: float) -> float:
    return (
        round(math.ceil(price / PRICE_STEP - 1e-8) * PRICE_STEP, 1) if price < math.inf else price
    )


def price_to_try(break_even: float) -> float:
    return min(max(rounded_up(float(break_even)), LOWEST_PRICE), HIGHEST_PRICE)
