"""Looks at each section's files, infers the columns and the site, and asks for the rest."""

import json
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from capfirm.api.init import columns
from capfirm.api.init.candidates import Candidate, candidates
from capfirm.api.init.interview import Interview, Question
from capfirm.api.init.trial import read_until_settled
from capfirm.core.errors import InputError
from capfirm.reading import FileReadings, declared, units
from capfirm.reading.errors import FileError, NoRowsError
from capfirm.reading.formats import recognise
from capfirm.reading.modelled import wind_height_m
from capfirm.reading.tables.opening import failures_of, open_table
from capfirm.reading.tables.table import Table, quoted
from capfirm.settings.inputs import listed

Paths = dict[str, list[Path]]  # by section

_FILES_OPENED = 6  # from each end of a folder, to list the columns
_COLUMN_KEYS = ("power", "irradiance", "temperature", "wind_speed", "price")
_WEATHER_KEYS = {"pv": "weather.irradiance", "wind": "weather.wind_speed"}
_ADDING = 'To add up several, give a list: ["A", "B"].'


def survey(paths: Paths, interview: Interview) -> dict[str, list[FileReadings]]:
    """Fill in the keys of the draft, and return the files as those keys read them."""
    generators = [name for name in _WEATHER_KEYS if name in paths or interview.is_modelled(name)]
    interview.expected |= {f"{name}.power" for name in generators if name in paths}
    if "weather" in paths:
        interview.expected |= {_WEATHER_KEYS[name] for name in generators}
    if "market" in paths:
        interview.expected.add("market.price")
    tables = {section: _open(paths[section], section, interview) for section in paths}
    for section, opened in tables.items():
        _take_facts(opened[0], section, interview)
    for key in ("latitude", "longitude", "timezone", "capacity_kw"):
        interview.ask(Question(f"site.{key}"))
    found = {section: _columns_of(opened) for section, opened in tables.items()}
    for name in generators:
        if name in paths:
            _choose_output(name, found[name], "weather" in paths, interview)
            _choose_forecast(name, found, len(generators) > 1, interview)
            if f"{name}.forecast" not in paths and interview.has_keys(f"{name}.forecast"):
                paths[f"{name}.forecast"] = paths[name]
    if "weather" in paths:
        _choose_weather(found["weather"], generators, interview)
    if "market" in paths:
        _choose_price(found["market"], tables["market"], interview)
    else:
        _hint_at_prices([one for own in found.values() for one in own], interview)
    interview.complete_plane()
    files = {}
    for section in sorted(paths):  # a generator comes before its forecast
        try:
            files[section] = read_until_settled(
                paths[section], section, found.get(section, []), interview
            )
        except InputError:
            if not interview.open:  # otherwise a stand-in may be to blame
                raise
    interview.close()
    return files


def _open(paths: list[Path], section: str, interview: Interview) -> list[Table]:
    given = (interview.values.get(f"{section}.{key}") for key in _COLUMN_KEYS)
    names = [name for value in given for name in listed(value)]
    tables = []
    for path in dict.fromkeys(paths[:_FILES_OPENED] + paths[-_FILES_OPENED:]):
        try:
            with failures_of(path):
                tables.append(open_table(path, interview.layout(section), section, names, None))
        except FileError as error:
            if not error.key:
                raise
            interview.ask(Question(error.key, str(error), error.choices))
            return _open(paths, section, interview)
        except NoRowsError:
            if not tables and path == paths[-1]:
                raise
    return tables


def _columns_of(tables: Sequence[Table]) -> list[Candidate]:
    if found := candidates(tables):
        return found
    raise tables[0].error("no column holds numbers other than zero. Export the readings again.")


def _take_facts(table: Table, section: str, interview: Interview) -> None:
    stated = f"stated in {table.path.name}"
    if place := declared.place(table):
        interview.infer("site.latitude", round(place[0], 4), stated)
        interview.infer("site.longitude", round(place[1], 4), stated)
    if section == "weather" and (height_m := declared.number(table, "hubheight")):
        interview.infer("weather.wind_height_m", height_m, stated)
    if section == "pv" and (rating_kw := declared.rating_kw(table)):
        interview.infer("pv.capacity_kw", rating_kw, f"{stated}; the output is rescaled")
    tilt, from_south = declared.number(table, "slope"), declared.number(table, "azimuth")
    if recognise(table).name == "PVGIS" and tilt is not None and from_south is not None:
        interview.infer("site.tilt_deg", tilt, stated)
        interview.infer("site.azimuth_deg", (from_south + 180) % 360, stated)


def _choose(
    key: str, best: list[Candidate], found: list[Candidate], interview: Interview, why: str = ""
) -> None:
    """Take the one best column, or ask."""
    others = [one for one in found if one not in best]
    if len(best) == 1:
        interview.infer(
            key, best[0].name, f"the likeliest of {len(found)} columns" if others else ""
        )
    else:
        interview.ask(Question(key, why, [one.name for one in best + others]))


