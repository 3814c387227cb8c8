"""What can be refused from the study file alone, before anything is started."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from capfirm.core.errors import InputError
from capfirm.dispatch.feasibility import can_meet, explain_infeasibility, smallest_ratio
from capfirm.dispatch.problem import Rules, Storage
from capfirm.dispatch.solve import check_solver
from capfirm.settings.bid import CHOICES
from capfirm.settings.dispatch import Battery
from capfirm.settings.plant import Plant
from capfirm.settings.study import Study
from capfirm.settings.tender import Tender
from capfirm.settings.windows import MINUTES_A_DAY


def ordinary_rules(study: Study) -> Rules:
    """The tender on a day of 24 hours. What it allows does not depend on the price."""
    return _ordinary_rules(study.tender, study.grid.prices_eur_per_mwh[0])


@lru_cache(16)
def _ordinary_rules(tender: Tender, price: float) -> Rules:
    return Rules.of(tender, price, np.arange(0, MINUTES_A_DAY, tender.period_minutes))


def refuse_impossible(study: Study) -> None:
    """Raise `InputError` if the solver is not there, or a battery cannot meet the tender."""
    check_solver(study.dispatch.solver)
    ratios, duration_h = study.grid.battery_ratios, study.battery.duration_h
    if why := explain_infeasibility(ordinary_rules(study), study.battery, min(ratios)):
        raise InputError(f"{study.path}: {why}")
    floors = floors_of(study, duration_h)
    for key in ("tender.min_storage_kwh_per_kw", "tender.min_storage_kw_per_kw"):
        if max(ratios) < floors[key] and (key.endswith("kwh_per_kw") or not study.bid.has_choices):
            raise InputError(
                f"{study.path}: {key} asks for a ratio of {floors[key]:g} at battery.duration_h = "
                f"{duration_h:g}, above every one of grid.battery_ratios. Add a ratio that the "
                "tender admits."
            )
    refuse_empty_search(study)


def smallest_feasible(study: Study, duration_h: float) -> float:
    """The smallest ratio that meets the tender on a dark day; infinite if none does."""
    return _smallest_feasible(
        study.tender, study.battery.model_copy(update={"duration_h": duration_h})
    )


@lru_cache(1024)
def _smallest_feasible(tender: Tender, battery: Battery) -> float:
    ratio = smallest_ratio(_ordinary_rules(tender, price=1), battery)
    return math.inf if ratio is None else ratio


def smallest_when_worn(study: Study, duration_h: float) -> float:
    """The smallest ratio, in hundredths, that still does at the end of the battery's life."""
    return hundredths_up(smallest_feasible(study, duration_h) / study.battery.end_of_life_capacity)


def floors_of(study: Study, duration_h: float) -> dict[str, float]:
    """The least ratio that each key admits, beside what a new battery needs on a dark day."""
    tender, battery = study.tender, study.battery
    is_fading = battery.end_of_life_capacity < 1 and not battery.augmentation
    return {
        "tender.min_storage_kwh_per_kw": tender.min_storage_kwh_per_kw,
        "tender.min_storage_kw_per_kw": round(tender.min_storage_kw_per_kw * duration_h, 9),
        "battery.end_of_life_capacity": (
            smallest_when_worn(study, duration_h) if study.finance and is_fading else 0
        ),
        "bid.min_ratio": study.bid.min_ratio or 0,
    }


def smallest_allowed(study: Study, duration_h: float, *others: float) -> float:
    """The smallest ratio, of the hundredths, the grid's and `others`, that the bid may have."""
    feasible = smallest_feasible(study, duration_h)
    ratios = hundredths_up(feasible), *study.grid.battery_ratios, *others
    smallest = min(ratio for ratio in ratios if ratio >= feasible)
    return max(smallest, *floors_of(study, duration_h).values())


def made_feasible(study: Study, plant: Plant) -> Plant:
    """`plant`, with a larger battery if it could not meet the tender on a dark day."""
    if _meets_tender(study, plant):
        return plant
    plant = replace(plant, soc_initial=study.battery.soc_midnight)
    ratio = smallest_feasible(study, plant.duration_h)
    if ratio == math.inf:  # The grid's plants are known to be feasible.
        return study.plant(min(study.grid.battery_ratios))
    return replace(plant, battery_ratio=max(ratio, plant.battery_ratio))


