"""What a known publisher's files mean without saying so: their zone, stamps and units.

These are only habits. What a file says outranks them, and what the study says outranks both.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from capfirm.reading import declared
from capfirm.reading.declared import Zone
from capfirm.reading.tables.table import Column, Table, plain
from capfirm.reading.units import split_unit
from capfirm.settings.inputs import Label

# ERA5's variables keep their meaning in any export.
_ERA5_LABELS: dict[str, Label] = {
    "ssrd": "end",
    "msdwswrf": "end",
    "avgsdswrf": "end",
    **dict.fromkeys(("t2m", "u10", "v10", "u100", "v100"), "instant"),
}
TYPICAL_LAYOUT = "EPW or TMY3"


@dataclass(frozen=True)
class Format:
    """The conventions of a file. An unknown format has none."""

    name: str = "the file"
    label: Callable[[Column], Label | None] = lambda column: None
    units: Mapping[str, str] = field(default_factory=dict)  # by the `plain` name of the column
    usual_zone: Zone | None = None  # a zone that the file states overrides it
    standard_time: bool = False  # the clock ignores daylight saving
    generic_years: tuple[int, ...] = ()  # which it writes for a typical year
    shift_s: float = 0  # to add to the stamps
    simulated: bool = False
    in_solar_time: Callable[[Column], bool] = lambda column: False


def _all(label: Label) -> Callable[[Column], Label]:
    return lambda column: label


# The formats that a pattern in the preamble, in lower case, is enough to tell.
_BY_PREAMBLE = {
    "pvsyst": Format(
        "PVsyst", _all("start"), standard_time=True, generic_years=(1990, 2059), simulated=True
    ),
    "pvwatts": Format("PVWatts", _all("start"), standard_time=True, simulated=True),
    r"renewables\.ninja": Format(
        "Renewables.ninja", _all("start"), {"electricity": "kW"}, usual_zone=0, simulated=True
    ),
    "nsrdb": Format("NSRDB", _all("instant")),
    "^epw or tmy3": Format(TYPICAL_LAYOUT),
    "solargis": Format(
        "Solargis", _all("instant"), usual_zone=0, generic_years=(1900,), simulated=True
    ),
    r"version csv\d\|tool": Format("SMA", _all("end")),
    "^toa5": Format("Campbell", lambda one: "instant" if "Smp" in one.description else "end"),
}


def recognise(table: Table) -> Format:
    """The format of `table`, from its preamble and the names of its columns."""
    text = table.preamble.lower()
    names = {plain(split_unit(column.name)[0]) for column in table.columns}
    if {"source", "timezone"} <= table.facts.keys() and {"year", "hour"} <= names:
        # SAM's layout has its own rules, whoever made the data.
        name = "NSRDB" if "nsrdb" in text else "SAM"
        return Format(name, _all("instant" if "minute" in names else "start"))
    by_preamble = (known for words, known in _BY_PREAMBLE.items() if re.search(words, text))
    return (
        next(by_preamble, None)
        or _weather_service(table, text, names)
        or _logger(table, text, names)
        or (Format("NetCDF", usual_zone=0) if text.startswith("netcdf") else Format())
    )


def unit_of(table: Table, known: Format, column: Column) -> str | None:
    """The unit that the file or its publisher gives to `column`."""
    return column.unit or declared.stated_unit(table, column) or known.units.get(plain(column.name))


def _weather_service(table: Table, text: str, names: set[str]) -> Format | None:
    if "pvgis" in text or ("ws10m" in names and names & {"hsun", "gh", "gi", "gbi"}):
        shift_s = 3600 * (declared.number(table, "irradiancetimeoffset") or 0)
        units = {"p": "W", "t2m": "C"}
        return Format("PVGIS", _all("instant"), units, 0, shift_s=shift_s, simulated=True)
    if "utcoffsetseconds" in table.facts:
        return Format("Open-Meteo", _open_meteo_label)
    if "nasa/power" in text:
        return Format("NASA POWER", _all("start"), usual_zone=_nasa_power_zone(table))
    if names & {"aaaammjjhh", "aaaammjjhhmn"} or (
        names & {"poste", "numposte"} and "date" in names
    ):
        return _meteo_france(table)
    netcdf = text.startswith("netcdf")
    is_era5_table = "validtime" in names and names & _ERA5_LABELS.keys()
    if "ssrd" in names or is_era5_table or (netcdf and "ecm" in text):
        units = {"ssrd": "J/m2"}
        return Format("ERA5", lambda one: _ERA5_LABELS.get(plain(one.name)), units, usual_zone=0)
    return Format("MAR", usual_zone=0) if names & {"swd1", "tt2m1"} else None


def _logger(table: Table, text: str, names: set[str]) -> Format | None:
    if any(
        re.fullmatch(r"(periode?|loggingintervall?|intervall?)s", name) for name in names
    ) and any(column.unit == "Ws" for column in table.columns):
        return Format("Fronius", _all("end"))
    if "identifiant prm" in text:
        # Small meters stamp the end of a step and large ones its start; an export is whole days.
        stamps = table.find("Horodate")
        first = "" if stamps is None else "".join(table.columns[stamps].cells[:1])
        if re.search(r"[T ](00:(?!00)|01:00)", first):
            return Format("Enedis", _all("end"))
    return None


def _open_meteo_label(column: Column) -> Label:
    name = plain(column.name)
    return "end" if "radia" in name and "instant" not in name else "instant"


def _nasa_power_zone(table: Table) -> int:
    """UTC, or for 'local solar time' the whole hours of the longitude."""
    found = re.search(r"longitude\W+?(-?\d+\.?\d*)", table.preamble, re.I)
    if not re.search(r"\bLST\b", table.preamble):
        return 0
    if not found:
        raise table.error("the stamps are in solar time, at no stated place. Fetch them in UTC.")
    return 3600 * round(float(found[1]) / 15)


def _meteo_france(table: Table) -> Format:
    """Stations of mainland France and Corsica keep UTC, and those overseas their own clock."""
    station = table.columns[table.find("NUM_POSTE") or table.find("POSTE") or 0]
    overseas = any(re.fullmatch(r"9[78]\d{6}", cell) for cell in station.cells[:1])
    light = {f"{name}{solar}": "J/cm2" for name in ("glo", "dir", "dif") for solar in ("", "2")}
    return Format(
        "Météo-France",
        lambda column: "end" if plain(column.name) in light else "instant",
        light | {"t": "C"},
        usual_zone=None if overseas else 0,
        in_solar_time=lambda column: plain(column.name) in ("glo2", "dir2", "dif2"),
    )
