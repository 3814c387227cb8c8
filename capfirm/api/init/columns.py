"""Which columns look like a generator's output, its forecast, the weather and the price.

Each function returns the likeliest columns. Where it returns several, `init` asks.
"""

import re
from collections.abc import Callable, Sequence

import numpy as np

from capfirm.api.init import words
from capfirm.api.init.candidates import Candidate, says
from capfirm.reading import units
from capfirm.reading.declared import is_component, is_tilted

GENERATOR_WORDS = {"pv": words.PV, "wind": words.WIND}
_OTHER_GENERATOR = {"pv": words.WIND, "wind": words.PV}
_ELECTRIC_WORDS = f"{words.POWER}|{words.ENERGY}|{words.GENERATION}"
_COMPONENT = f"{words.EASTWARD}|{words.NORTHWARD}"
_STRONGEST_WIND = 75  # m/s; a column 'Wind' with larger numbers is a power
_NO_RIVAL = f"{words.PART_OF_PLANT}|{words.MODELLED}"
_FEWEST_DEVICES = 3  # two numbered columns may as well be two plants
# An outcome and its forecast rise and fall together, at about one size, yet are not the same.
_RIVAL_CORRELATION = 0.7
_RIVAL_SIZES = (0.5, 2)
_RIVAL_DIFFERENCE = 0.05


def _narrow(found: list[Candidate], *preferences: Callable[[Candidate], bool]) -> list[Candidate]:
    for preferred in preferences:
        found = list(filter(preferred, found)) or found
    return found


def _may_be_output(found: list[Candidate]) -> list[Candidate]:
    electric = (None, *units.POWER, *units.ENERGY)
    return [one for one in found if one.unit in electric and not one.says(words.NOT_OUTPUT)]


def electric(found: list[Candidate]) -> list[Candidate]:
    """The columns whose unit or name shows them to be an output, measured or forecast."""
    return [
        one
        for one in _may_be_output(found)
        if one.unit
        or one.says(_ELECTRIC_WORDS)
        or (one.says(words.WIND) and one.high > _STRONGEST_WIND)
    ]


def output(found: list[Candidate], generator: str) -> list[Candidate]:
    """Measured output: this generator's before any generation, and power before energy."""
    own = [one for one in found if not one.says(_OTHER_GENERATOR[generator])]
    shares = pv_shares(own)
    possible = [one for one in _may_be_output(own) if one not in shares]
    possible = [one for one in possible if not one.says(words.FORECAST)]
    if shares and not any(one.says(words.GENERATION) for one in possible):
        return shares
    named = electric(possible)
    best = _narrow(
        possible,
        lambda one: one in named or one.says(words.OUTCOME),
        lambda one: bool(np.ptp(one.values)) and not one.says(_COMPONENT),
        lambda one: not one.says(words.MODELLED),
        lambda one: one.says(f"{words.GENERATION}|{GENERATOR_WORDS[generator]}"),
        lambda one: one.says(GENERATOR_WORDS[generator]),
    )
    if all(map(_is_poor_energy, best)):
        best = [one for one in possible if one.is_power and not one.says(words.GRID)] or best
    best = _narrow(
        best,
        lambda one: one.is_power,
        lambda one: one.says(words.OUTCOME),
        lambda one: one.says(words.WHOLE_PLANT),
    )
    if len(best) == 1 and not best[0].says(words.OUTCOME):
        return best + [one for one in possible if _are_rivals(best[0], one)]
    return best


def _is_poor_energy(one: Candidate) -> bool:
    """Whether it is an energy that gives the output less surely than a column of power would."""
    lacks_unit = not one.unit and one.says(words.ENERGY)
    return lacks_unit or one.is_coarse_counter or one.holds_several_counters


def _are_rivals(chosen: Candidate, other: Candidate) -> bool:
    """Whether either column could be a forecast of the other, for all that their names tell."""
    one, two = chosen.values, other.values
    is_other_flow = other.says(words.GRID) and not other.says(words.OUTCOME)
    if other.unit != chosen.unit or is_other_flow or other.says(_NO_RIVAL):
        return False
    if (
        chosen.is_counter
        or not _RIVAL_SIZES[0] * one.max() < two.max() < _RIVAL_SIZES[1] * one.max()
    ):
        return False
    if len(one) != len(two):  # their blanks differ, so they cannot be compared row by row
        return other.says(words.OUTCOME)
    differ = np.abs(one - two).sum() > _RIVAL_DIFFERENCE * np.abs(one).sum()
    varies = np.ptp(one) > 0 and np.ptp(two) > 0
    return bool(differ and varies and np.corrcoef(one, two)[0, 1] > _RIVAL_CORRELATION)


def pv_shares(found: list[Candidate]) -> list[Candidate]:
    """The columns that each hold a part of the PV, by where it went."""
    in_kw = [one for one in found if one.unit in (None, *units.POWER, *units.ENERGY)]
    shares = [one for one in in_kw if one.says(words.PV_SHARE)]
    return shares if len(shares) > 1 else []