def with_feasible_charge(study: Study, plant: Plant) -> Plant:
    """`plant`, with the study's own charge at midnight if another one fails on a dark day."""
    own = study.battery.soc_midnight
    is_kept = plant.soc_initial == own or _meets_tender(study, plant)
    return plant if is_kept else replace(plant, soc_initial=own)


def _meets_tender(study: Study, plant: Plant) -> bool:
    storage = Storage.of(study.battery_of(plant), plant.battery_ratio)
    return can_meet(ordinary_rules(study), storage)


def hundredths_up(ratio: float) -> float:
    return float(np.ceil(100 * ratio - 1e-9)) / 100 + 0.0


def ranges_of(study: Study, size: str) -> list[tuple[float, float]]:
    """What the bid may choose for a size of `CHOICES`: one range, or one for each listed value."""
    own = getattr(study.plant(0), size)
    listed, least, most = (getattr(study.bid, key) for key in CHOICES[size])
    generator = size.removesuffix("_oversizing")
    if generator != size and generator not in study.generators and (listed or least or most):
        key = next(key for key in CHOICES[size] if getattr(study.bid, key))
        raise InputError(
            f"{study.path}: bid.{key} sizes a generator that the study does not have. "
            f"Add [{generator}], or remove this key."
        )
    if least is None and most is None:
        return [(value, value) for value in sorted({own, *(listed or ())})]
    ends = own if least is None else least, own if most is None else most
    if ends[0] > ends[1]:
        given, other = ("max", "min") if least is None else ("min", "max")
        raise InputError(
            f"{study.path}: bid.{given}_{size} is {least or most:g}, but its range has its other "
            f"end at the study's own {size} = {own:g}. Give bid.{other}_{size} too."
        )
    return [ends]


def is_admitted(study: Study, plant: Plant) -> bool:
    """Whether the tender and the limits of `[bid]` allow the bid to have this plant."""
    ratio = plant.battery_ratio
    in_range = (
        any(least <= getattr(plant, size) <= most for least, most in ranges_of(study, size))
        for size in CHOICES
    )
    smallest = smallest_allowed(study, plant.duration_h, ratio)
    return smallest <= ratio <= largest_ratio(study) and all(in_range)


def largest_ratio(study: Study) -> float:
    most, grid = study.bid.max_ratio or math.inf, study.grid.battery_ratios
    if study.searches and study.bid.max_ratio:
        return most
    return max((ratio for ratio in grid if ratio <= most), default=most)


def refuse_empty_search(study: Study) -> None:
    """Raise `InputError` if the limits of `[bid]` and the tender leave no plant to choose."""
    ranges, most = {size: ranges_of(study, size) for size in CHOICES}, largest_ratio(study)
    grid = study.grid.battery_ratios
    if not study.searches and not any(is_admitted(study, study.plant(ratio)) for ratio in grid):
        key, least = _highest(floors_of(study, study.battery.duration_h))
        raise InputError(
            f"{study.path}: none of grid.battery_ratios lies between {least:g}, which {key} "
            f"asks for, and {study.bid.max_ratio or most:g}. Add one, or set bid.search = true."
        )
    for shortest_h, _ in ranges["duration_h"]:
        if smallest_allowed(study, shortest_h) > most:
            raise InputError(_no_room(study, shortest_h, most))


def _no_room(study: Study, duration_h: float, most: float) -> str:
    floors = floors_of(study, duration_h) | {"a dark day": smallest_feasible(study, duration_h)}
    cause, least = _highest(floors)
    if least == math.inf:
        return f"{study.path}: a battery of {duration_h:g} h cannot meet the tender. Shorten it."
    return (
        f"{study.path}: a battery of {duration_h:g} h needs a ratio of "
        f"{smallest_allowed(study, duration_h):g}, for {cause}, and the search ends at {most:g}. "
        "Raise bid.max_ratio, lower bid.min_ratio, or leave that duration out."
    )


def _highest(floors: dict[str, float]) -> tuple[str, float]:
    return max(floors.items(), key=lambda floor: floor[1])
