"""What any file may say about itself: in its preamble, its names or a column of units."""

import re
from zoneinfo import ZoneInfo

from capfirm.reading.cells import parse_offset
from capfirm.reading.tables.table import Column, Table, plain
from capfirm.reading.units import parse_unit, split_unit
from capfirm.settings.inputs import Label

Zone = str | int  # an IANA name, or fixed seconds east of UTC

_TILTED = re.compile(
    r"(?<![a-z])(poa|gti|gii)|globinc|globeff|g[bdr]?\(i\)|tilt|inclin|in.?plane|plane.of.array"
    r"|geneigt",
    re.I,
)
_NOT_GLOBAL = re.compile(
    r"(?<![a-z])(dni|dhi|bhi|bni|dif)(?![a-z])|diffuse|diffhor|direct|beam|g[bd]\([nh]\)", re.I
)
_ZONE_NAMES = (
    "datatimezone", "timezone", "tz", "fuseau", "fuseauhoraire", "zeitzone", "zonahoraria",
)  # fmt: skip
_ZONE_REMARK = re.compile(
    r"(?:time reference\W+|(?:times|timestamps?|dates|heures) (?:are |sont )?[ie]n )(.{,40})", re.I
)
_HOURS = re.compile(r"[-+]?(1[0-4]|0?\d)(\.\d+)?")
_STANDARD_HOURS = {"EST": -5, "MST": -7, "PST": -8, "HST": -10}  # as NREL heads a time of day
_SEASONAL_ZONES = {  # as ENTSO-E heads its times
    "CET/CEST": "Europe/Brussels",
    "MEZ/MESZ": "Europe/Berlin",
    "WET/WEST": "Europe/Lisbon",
    "EET/EEST": "Europe/Athens",
}
_LABEL_WORDS: dict[str, Label] = {
    **dict.fromkeys(("start", "starting", "beginning"), "start"),
    **dict.fromkeys(("end", "ending"), "end"),
    **dict.fromkeys(("middle", "centre", "center"), "instant"),
}
_EDGE, _STEP = "|".join(_LABEL_WORDS), "(?:interval|hour|time ?step|averaging period)"
_LABEL_REMARK = re.compile(
    rf"(?:stamp|label|times?\b).{{0,40}}?\b(?:({_EDGE}) of (?:the |each )?{_STEP}"
    rf"|{_STEP}[ -]({_EDGE})\b)",
    re.I,
)
_UNIT_NAMES = ("unit", "units", "unite", "einheit", "unidad", "unita", "eenheid", "uom")
_VALUE_NAMES = ("value", "valeur", "wert", "valor", "valore", "waarde", "volume", "reading")


def number(table: Table, start: str) -> float | None:
    """The number that starts the first fact whose name starts with the pattern `start`."""
    for key, value in table.facts.items():
        if re.match(start, key) and (match := re.match(r"[-+]?\d+([.,]\d+)?", value)):
            return float(match[0].replace(",", "."))
    return None


def place(table: Table) -> tuple[float, float] | None:
    """The latitude and longitude that the file is for."""
    latitude, longitude = number(table, "latitude|lat$"), number(table, "longitude|long?$")
    if latitude is None or longitude is None or abs(latitude) > 90 or abs(longitude) > 180:
        return None
    return latitude, longitude


def rating_kw(table: Table) -> float | None:
    """The rating of the plant that PVGIS or PVWatts simulated."""
    keys = ("nominalpowerofthepvsystem", "peakpower", "dcsystemsizekw")
    return next(filter(None, (number(table, key) for key in keys)), None)


def legend(table: Table, column: Column) -> str:
    """The preamble's line about `column`, such as '# GHI - Global irradiation [Wh/m2]'."""
    start = rf"^[#\d. ]*{re.escape(column.name)}(?:[.:] | - | {{2,}})"
    line = re.search(start + "(.*)", table.preamble, re.M)
    return line[1] if line else ""


def stated_unit(table: Table, column: Column) -> str | None:
    """The unit in the legend of `column`; for a bare 'Value', the one under the name 'Unit'."""
    if text := legend(table, column):
        return split_unit(text.replace("/hr", "/m2"))[1]  # NASA POWER writes MJ/hr for MJ/m²
    if plain(column.name) not in _VALUE_NAMES:
        return None
    texts = {table.facts[name] for name in _UNIT_NAMES if name in table.facts}
    texts.update(*(other.cells for other in table.columns if plain(other.name) in _UNIT_NAMES))
    stated = set(map(parse_unit, texts))
    return stated.pop() if len(stated) == 1 else None


def stated_blanks(table: Table, column: Column) -> list[float]:
    """The numbers that the legend of `column` says stand for a blank."""
    return [*map(float, re.findall(r"no data value (-\d+)", legend(table, column)))]


def stated_label(table: Table) -> Label | None:
    """What the preamble says that the stamps mark, as in 'Time stamps: end of interval'."""
    remarks = _LABEL_REMARK.findall(table.preamble)
    labels = {_LABEL_WORDS[(before or after).lower()] for before, after in remarks}
    return labels.pop() if len(labels) == 1 else None


def stated_zone(table: Table) -> Zone | None:
    """The zone that the preamble, or a column of zones, gives for the stamps."""
    if (offset_s := number(table, "utcoffsetseconds")) is not None:
        return int(offset_s)
    for key in _ZONE_NAMES:
        if key in table.facts:
            # Beside a place, as in files of weather, a bare number is the hours east of UTC.
            is_hours = place(table) and _HOURS.fullmatch(table.facts[key])
            return round(3600 * float(is_hours[0])) if is_hours else parse_zone(table.facts[key])
    for column in table.columns:
        if plain(column.name) in _ZONE_NAMES and len(set(column.cells)) == 1:
            # An offset or an abbreviation may change further down, with the season.
            return parse_zone(column.cells[0]) if re.search("^UTC$|/", column.cells[0]) else None
    reference = _ZONE_REMARK.search(table.preamble)
    if not reference:
        return None
    if "solar time" in reference[1].lower():
        raise table.error("the stamps are in solar time, which no clock keeps. Fetch them in UTC.")
    first_word = re.split(r"(?<![+-]) (?![+-])", reference[1])[0]  # not "local time, never UTC"
    return 0 if first_word.lower() == "universal" else zone_in_name(first_word)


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
    if hours := _STANDARD_HOURS.get(name.strip()):
        return hours * 3600
    if pair := next((pair for pair in _SEASONAL_ZONES if pair in name.upper()), None):
        return _SEASONAL_ZONES[pair]
    if re.search(r"(?<![A-Za-z])(TU|UT)(?![A-Za-z+-])", name):
        return 0
    match = re.search(
        r"(?i:(?<![a-z])|(?<=time)|(?<=date))(?i:utc|gmt)(\s*[+-]\d{1,2}(:?\d\d|\.\d+)?)?(?![a-z])"
        r"|[A-Z][a-z]+/[A-Z][A-Za-z_]+",
        name,
    )
    if match and "." in match[0]:  # UTC+5.5
        return round(float(match[1]) * 3600)
    return parse_zone(match[0]) if match else None


def is_local(column: Column) -> bool:
    """Whether the column's name says that it holds the site's own time."""
    return bool(re.search("lo[ck]al", column.name, re.I))


def is_tilted(column: Column) -> bool:
    """Whether the column's name says that it is irradiance on an inclined plane."""
    return bool(_TILTED.search(f"{column.name} {column.description}"))


def is_component(column: Column) -> bool:
    """Whether the column's name says that it is the direct or the diffuse part alone."""
    return bool(_NOT_GLOBAL.search(column.name)) and not is_tilted(column)