def _choose_output(
    generator: str, found: list[Candidate], has_weather: bool, interview: Interview
) -> None:
    key, best, why = f"{generator}.power", columns.output(found, generator), _ADDING
    names = [one.name for one in best]
    if columns.are_numbered_devices(best):
        interview.infer(key, names, f"the {len(best)} numbered columns, added up")
    if best and best == columns.pv_shares(found):
        listing = json.dumps(names, ensure_ascii=False)
        why = f"The PV seems split by where it went. To add it up, give '{listing}'."
    is_light = any(one.unit in units.IRRADIANCE or one.says("^ghi$|^ssrd$") for one in found)
    is_weather = is_light or (columns.wind_speeds(found) and not columns.electric(found))
    if is_weather and not has_weather:
        why += " If this is weather and there is no plant yet, add --from-weather instead."
    _choose(key, best, found, interview, why)


def _choose_forecast(
    generator: str, found: dict[str, list[Candidate]], is_hybrid: bool, interview: Interview
) -> None:
    """Find the user's own forecast: in its own files, or else beside the output."""
    section = f"{generator}.forecast"
    key, outputs = f"{section}.power", listed(interview.value(f"{generator}.power"))
    available = found.get(section, found[generator])
    named = [one for one in columns.forecasts(available, generator) if one.name not in outputs]
    best = [one for one in named if columns.is_of_the_same_plant(one, outputs)]
    if section in found:
        if best or not {one.name for one in available} >= set(outputs):
            _choose(
                key, best or named or columns.output(available, generator), available, interview
            )
    elif len(best) == 1 and (not is_hybrid or _is_of(best[0], generator, found)):
        reason = "called a forecast; remove this section unless it was made before the deadline"
        interview.infer(key, best[0].name, reason)
    elif named and key not in interview.values:
        interview.hints[section] = (
            f"Is one of {quoted([one.name for one in named])} your own day-ahead forecast? "
            f'Then add forecast = {{ power = "COLUMN" }} to [{generator}].'
        )
    stated = {one.unit for one in available if one.name == interview.values.get(key)} - {None}
    if stated and f"{generator}.unit" in interview.values:
        interview.infer(f"{section}.unit", stated.pop(), "as the file states")


def _is_of(forecast: Candidate, generator: str, found: dict[str, list[Candidate]]) -> bool:
    """Whether a hybrid's forecast column names its generator, or is only in that one's files."""
    shared = all(
        forecast.name in [one.name for one in found.get(name, [])] for name in _WEATHER_KEYS
    )
    return forecast.says(columns.GENERATOR_WORDS[generator]) or not shared


def _choose_price(found: list[Candidate], tables: list[Table], interview: Interview) -> None:
    """Prefer a name that all the files answer to, as both 'MCP' and 'MCP (Rs/MWh)' do to 'MCP'."""
    best = columns.prices(found)
    with suppress(FileError):
        best = [one for one in best if None not in (own.find(one.name) for own in tables)] or best
    _choose("market.price", best, found, interview)


def _hint_at_prices(found: list[Candidate], interview: Interview) -> None:
    """A price beside the output or the weather may be a tariff, so it is not taken unasked."""
    if names := [one.name for one in found if units.is_price(one.unit)]:
        interview.hints["market"] = (
            f"If {names[0]!r} is the market price for a surplus, name its file with --market."
        )


def _choose_weather(found: list[Candidate], generators: list[str], interview: Interview) -> None:
    """A hybrid's weather may serve one generator only, unless the other is modelled from it."""
    hub_height_m = interview.values.get("wind.hub_height_m", 100)
    best = {"pv": columns.irradiance(found), "wind": columns.wind_speeds(found, hub_height_m)}
    served = [
        name
        for name in generators
        if best[name] or interview.is_modelled(name) or _WEATHER_KEYS[name] in interview.values
    ] or generators[:1]
    interview.expected -= {key for name, key in _WEATHER_KEYS.items() if name not in served}
    if "pv" in served:
        _choose_irradiance(best["pv"], found, interview)
        if air := columns.temperature(found):
            _choose("weather.temperature", air, found, interview)
    if "wind" in served:
        _choose_wind(best["wind"], found, interview)


def _choose_irradiance(best: list[Candidate], found: list[Candidate], interview: Interview) -> None:
    key, names = "weather.irradiance", [one.name for one in best]
    if key not in interview.values and names == ["Gb(i)", "Gd(i)", "Gr(i)"]:
        interview.infer(key, names, "the direct, diffuse and reflected parts, added up")
        if "site.tilt_deg" in interview.reasons:
            interview.infer("weather.tilted", True, "on the plane that the file states")
    _choose(key, best, found, interview)


def _choose_wind(best: list[Candidate], found: list[Candidate], interview: Interview) -> None:
    key = "weather.wind_speed"
    if columns.are_components(best):
        interview.infer(key, [one.name for one in best], "the eastward and northward components")
    _choose(key, best, found, interview, 'For two components, give a list: ["u100", "v100"].')
    for speed in (one for one in found if one.name == interview.values.get(key)):
        if len(directions := columns.wind_direction(found, speed)) == 1:
            interview.infer("weather.wind_direction", directions[0].name, "it goes with that speed")
    if interview.is_modelled("wind") and key in interview.values:
        weather = interview.study().weather
        assert weather
        try:
            interview.infer("weather.wind_height_m", wind_height_m(weather), "in the column's name")
        except InputError:
            interview.ask(Question("weather.wind_height_m", "The column's name does not say."))
