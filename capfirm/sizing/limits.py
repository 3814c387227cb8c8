"""The limits that the best size may sit on."""

from enum import StrEnum

from capfirm.preparation import preflight
from capfirm.settings.plant import Plant
from capfirm.settings.study import Study


class Limit(StrEnum):
    TENDER_ENERGY = "tender_energy"
    TENDER_POWER = "tender_power"
    DARK_DAY = "dark_day"
    WORN_DARK_DAY = "worn_dark_day"
    NO_BATTERY = "no_battery"
    MIN_RATIO = "min_ratio"
    MAX_RATIO = "max_ratio"
    MIN_DURATION = "min_duration"
    MAX_DURATION = "max_duration"
    MIN_PV = "min_pv"
    MAX_PV = "max_pv"
    MIN_WIND = "min_wind"
    MAX_WIND = "max_wind"


_ENDS = {
    "duration_h": (Limit.MIN_DURATION, Limit.MAX_DURATION),
    "pv_oversizing": (Limit.MIN_PV, Limit.MAX_PV),
    "wind_oversizing": (Limit.MIN_WIND, Limit.MAX_WIND),
}
_WORDS = {
    Limit.TENDER_ENERGY: "the tender's minimum storage",
    Limit.TENDER_POWER: "the tender's minimum power",
    Limit.DARK_DAY: "the smallest ratio that can meet the tender on a dark day",
    Limit.WORN_DARK_DAY: "the smallest ratio that can meet the tender on a dark day when worn",
    Limit.NO_BATTERY: "no battery, as the tender sets no minimum storage",
    Limit.MIN_RATIO: "the smallest ratio considered",
    Limit.MAX_RATIO: "the largest ratio considered",
    Limit.MIN_DURATION: "the smallest duration considered",
    Limit.MAX_DURATION: "the largest duration considered",
    Limit.MIN_PV: "the smallest PV oversizing considered",
    Limit.MAX_PV: "the largest PV oversizing considered",
    Limit.MIN_WIND: "the smallest wind oversizing considered",
    Limit.MAX_WIND: "the largest wind oversizing considered",
}


def in_words(limits: list[Limit]) -> str | None:
    words = [_WORDS[limit] for limit in limits]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]])) or None


def limits_of(study: Study, plant: Plant) -> list[Limit]:
    ratio, duration_h = plant.battery_ratio, plant.duration_h
    floors = preflight.floors_of(study, duration_h)
    holds = {
        Limit.TENDER_ENERGY: floors["tender.min_storage_kwh_per_kw"],
        Limit.TENDER_POWER: preflight.hundredths_up(floors["tender.min_storage_kw_per_kw"]),
        Limit.WORN_DARK_DAY: floors["battery.end_of_life_capacity"],
        Limit.DARK_DAY: preflight.hundredths_up(preflight.smallest_feasible(study, duration_h)),
    }
    limits = [limit for limit, least in holds.items() if ratio <= least and least]
    smallest = preflight.smallest_allowed(study, duration_h)
    if not study.searches:
        smallest = min(each for each in study.grid.battery_ratios if each >= smallest)
    if not limits and ratio <= smallest:
        limits.append(Limit.NO_BATTERY if ratio == 0 else Limit.MIN_RATIO)
    elif not limits and ratio >= preflight.largest_ratio(study):
        limits.append(Limit.MAX_RATIO)
    for size, names in _ENDS.items():
        ranges = preflight.ranges_of(study, size)
        ends = ranges[0][0], ranges[-1][1]
        value = getattr(plant, size)
        # No range can be extended below zero, and a missing battery has no duration.
        if ends[0] < ends[1] and value > 0 and (ratio > 0 or size != "duration_h"):
            limits += [name for name, end in zip(names, ends, strict=True) if value == end]
    return limits
