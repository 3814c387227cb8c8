"""Units as files spell them, and what they are worth in kW, W/m², °C and m/s."""

import re
import unicodedata
from functools import lru_cache

# To kW or W/m² for a power; to kWh or Wh/m² for an energy.
POWER = {"W": 1e-3, "kW": 1.0, "MW": 1e3, "GW": 1e6}
ENERGY = {"Wh": 1e-3, "kWh": 1.0, "MWh": 1e3, "GWh": 1e6} | {
    "Ws": 1e-3 / 3600,
    "kWs": 1 / 3600,
    "J": 1e-3 / 3600,
    "kJ": 1 / 3600,
    "MJ": 1e3 / 3600,
}
IRRADIANCE = {"W/m2": 1.0, "kW/m2": 1e3}
IRRADIATION = {
    "Wh/m2": 1.0,
    "kWh/m2": 1e3,
    "J/m2": 1 / 3600,
    "kJ/m2": 1e3 / 3600,
    "MJ/m2": 1e6 / 3600,
    "J/cm2": 1e4 / 3600,
}
# °C = (value - zero) × scale
TEMPERATURE = {"C": (0.0, 1.0), "K": (273.15, 1.0), "F": (32.0, 5 / 9)}
SPEED = {"m/s": 1.0, "km/h": 1 / 3.6, "knots": 1852 / 3600, "mph": 0.44704}
# Recognised so that a column in one of them is not taken for what it is not.
_OTHER = ("V", "kV", "A", "Hz", "%", "VA", "kVA", "var", "kvar", "kvarh", "hPa", "mbar")

_SPELLINGS = {
    unit.lower(): unit
    for unit in (*POWER, *ENERGY, *IRRADIANCE, *IRRADIATION, *TEMPERATURE, *SPEED, *_OTHER)
} | {
    "watt": "W",
    "watts": "W",
    "kilowatts": "kW",
    "kilowatt": "kW",
    "watthours": "Wh",
    "kilowatthours": "kWh",
    "wattseconds": "Ws",
    "wsec": "Ws",
    "joule": "J",
    "joules": "J",
    "ws/m2": "J/m2",
    "kwac": "kW",
    "mwac": "MW",
    "celsius": "C",
    "kelvin": "K",
    "fahrenheit": "F",
    "percent": "%",
    **dict.fromkeys(("ms-1", "m/sec", "mps", "м/с"), "m/s"),
    **dict.fromkeys(("kmh", "kph", "kmph", "km/hr", "kmh-1"), "km/h"),
    **dict.fromkeys(("kn", "kt", "kts", "knot"), "knots"),
    **dict.fromkeys(("mp/h", "mi/h"), "mph"),
    "вт": "W",
    "квт": "kW",
    "квтч": "kWh",
    "вт/м2": "W/m2",
}
# Money per energy, as in "€/MWh", "Rs./kWh", "usd_per_mwh" or "eur_mwh".
_PRICE = re.compile(
    r"(?:((?:[^\W\d_]|[€₹£$¥¢]){1,8})\.?[ _]*(?:/|per)|(eur|inr|usd|gbp|rs|ct))[ _]*([km])wh", re.I
)
_BRACKETED = re.compile(r"[(\[]([^()\[\]]+)[)\]]")
_SUFFIX = re.compile(
    r"(?:[_ ,/-]|(?<=[)\]]))"
    rf"({_PRICE.pattern}|(?:[kmj]?wh?|[km]?j)[_ /]?c?m[-^]?2|[kmg]?wh?|k?ws|[km]j|°[cf]|deg_?[cfk]"
    r"|m/s|km/?h|mph|knots)$",
    re.I,
)
_NAMES_POWER = re.compile(r"pow|puiss|leist|poten|prod|pv|(?<![a-z])([ad]c|p)(?![a-z])", re.I)
_NAMES_ENERGY = re.compile(r"[eé]nerg|yield|ertrag", re.I)


@lru_cache(maxsize=4096)
def parse_unit(text: str) -> str | None:
    """Our name for the unit that `text` spells ('W m**-2' is 'W/m2'), or None.

    A price keeps the file's word for its money: 'Rs / MWH' is 'Rs/MWh'.
    """
    if price := _PRICE.fullmatch(text.strip(" ()[]")):
        return f"{price[1] or price[2]}/{'kWh' if price[3] in 'kK' else 'MWh'}"
    plain = unicodedata.normalize("NFKC", text.replace("º", "°")).replace("−", "-")
    plain = re.sub(r"[\s_.·⋅*^°()\[\]{}]|deg(?:rees?)?", "", plain, flags=re.I)
    if plain.startswith("mW") and plain.lower() != plain and "/" in plain:
        return None  # milliwatts
    if text.strip() in ("WS", "ws", "j"):
        return None  # wind speed, or a day
    plain = re.sub(r"(?:/|per)?(c?m)-?2$", r"/\1~", plain.lower()).replace("~", "2")
    return _SPELLINGS.get(plain)


def is_price(unit: str | None) -> bool:
    """Whether a result of `parse_unit` is money per energy."""
    return unit is not None and unit.endswith(("/kWh", "/MWh"))


@lru_cache(maxsize=4096)
def split_unit(name: str) -> tuple[str, str | None]:
    """A column's name without the unit it states, and that unit: 'P (kW)' is 'P' and 'kW'."""
    plain = unicodedata.normalize("NFKC", name).strip()
    for match in reversed(list(_BRACKETED.finditer(plain))):
        unit = parse_unit(match[0] if _NAMES_ENERGY.search(plain) else match[1])
        bare = (plain[: match.start()] + plain[match.end() :]).strip()
        # In "Power (A)" or "PV (C)" the letter is a phase or an inverter.
        if unit and not (match[1] in "ACFK" and _NAMES_POWER.search(bare)):
            return bare, unit
    if _PRICE.fullmatch(plain):
        return plain, parse_unit(plain)
    suffix = _SUFFIX.search(plain)
    # A lone W may be a roof that faces west, and WS the wind's speed.
    ambiguous = suffix and suffix[1].lower() in ("w", "ws")
    if suffix and (not ambiguous or _NAMES_POWER.search(plain) or _NAMES_ENERGY.search(plain)):
        return plain[: suffix.start()].strip(), parse_unit(f"({suffix[1]})")
    return plain, None
