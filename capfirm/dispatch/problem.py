"""The data of problem (5), and its answer.

Powers are per unit of the rating and energies are hours of it. Prices are in €/MWh, so money is
in € per MW of rating. Shapes: N days side by side, S scenarios, T periods.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any, NamedTuple, Self

import numpy as np

from capfirm.core.arrays import Floats, Ints, Mask
from capfirm.settings.dispatch import Battery
from capfirm.settings.supply import PeriodTerms
from capfirm.settings.tender import Tender

# Tie-breaks, as shares of the off-peak price per unit of energy. No reported figure includes them.
THROUGHPUT_WEIGHT = 1e-3
WITHDRAWAL_WEIGHT = 1e-3
CENTRING_WEIGHT = 1e-4
OVER_DELIVERY_WEIGHT = 1e-3

# Largest constraint violation, per unit, of a solution that may be stored.
FEASIBILITY_TOLERANCE = 1e-6

# The offset of a penalty that never applies: no tender allows a grid power beyond ±2.
OUT_OF_REACH = -2.0

# The fields of a `Solution` that a solver decides.
VARIABLES = ("engagement", "used", "charge", "discharge", "soc")


class Penalty(NamedTuple):
    """A convex cost of the engagement e and the grid power g. Arrays are shaped as in `Rules`.

    With d = max(0, engagement × e + grid × g + offset), a period costs
    Δt × (linear × d + quadratic × d²).
    """

    engagement: float
    grid: float  # -1 penalises too little power, and 1 too much
    offset: Floats
    linear: Floats
    quadratic: Floats

    def excess(self, engagement: Floats, grid: Floats) -> Floats:
        return np.maximum(self.engagement * engagement + self.grid * grid + self.offset, 0)

    def cost(self, engagement: Floats, grid: Floats) -> Floats:
        excess = self.excess(engagement, grid)
        return excess * (self.linear + self.quadratic * excess)

    def start(self, engagement: Floats) -> Floats:
        """The grid power at which the penalty starts."""
        return -self.grid * (self.engagement * engagement + self.offset)

    @property
    def is_on_surplus(self) -> bool:
        return self.grid > 0 and not self.engagement


def shared(by_day: np.ndarray) -> np.ndarray:
    """One day's values if all days have the same, or else `by_day`. Shared rules are quicker."""
    return by_day[0] if by_day.ndim > 1 and (by_day == by_day[0]).all() else by_day


def _shortfall(terms: PeriodTerms, price: Floats) -> Penalty:
    """The charge for delivering less than is due. The monthly allowance is not counted on."""
    is_charged = terms.due * terms.shortfall_multiple > 0
    offset = np.where(is_charged, terms.due, OUT_OF_REACH)
    multiple = np.where(is_charged, terms.shortfall_multiple, 1.0)  # solvers need a cost above 0
    return Penalty(0.0, -1.0, offset, multiple * price, np.zeros(offset.shape[-1]))


def _surplus(
    terms: PeriodTerms, price: Floats, surplus_price: Floats | float, production_max: float
) -> tuple[Floats, Penalty]:
    """The price of all grid power, and the penalty that lowers it above the offtake.

    Earnings must be concave. So where the buyer takes some power, a surplus is worth no more than
    the buyer's price. Where the buyer takes none, a withdrawal costs at least the surplus's price.
    """
    price = shared(np.where(terms.offtake > 0, price, np.maximum(price, surplus_price)))
    offset = np.where(terms.offtake < production_max, -terms.offtake, OUT_OF_REACH)
    discount = shared(np.maximum(price - surplus_price, 0))
    return price, Penalty(0.0, 1.0, offset, discount, np.zeros(offset.shape[-1]))


