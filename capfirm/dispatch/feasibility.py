"""Whether a battery can meet the tender on a day without generation.

Generation can be curtailed, so a battery that gets through such a day gets through every day. Ramps
are no obstacle: a flat engagement at its maximum obeys them, at the cost of a penalty.
"""

from bisect import bisect_left
from dataclasses import replace

import numpy as np

from capfirm.core.arrays import Mask
from capfirm.dispatch.corridor import attainable
from capfirm.dispatch.problem import Problem, Rules, Storage
from capfirm.settings.dispatch import Battery

LARGEST_RATIO = 20  # that a study may ask for
_STEPS_PER_UNIT = 1000


def smallest_ratio(rules: Rules, battery: Battery) -> float | None:
    """The smallest battery ratio that meets the tender, rounded up to 0.001; None if none does."""
    steps = range(LARGEST_RATIO * _STEPS_PER_UNIT + 1)
    enough = bisect_left(
        steps, True, key=lambda step: can_meet(rules, Storage.of(battery, step / _STEPS_PER_UNIT))
    )
    return enough / _STEPS_PER_UNIT if enough in steps else None


def explain_infeasibility(rules: Rules, battery: Battery, ratio: float) -> str | None:
    """Which rule this battery cannot meet and the remedy, or None if it meets them all."""
    storage = Storage.of(battery, ratio)
    if can_meet(rules, storage):
        return None
    out_of_reach = rules.production_min > rules.engagement_max + rules.headroom
    if out_of_reach.any():
        return (
            f"No battery can meet this tender: {_minimum(rules, out_of_reach)} lies above "
            f"tender.engagement_max = {rules.engagement_max.max():g} plus tender.deadband = "
            f"{rules.headroom:g}. Lower the minimum or raise engagement_max."
        )
    rule = _minimum(rules, rules.production_min > 0)
    needed = smallest_ratio(rules, battery)
    if needed is None:
        return f"No battery can deliver {rule} on a day without sun: {_lack(rules, battery)}"
    remedy = f"Use a battery ratio of at least {needed:g}"
    if can_meet(rules, replace(storage, power=np.inf)):
        cause = f"its power is only {storage.power:.3g} of the rating"
        longest_h = _longest_duration_h(rules, storage, ratio)
        remedy += f", or battery.duration_h of at most {longest_h:g}"
    else:
        cause = "it holds too little energy"
    return (
        f"A battery of ratio {ratio:g} cannot deliver {rule} on a day without sun: {cause}. "
        f"{remedy}, or lower that minimum."
    )


def explain_day(rules: Rules, storage: Storage) -> str | None:
    """Why the battery fails on a day whose clock changes, although it suffices on other days."""
    if can_meet(rules, storage):
        return None
    return (
        f"on this day of {len(rules.price) * rules.hours:g} hours the battery cannot deliver "
        f"{_minimum(rules, rules.production_min > 0)} without sun. Use a larger battery, move "
        "tender.peak_windows away from the hours after the clock changes, or give site.timezone "
        "a zone without daylight saving."
    )


def can_meet(rules: Rules, storage: Storage) -> bool:
    dark = np.zeros((1, 1, len(rules.price)))
    limits = attainable(Problem(rules, storage, dark, np.ones((1, 1)), rules.engagement_max[None]))
    return bool(
        (limits.production_min >= rules.production_min).all()
        and limits.soc_end[0] >= storage.soc_midnight - 1e-12
    )


def _minimum(rules: Rules, periods: Mask) -> str:
    """The study keys, with their values, that set the production minimum of `periods`."""
    keys = {"production_min": ~rules.is_peak, "peak_production_min": rules.is_peak}
    return " and ".join(
        f"tender.{key} = {rules.production_min[applies][0]:g}"
        for key, applies in keys.items()
        if (applies & periods).any()
    )


def _longest_duration_h(rules: Rules, storage: Storage, ratio: float) -> float:
    """The longest duration that gives the battery enough power, to three significant figures."""
    short, long = 0.0, ratio / storage.power
    for _ in range(50):
        middle = (short + long) / 2
        if can_meet(rules, replace(storage, power=ratio / middle)):
            short = middle
        else:
            long = middle
    step = 10 ** (np.floor(np.log10(short)) - 2)
    return float(np.floor(short / step + 1e-9) * step)


def _lack(rules: Rules, battery: Battery) -> str:
    """Why even the largest battery fails, and the remedy."""
    largest = Storage.of(battery, LARGEST_RATIO)
    if can_meet(rules, replace(largest, power=np.inf)):
        return f"even at ratio {LARGEST_RATIO} it lacks power. Shorten battery.duration_h."
    if can_meet(rules, replace(largest, soc_min=-np.inf, soc_max=np.inf, power=np.inf)):
        return (
            "it cannot be charged in time, or refilled by midnight. Move battery.soc_initial "
            "towards the middle of battery.soc_min and battery.soc_max, or move "
            "tender.peak_windows."
        )
    return (
        "the tender lets it draw less energy from the grid than it must give back. Lower that "
        "minimum, shorten tender.peak_windows, or allow more withdrawal with a more negative "
        "tender.production_min."
    )
