"""The plants and wear costs that a search may choose from, as a box of named sizes."""

import math
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple, Self

import numpy as np
from scipy.optimize import LinearConstraint

from capfirm.core.arrays import Floats
from capfirm.preparation.preflight import (
    largest_ratio,
    ranges_of,
    smallest_allowed,
    with_feasible_charge,
)
from capfirm.settings.bid import CHOICES
from capfirm.settings.study import Study
from capfirm.simulation.setups import Case

# The wear cost is searched as a multiple of the price, as the uses of a battery stop paying at
# such multiples. At this multiple only the cycles that the tender forces are left.
MOST_WEAR = 20.0
# Between those multiples the dispatch does not change, so an optimiser finds no slope to follow.
# It starts from the best of these.
_WEARS = (0, 0.25, 0.5, 0.75, 1.1, 1.5, 2, 3, 5, MOST_WEAR)
# A step of the search is a share of the size plus this much, so that a size can leave zero.
_LEAST_SCALE = {"battery_ratio": 0.1, "battery_power": 0.05, "wear": 1.0}
_LEAST_SCALE_OF_OTHERS = 0.5
_SHORTEST_H = 0.01  # keeps the duration above zero where the battery has power and no energy


class Axis(NamedTuple):
    """A field of `Plant`, or "battery_power" in place of the duration, or "wear"."""

    name: str
    least: float
    most: float


@dataclass(frozen=True)
class Space:
    """A point has one value for each of the `axes`. All else is as in the case `start`."""

    study: Study
    start: Case
    axes: tuple[Axis, ...]
    durations_h: tuple[float, float]

    @classmethod
    def of_wear(cls, study: Study, start: Case) -> Self:
        """Only the wear cost is free, and only if the study says "auto"."""
        is_auto = study.dispatch.wear_cost_eur_per_mwh == "auto"
        axes = (Axis("wear", 0, MOST_WEAR),) if is_auto else ()
        return cls(study, start, axes, (start.plant.duration_h, start.plant.duration_h))

    @classmethod
    def of_operation(cls, study: Study, start: Case) -> Self:
        """The plant is built. The wear cost and the charge at midnight are free if "auto"."""
        space, battery = cls.of_wear(study, start), study.battery
        charge = Axis("soc_initial", battery.soc_min, battery.soc_max)
        return (
            replace(space, axes=(charge, *space.axes)) if battery.soc_initial == "auto" else space
        )

    @classmethod
    def of_bid(cls, study: Study, start: Case) -> list[Self]:
        """One space for each combination of the values that `[bid]` lists."""
        spaces = []
        for ranges in product(*(ranges_of(study, size) for size in CHOICES)):
            sizes = dict(zip(CHOICES, ranges, strict=True))
            within = {name: _clip(getattr(start.plant, name), *sizes[name]) for name in sizes}
            shortest, longest = durations_h = sizes.pop("duration_h")
            most = largest_ratio(study)
            axes = [Axis("battery_ratio", smallest_allowed(study, shortest), most)]
            if shortest < longest:
                least_power = min(smallest_allowed(study, longest), most) / longest
                axes.append(Axis("battery_power", least_power, most / shortest))
            axes += [Axis(name, *ends) for name, ends in sizes.items()]
            ratio = _clip(start.plant.battery_ratio, axes[0].least, most)
            plant = replace(start.plant, battery_ratio=ratio, **within)
            free = (*(a for a in axes if a.least < a.most), *cls.of_operation(study, start).axes)
            spaces.append(cls(study, replace(start, plant=plant), free, durations_h))
        return spaces

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        return np.array([a.least for a in self.axes]), np.array([a.most for a in self.axes])

    def scale(self, point: Floats) -> Floats:
        """For each axis, the change that counts as a step of 1 from `point`."""
        return point + [_LEAST_SCALE.get(axis.name, _LEAST_SCALE_OF_OTHERS) for axis in self.axes]

    def with_each_wear(self, point: Floats) -> list[Floats]:
        """The plant of `point` with wear costs across their range, if that is an axis."""
        is_wear = np.array([axis.name == "wear" for axis in self.axes])
        return [np.where(is_wear, wear, point) for wear in _WEARS if is_wear.any()]

    def duration_limits(self, scale: Floats) -> list[LinearConstraint]:
        """Energy ÷ power stays within `durations_h`. The constraints are on point ÷ `scale`."""
        names = np.array([axis.name for axis in self.axes])
        if "battery_power" not in names:
            return []
        energy, power = (names == "battery_ratio") * scale, (names == "battery_power") * scale
        fixed_energy = 0 if energy.any() else self.start.plant.battery_ratio
        shortest, longest = self.durations_h
        rows = [energy - shortest * power, longest * power - energy]
        return [LinearConstraint(np.array(rows), lb=[-fixed_energy, fixed_energy])]

    def point(self, case: Case) -> Floats:
        values = vars(case.plant) | {
            "battery_power": case.plant.battery_ratio / case.plant.duration_h,
            "wear": round(case.wear_cost_eur_per_mwh / case.price_eur_per_mwh, 3),
        }
        return np.array([values[axis.name] for axis in self.axes])

    def case(self, point: Floats, price: float) -> Case:
        """The case at `point`, or at the nearest point within the bounds: the optimiser asks for
        points outside them, and a negative wear cost would leave the solvers no convex problem."""
        within = np.clip(point, *self.bounds).tolist()
        values = {axis.name: value for axis, value in zip(self.axes, within, strict=True)}
        wear, power = values.pop("wear", None), values.pop("battery_power", None)
        plant = replace(self.start.plant, **values)
        if power is not None:
            duration_h = plant.battery_ratio / power if power else self.durations_h[1]
            plant = replace(plant, duration_h=max(duration_h, _SHORTEST_H))
        cost = self.start.wear_cost_eur_per_mwh if wear is None else round(wear * price, 6)
        return replace(self.start, plant=plant, price_eur_per_mwh=price, wear_cost_eur_per_mwh=cost)

    def buildable(self, point: Floats, price: float) -> Case:
        """The case near `point` whose sizes are in hundredths and are allowed by the tender."""
        decimals = [{"wear": 3, "battery_power": 9}.get(axis.name, 2) for axis in self.axes]
        case = self.case(np.array(list(map(round, point, decimals))), price)
        # The duration is rounded down, so that the battery keeps the power that it needs.
        duration_h = _clip(math.floor(100 * case.plant.duration_h + 1e-6) / 100, *self.durations_h)
        ratio = case.plant.battery_ratio
        if any(axis.name == "battery_ratio" for axis in self.axes):
            ratio = max(ratio, smallest_allowed(self.study, duration_h))
        plant = replace(case.plant, battery_ratio=ratio, duration_h=duration_h)
        if ratio == 0:  # Without a battery, its other sizes mean nothing.
            unused = {
                "duration_h": self.durations_h[1],
                "soc_initial": self.start.plant.soc_initial,
            }
            case = replace(case, wear_cost_eur_per_mwh=0.0)
            plant = replace(plant, **unused)
        return replace(case, plant=with_feasible_charge(self.study, plant))


def _clip(value: float, least: float, most: float) -> float:
    return min(max(value, least), most)