@dataclass(frozen=True)
class Rules:
    """The tender's limits, prices and penalties in each period of N days, at one bid price.

    An array has the shape (N, T), or (T,) if it is the same on all the days.
    """

    hours: float  # Δt
    base_price: float  # the off-peak price
    is_peak: Mask
    price: Floats  # π_t, which a penalty lowers to the surplus's value above the offtake
    ramp: Floats  # into period t; the first entry is unused
    engagement_min: Floats
    engagement_max: Floats
    production_min: Floats
    production_max: Floats
    headroom: float  # of the grid power over the engagement (5d); infinite without a cliff
    penalties: tuple[Penalty, ...]

    @classmethod
    def of(
        cls,
        tender: Tender,
        price: float,
        minute: Ints,
        month: int | Ints = 1,
        surplus_price: Floats | float = 0.0,
    ) -> Self:
        """The rules for periods that start `minute` minutes after midnight on the site's clock.

        `month` is one number, or (N, 1). Power above the offtake earns `surplus_price` in €/MWh.
        Neither changes a limit.
        """
        terms = PeriodTerms(*map(shared, tender.period_terms(month, minute)))
        peak = terms.is_peak

        def by_period(off_peak: float, on_peak: float) -> Floats:
            return np.where(peak, float(on_peak), float(off_peak))

        prices = by_period(price, price + tender.peak_bonus_eur_per_mwh)
        weight, flat = tender.capacity_weight, np.ones(minute.shape[-1])
        penalties = [
            Penalty(
                engagement=-side - hinge.beyond * (1 - weight),
                grid=side,
                offset=-hinge.beyond * weight * flat,
                linear=hinge.linear * prices + hinge.fixed,
                quadratic=hinge.quadratic * prices,
            )
            for side, hinges in ((-1.0, tender.hinges), (1.0, tender.over_hinges))
            for hinge in hinges
        ]
        if any(entry.shortfall_multiple for entry in tender.supply_entries):
            penalties.append(_shortfall(terms, prices))
        if tender.limits_offtake:
            prices, discount = _surplus(terms, prices, surplus_price, tender.production_max)
            penalties.append(discount)
        return cls(
            hours=tender.period_minutes / 60,
            base_price=price,
            is_peak=peak,
            price=prices,
            ramp=by_period(tender.ramp, tender.peak_ramp),
            engagement_min=by_period(tender.engagement_min, tender.peak_engagement_min),
            engagement_max=by_period(tender.engagement_max, tender.engagement_max),
            production_min=by_period(tender.production_min, tender.peak_production_min),
            production_max=by_period(tender.production_max, tender.production_max),
            headroom=tender.deadband if tender.over_delivery == "forfeit" else np.inf,
            penalties=tuple(penalties),
        )

    @property
    def has_cliff(self) -> bool:
        """Whether delivering above the band forfeits the revenue, and so is never planned."""
        return self.headroom < np.inf

    @property
    def has_surplus(self) -> bool:
        """Whether the tender limits what the buyer takes."""
        return any(each.is_on_surplus for each in self.penalties)

    def from_period(self, first: int) -> Self:
        """The rules from the period `first` to the end of the day."""
        return self._with_arrays(lambda array: array[..., first:])

    def on_days(self, days: Ints | int) -> Self:
        """The rules of some days of the batch. For a single index, every array is (T,)."""
        return self._with_arrays(lambda array: array[days] if array.ndim == 2 else array)

    def _with_arrays(self, cut: Callable[[Any], Any]) -> Self:
        arrays = {name: cut(v) for name, v in vars(self).items() if isinstance(v, np.ndarray)}
        penalties = tuple(Penalty(a, b, *map(cut, rest)) for a, b, *rest in self.penalties)
        return replace(self, penalties=penalties, **arrays)

    def penalty(self, engagement: Floats, grid: Floats) -> Floats:
        """The sum of the penalties in each period, in € per hour and MW."""
        return sum((each.cost(engagement, grid) for each in self.penalties), np.zeros(grid.shape))

    def ceiling(self, engagement: Floats) -> Floats:
        """The highest grid power that is allowed: (5d) and (5o)."""
        return np.minimum(self.production_max, engagement + self.headroom)

    def paying_ceiling(self, engagement: Floats) -> Floats:
        """The lowest grid power above which more earns nothing, or else the `ceiling`."""
        ceiling = self.ceiling(engagement)
        if not any(each.grid > 0 for each in self.penalties):
            return ceiling
        # Earnings are concave in the grid power. So they peak where a penalty starts, or where
        # the slope of a quadratic penalty reaches what one more unit gains.
        levels = [ceiling, *(each.start(engagement) for each in self.penalties)]
        gains = [self.price]
        gains += [self.price - p.grid * p.linear for p in self.penalties if not p.engagement]
        levels += [
            each.start(engagement) + (gain - each.linear) / (2 * each.quadratic)
            for each in self.penalties
            if each.grid > 0 and each.quadratic.all()
            for gain in gains
        ]
        grid = np.minimum(levels, ceiling)
        earned = (self.price - 1e-9 * self.base_price) * grid - self.penalty(engagement, grid)
        return np.take_along_axis(grid, earned.argmax(axis=0)[None], axis=0)[0]

    def free_floor(self, engagement: Floats) -> Floats:
        """The grid power below which a penalty applies."""
        return np.max([p.start(engagement) for p in self.penalties if p.grid < 0], axis=0)


@dataclass(frozen=True)
class Storage:
    """One battery."""

    soc_min: float
    soc_max: float
    soc_midnight: float  # S^init = S^end
    power: float
    charge_efficiency: float
    discharge_efficiency: float
    wear_cost: float = 0.0  # €/MWh drawn from the cells; in the objective, never in the profit

    @classmethod
    def of(cls, battery: Battery, ratio: float, wear_cost: float = 0.0) -> Self:
        return cls(
            soc_min=battery.soc_min * ratio,
            soc_max=battery.soc_max * ratio,
            soc_midnight=battery.soc_midnight * ratio,
            power=ratio / battery.duration_h,
            charge_efficiency=battery.charge_efficiency,
            discharge_efficiency=battery.discharge_efficiency,
            wear_cost=wear_cost,
        )

    def stored(self, output: Floats, hours: float) -> Floats:
        """Energy that the cells gain while the battery puts out `output` (negative: charging)."""
        return -hours * np.maximum(
            output * self.charge_efficiency, output / self.discharge_efficiency
        )

    def output(self, stored: Floats, hours: float) -> Floats:
        """The inverse of `stored`."""
        return (
            np.maximum(stored / self.charge_efficiency, stored * self.discharge_efficiency) / -hours
        )


