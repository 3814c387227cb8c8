"""What can be refused from the study file alone, before anything is started."""

import math
from functools import lru_cache

import numpy as np

from capfirm.core.arrays import Floats
from capfirm.core.errors import InputError
from capfirm.dispatch.feasibility import explain_infeasibility, smallest_ratio
from capfirm.dispatch.problem import Rules
from capfirm.dispatch.solve import check_solver
from capfirm.settings.bid import CHOICES
from capfirm.settings.dispatch import Battery
from capfirm.settings.study import Study
from capfirm.settings.tender import Tender
from capfirm.settings.windows import MINUTES_A_DAY


def ordinary_rules(study: Study) -> Rules:
    """The tender on a day of 24 hours. What it allows does not depend on the price."""
    return _ordinary_rules(study.tender, study.grid.prices_eur_per_mwh[0])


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
    smallest_ratios(study)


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
    tender, is_fading = study.tender, study.battery.end_of_life_capacity < 1
    return {
        "tender.min_storage_kwh_per_kw": tender.min_storage_kwh_per_kw,
        "tender.min_storage_kw_per_kw": round(tender.min_storage_kw_per_kw * duration_h, 9),
        "battery.end_of_life_capacity": (
            smallest_when_worn(study, duration_h) if study.finance and is_fading else 0
        ),
        "bid.min_ratio": study.bid.min_ratio or 0,
    }


def smallest_allowed(study: Study, duration_h: float, *others: float) -> float:
    """The smallest ratio, of the hundredths and `others`, that is feasible and is admitted."""
    feasible = smallest_feasible(study, duration_h)
    hundredth = max(hundredths_up(feasible), 0.01)
    smallest = min([hundredth, *(ratio for ratio in others if ratio >= feasible)])
    return max(smallest, *floors_of(study, duration_h).values())


def hundredths_up(ratio: float) -> float:
    return float(np.ceil(100 * ratio - 1e-9)) / 100 + 0.0


def allowed_values(study: Study, key: str) -> Floats:
    """What the bid may choose for a key of `CHOICES`, rising. A range runs in hundredths."""
    section, name = key.split(".")
    own = getattr(getattr(study, section), name)
    listed, least, most = (getattr(study.bid, choice) for choice in CHOICES[key])
    if not (least or most):
        return np.unique([own, *(listed or ())])
    if (least or own) > (most or own):
        _, least_key, most_key = CHOICES[key]
        given, other = (least_key, most_key) if least else (most_key, least_key)
        raise InputError(
            f"{study.path}: bid.{given} is {least or most:g}, but its range has its other end at "
            f"{key} = {own:g}. Give bid.{other} too."
        )
    least, most = least or own, most or own
    hundredths = np.arange(math.floor(100 * least), 100 * most) / 100
    return np.unique(np.append(hundredths, [own, most]).clip(least, most))


def largest_ratio(study: Study) -> float:
    most, grid = study.bid.max_ratio or math.inf, study.grid.battery_ratios
    if study.searches and study.bid.max_ratio:
        return most
    return max((ratio for ratio in grid if ratio <= most), default=most)


def smallest_ratios(study: Study) -> tuple[Floats, Floats]:
    """The durations that the bid may have, and the smallest ratio of each. Raises `InputError`."""
    allowed_values(study, "site.pv_oversizing")
    durations_h, most = allowed_values(study, "battery.duration_h"), largest_ratio(study)
    grid = [ratio for ratio in study.grid.battery_ratios if ratio <= most]
    if not study.searches:
        key, least = _highest(floors_of(study, study.battery.duration_h))
        if max(grid, default=-1) < least:
            raise InputError(
                f"{study.path}: none of grid.battery_ratios lies between {least:g}, which {key} "
                f"asks for, and {study.bid.max_ratio or most:g}. Add one, or set bid.search = true."
            )
        return durations_h, np.array([min(ratio for ratio in grid if ratio >= least)])

    is_range = bool(study.bid.min_duration_h or study.bid.max_duration_h)
    if is_range:
        smallest = _smallest_of_range(study, durations_h)
    else:
        smallest = np.array([smallest_allowed(study, hours, *grid) for hours in durations_h])
    fits = smallest <= most
    if not (fits[0] if is_range else fits.all()):
        raise InputError(_no_room(study, float(durations_h[fits.argmin()]), most))
    return durations_h[fits], smallest[fits]


def _smallest_of_range(study: Study, durations_h: Floats) -> Floats:
    """The batteries that meet a tender are a convex set of energy and power, so a few on its edge
    give a safe edge for all. Its corner is where the least energy meets the least power."""
    shortest, longest = durations_h[0], durations_h[-1]
    nodes = np.geomspace(shortest, longest, 5)
    least = [smallest_feasible(study, hours) for hours in (shortest, longest)]
    if 0 < least[1] < math.inf:
        nodes = np.unique([*nodes, longest * least[0] / least[1]])
    share = study.battery.end_of_life_capacity if study.finance else 1
    inverse = [share / max(smallest_feasible(study, hours), 0.01 * share) for hours in nodes]
    feasible = 1 / np.interp(-1 / durations_h, -1 / nodes, inverse).clip(1e-9)
    tender = study.tender
    floor = max(tender.min_storage_kwh_per_kw, study.bid.min_ratio or 0)
    powered = (tender.min_storage_kw_per_kw * durations_h).round(9)
    return np.maximum(np.ceil(100 * feasible - 1e-9) / 100, powered).clip(floor)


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
