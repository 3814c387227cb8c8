"""What a file declares about itself, and what its publisher is known to mean."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from capfirm.arrays import Floats
from capfirm.reading.cells import parse_offset
from capfirm.reading.tables.table import Column, Table, plain
from capfirm.reading.units import split_unit
from capfirm.settings.inputs import Label
from capfirm.settings.site import Site

Zone = str | int  # an IANA name, or fixed seconds east of UTC

_TILTED = re.compile(
    r"(?<![a-z])(poa|gti|gii)|globinc|globeff|g[bdr]?\(i\)|tilt|inclin|in.?plane|plane.of.array|geneigt",
    re.I,
)
_NOT_GLOBAL = re.compile(
    r"(?<![a-z])(dni|dhi|bhi|bni)(?![a-z])|diffuse|diffhor|direct|beam|g[bd]\([nh]\)", re.I
)
# ERA5's variables keep their meaning in any export: the unit, and what the stamp marks.
_ERA5: dict[str, tuple[str, Label]] = {
    "ssrd": ("J/m2", "end"),
    "msdwswrf": ("W/m2", "end"),
    "avgsdswrf": ("W/m2", "end"),
    "t2m": ("K", "instant"),
}


@dataclass(frozen=True)
class Format:
    """The conventions of a file. An unknown format has none."""

    name: str = "the file"
    label: Callable[[Column], Label | None] = lambda column: None
    unit: Callable[[Column], str | None] = lambda column: None
    stated_zone: Zone | None = None  # `timezone` may not contradict it
    usual_zone: Zone | None = None  # `timezone` overrides it
    standard_time: bool = False  # the clock ignores daylight saving
    shift_s: float = 0  # to add to the stamps
    simulated: bool = False


def recognise(table: Table) -> Format:
    """The format of `table`, from its preamble and the names of its columns."""
    known = _publisher(table)
    if known.stated_zone is None:
        stated = [value for key, value in table.facts.items() if key in ("timezone", "tz")]
        known = replace(known, stated_zone=next(map(parse_zone, stated), None))
    return known


def _publisher(table: Table) -> Format:
    text, facts = table.preamble.lower(), table.facts
    names = {plain(split_unit(column.name)[0]) for column in table.columns}
    if "pvsyst" in text:
        return Format("PVsyst", lambda _: "start", standard_time=True, simulated=True)
    if "pvwatts" in text:
        return Format("PVWatts", lambda _: "start", standard_time=True, simulated=True)
    if "pvgis" in text or ("ws10m" in names and names & {"hsun", "gh", "gi", "gbi"}):
        shift_s = 3600 * (number(table, "irradiancetimeoffset") or 0)
        return Format(
            "PVGIS",
            lambda _: "instant",
            _pvgis_unit,
            stated_zone=0,
            shift_s=shift_s,
            simulated=True,
        )
    if "renewables.ninja" in text:
        return Format("Renewables.ninja", lambda _: "start", usual_zone=0, simulated=True)
    if "nsrdb" in text or {"source", "locationid", "timezone"} <= facts.keys():
        return Format("NSRDB", lambda _: "instant", stated_zone=_hours(table, "timezone"))
    if text.startswith("epw or tmy3"):
        return Format("EPW or TMY3", stated_zone=_hours(table, "timezone"))
    if (offset_s := number(table, "utcoffsetseconds")) is not None:
        return Format("Open-Meteo", _open_meteo_label, stated_zone=int(offset_s))
    if "nasa/power" in text:
        return _nasa_power(table)
    if re.search(r"version csv\d\|tool", text):
        return Format("SMA", lambda _: "end")
    netcdf = text.startswith("netcdf")
    if "ssrd" in names or {"validtime", "t2m"} <= names or (netcdf and "ecm" in text):
        return Format(
            "ERA5",
            lambda column: _ERA5.get(plain(column.name), (None, None))[1],
            lambda column: "J/m2" if plain(column.name) == "ssrd" else None,
            stated_zone=0 if netcdf else None,
            usual_zone=0,
        )
    if names & {"swd1", "tt2m1"}:
        return Format("MAR", usual_zone=0)
    return Format("NetCDF", usual_zone=0) if netcdf else Format()


def _pvgis_unit(column: Column) -> str | None:
    return {"p": "W", "t2m": "C"}.get(plain(column.name))


def _open_meteo_label(column: Column) -> Label:
    name = plain(column.name)
    return "end" if "radia" in name and "instant" not in name else "instant"


def _nasa_power(table: Table) -> Format:
    solar_time = re.search(r"\bLST\b", table.preamble)
    longitude = re.search(r"longitude\W+?(-?\d+\.?\d*)", table.preamble, re.I)
    hours = round(float(longitude[1]) / 15) if solar_time and longitude else 0

    def unit(column: Column) -> str | None:
        stated = re.search(rf"{re.escape(column.name)} .*?(\([^()]*\))\W*$", table.preamble, re.M)
        return split_unit(stated[1].replace("/hr", "/m2"))[1] if stated else None

    return Format("NASA POWER", lambda _: "start", unit, stated_zone=3600 * hours)


def number(table: Table, prefix: str) -> float | None:
    """The number that starts the first fact whose name starts with `prefix`."""
    for key, value in table.facts.items():
        if key.startswith(prefix) and (match := re.match(r"[-+]?\d+([.,]\d+)?", value)):
            return float(match[0].replace(",", "."))
    return None


def _hours(table: Table, key: str) -> int | None:
    hours = number(table, key)
    return None if hours is None else round(hours * 3600)


def parse_zone(text: str) -> Zone | None:
    """The zone that `text` is the whole name of: 'UTC', 'GMT+4' or 'Europe/Paris'."""
    fixed = re.fullmatch(r"(?:UTC|GMT)\s*([+-]\d{1,2}(?::?\d\d)?)?", text.strip(), re.I)
    if fixed:
        return parse_offset(fixed[1]) if fixed[1] else 0
    try:
        return ZoneInfo(text.strip()).key if "/" in text else None
    except (KeyError, ValueError, OSError):
        return None


def zone_in_name(name: str) -> Zone | None:
    """The zone in a column's name, as in 'time (UTC+4)' or 'timestamp_utc'."""
    match = re.search(
        r"(?i:(?<![a-z])|(?<=time)|(?<=date))(?i:utc|gmt)(\s*[+-]\d{1,2}(:?\d\d)?)?(?![a-z])"
        r"|[A-Z][a-z]+/[A-Z][A-Za-z_]+",
        name,
    )
    return parse_zone(match[0]) if match else None


def standard_offset_s(zone: str) -> int:
    """The offset of `zone` without daylight saving."""
    offsets = [datetime(2025, month, 1, tzinfo=ZoneInfo(zone)).utcoffset() for month in (1, 7)]
    return int(min(offset or timedelta() for offset in offsets).total_seconds())


def is_tilted(column: Column) -> bool:
    """Whether the column's name says that it is irradiance on an inclined plane."""
    return bool(_TILTED.search(f"{column.name} {column.description}"))


def is_component(column: Column) -> bool:
    """Whether the column's name says that it is the direct or the diffuse part alone."""
    return bool(_NOT_GLOBAL.search(column.name)) and not is_tilted(column)


def distance_km(latitude: Floats, longitude: Floats, site: Site) -> Floats:
    """Great-circle distance from the site."""
    north, own = np.radians(latitude), np.radians(site.latitude)
    across = np.cos(north) * np.cos(own) * np.cos(np.radians(longitude - site.longitude))
    return np.asarray(6371 * np.arccos(np.clip(np.sin(north) * np.sin(own) + across, -1, 1)))