@dataclass(frozen=True)
class Problem:
    """N instances of (5) that share their battery.

    With `engagement` it is the controller's problem: S is 1 and (5e)-(5h) drop out.
    """

    rules: Rules
    storage: Storage
    available: Floats  # (N, S, T)
    probability: Floats  # (N, S)
    engagement: Floats | None = None  # (N, T)
    soc_start: Floats | None = None  # (N,); by default storage.soc_midnight
    engagement_min: Floats | None = None  # (N, T), as is the next; by default the tender's
    engagement_max: Floats | None = None


@dataclass(frozen=True)
class Objective:
    """What every solver minimises: (5a), wear and tie-breaks, in units of Δt × the base price."""

    price: Floats
    charge: float  # the cost of a unit of power, as are the next two
    discharge: float
    withdrawal: float
    penalties: tuple[Penalty, ...]  # those that cost something: a free excess would be unbounded

    @classmethod
    def of(cls, rules: Rules, storage: Storage) -> Self:
        unit = rules.base_price
        wear = storage.wear_cost / unit / storage.discharge_efficiency
        penalties = [
            each._replace(linear=each.linear / unit, quadratic=each.quadratic / unit)
            for each in rules.penalties
            if each.is_on_surplus or each.linear.any() or each.quadratic.any()
        ]
        # Curtail rather than deliver for nothing, above the band or above the offtake.
        first_tier = next((each for each in penalties if each.grid > 0), None)
        for position, each in enumerate(penalties):
            if each is first_tier or each.is_on_surplus:
                penalties[position] = each._replace(linear=each.linear + OVER_DELIVERY_WEIGHT)
        return cls(
            price=rules.price / unit,
            charge=THROUGHPUT_WEIGHT,
            discharge=THROUGHPUT_WEIGHT + wear,
            withdrawal=WITHDRAWAL_WEIGHT,
            penalties=tuple(penalties),
        )


@dataclass(frozen=True)
class Limits:
    """Each instance's bounds: the tender's and the battery's, unless a controller sets them."""

    soc_start: Floats  # (N,), as is the next
    soc_end: Floats
    soc_floor: Floats  # (N, T), as are the rest
    production_min: Floats
    production_max: Floats  # includes the top of the band (5d) when the engagement is given
    engagement_min: Floats
    engagement_max: Floats

    @classmethod
    def of(cls, problem: Problem) -> Self:
        rules, storage, given = problem.rules, problem.storage, problem.engagement
        days, _, periods = problem.available.shape

        def filled(default: Floats | float, own: Floats | None = None) -> Floats:
            return np.full((days, periods), default if own is None else own, dtype=np.float64)

        midnight = np.full(days, float(storage.soc_midnight))
        return cls(
            soc_start=midnight if problem.soc_start is None else problem.soc_start,
            soc_end=midnight,
            soc_floor=filled(storage.soc_min),
            production_min=filled(rules.production_min),
            production_max=filled(rules.production_max if given is None else rules.ceiling(given)),
            engagement_min=filled(rules.engagement_min, problem.engagement_min),
            engagement_max=filled(rules.engagement_max, problem.engagement_max),
        )


class Status(IntEnum):
    """How a solver ended."""

    OPTIMAL = 0
    INFEASIBLE = 1
    LIMIT = 2  # of time, iterations or memory
    FAILED = 3


@dataclass(frozen=True)
class Solution:
    """The answers to the N instances of a `Problem`."""

    engagement: Floats  # (N, T)
    used: Floats  # (N, S, T), as are the next three
    charge: Floats
    discharge: Floats
    soc: Floats  # at the end of the period
    gap: Floats  # (N,) relative duality gap; infinite where the solver gave up
    status: Ints  # (N,) of `Status`

    @property
    def grid(self) -> Floats:
        """Power at the grid connection, export positive: (5n)."""
        return self.used + self.discharge - self.charge


def unsolved(problem: Problem) -> Solution:
    """An answer of zeros with an infinite gap, for a solver to fill in."""
    days, _, periods = problem.available.shape
    given = problem.engagement
    engagement = np.zeros((days, periods)) if given is None else given.astype(np.float64)
    used, charge, discharge, soc = np.zeros((4, *problem.available.shape))
    gap, status = np.full(days, np.inf), np.full(days, Status.FAILED)
    return Solution(engagement, used, charge, discharge, soc, gap, status)