def are_numbered_devices(found: list[Candidate]) -> bool:
    """Whether the names differ only in a number, as those of a plant's inverters or turbines do."""
    stems = {re.sub(r"\d+", "", one.name) for one in found}
    are_devices = not all(one.says(words.NOT_A_DEVICE) for one in found)
    return len(found) >= _FEWEST_DEVICES and len(stems) == 1 and are_devices


def forecasts(found: list[Candidate], generator: str) -> list[Candidate]:
    """The columns that are called a day-ahead forecast of an output, and not of the other one."""
    return [
        one
        for one in _may_be_output(found)
        if one.says(words.FORECAST) and not one.says(words.INTRADAY)
        if not one.says(_OTHER_GENERATOR[generator])
    ]


def is_of_the_same_plant(forecast: Candidate, outputs: Sequence[str]) -> bool:
    """Whether the forecast's name has no word, such as a plant's name, that the output's lacks."""
    common = f"{_ELECTRIC_WORDS}|{words.FORECAST}|wind|day|ahead|output"

    def own_words(name: str) -> set[str]:
        parts = re.findall(r"[^\W_]+", units.split_unit(name)[0].lower())
        return {part for part in parts if not says(part, common)}

    return own_words(forecast.name) <= set.intersection(*map(own_words, outputs))


def irradiance(found: list[Candidate]) -> list[Candidate]:
    """Global irradiance, on the horizontal if there is such a column."""
    light = (*units.IRRADIANCE, *units.IRRADIATION)
    possible = [
        one for one in found if one.unit in (None, *light) and not one.says(words.NOT_LIGHT)
    ]
    possible = [one for one in possible if not is_component(one.column)]
    named = [
        one
        for one in possible
        if one.unit or one.says(f"{words.GLOBAL_LIGHT}|{words.LIGHT}") or is_tilted(one.column)
    ]
    if not named and len(possible) <= 10:
        others = f"{words.POWER}|pv|{words.WIND}|{words.DIRECTION}|{words.PRICE}"
        return [
            one
            for one in possible
            if not one.says(others) and abs(np.quantile(one.values, 0.25)) < 5
            if 300 < one.values.max() < 1500
        ]
    return _narrow(
        named, lambda one: not is_tilted(one.column), lambda one: one.says(words.GLOBAL_LIGHT)
    )


def temperature(found: list[Candidate]) -> list[Candidate]:
    """Air temperature."""
    possible = [one for one in found if one.unit in (None, *units.TEMPERATURE)]
    possible = [one for one in possible if not one.says(words.NOT_AIR)]
    named = [one for one in possible if one.unit or one.says(words.TEMPERATURE)]
    if not named:
        return [one for one in possible if one.says("^t") and 0 < one.values.max() < 55]
    return _narrow(named, lambda one: one.says(words.AIR))


def wind_speeds(found: list[Candidate], hub_height_m: float = 100) -> list[Candidate]:
    """The wind speed nearest to the hub, or its eastward and then its northward component."""
    possible = [one for one in found if one.unit in (None, *units.SPEED)]
    possible = [one for one in possible if not one.says(f"{words.NOT_SPEED}|{words.DIRECTION}")]
    signed = [one for one in possible if one.unit or one.high < _STRONGEST_WIND]
    components = [
        one
        for east in signed
        for north in signed
        if are_components([east, north]) and height_m(east) == height_m(north)
        for one in (east, north)
    ]
    speeds = [
        one
        for one in possible
        if one not in components and (one.unit or one.says(f"{words.SPEED}|^wind$"))
    ]

    def miss_m(one: Candidate) -> float:
        return abs(height_m(one) - hub_height_m)

    nearest_m = min(map(miss_m, speeds + components), default=0)
    return _narrow(
        speeds + components,
        lambda one: one.says(words.FORECAST),
        lambda one: miss_m(one) == nearest_m,
        lambda one: one in speeds,
    )


def are_components(found: list[Candidate]) -> bool:
    return len(found) == 2 and found[0].says(words.EASTWARD) and found[1].says(words.NORTHWARD)


def height_m(one: Candidate) -> float:
    """The largest number in the column's name, or 0."""
    return max(map(float, re.findall(r"\d+(?:\.\d+)?", units.split_unit(one.name)[0])), default=0)


def wind_direction(found: list[Candidate], speed: Candidate) -> list[Candidate]:
    """The direction that goes with `speed`."""
    return _narrow(
        [
            one
            for one in found
            if one.says(words.DIRECTION) and not one.says(words.NOT_SPEED) and not one.unit
            if one.says(words.FORECAST) == speed.says(words.FORECAST)
        ],
        lambda one: height_m(one) == height_m(speed),
    )


def prices(found: list[Candidate]) -> list[Candidate]:
    """Market prices: the day-ahead clearing price before any other."""
    named = [
        one for one in found if units.is_price(one.unit) or (not one.unit and one.says(words.PRICE))
    ]
    return _narrow(
        named, lambda one: not one.says(words.OTHER_PRICE), lambda one: one.says(words.MAIN_PRICE)
    )
