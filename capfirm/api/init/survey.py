"""Looks at the files, infers what they tell, and asks for the rest."""

import json
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import time
from pathlib import Path

import polars as pl

from capfirm import reading
from capfirm.api.init import columns
from capfirm.api.init.columns import Candidate
from capfirm.api.init.interview import Interview, Question
from capfirm.api.init.solar_clock import infer_clock
from capfirm.core.errors import InputError
from capfirm.core.time_zones import local_times
from capfirm.reading import FileReadings, declared, units
from capfirm.reading.errors import FileError, NoRowsError
from capfirm.reading.formats import recognise
from capfirm.reading.series.points import RULES
from capfirm.reading.tables.opening import failures_of, open_table
from capfirm.reading.tables.table import Table, quoted
from capfirm.settings.inputs import listed

Paths = dict[str, list[Path]]  # by section

_FILES_OPENED = 6  # from each end of a folder, to list the columns
_PEAK_SHARES = (0.15, 1.3)  # of its rating, between which a plant's peak lies


def survey(paths: Paths, interview: Interview) -> dict[str, list[FileReadings]]:
    """Fill in the keys of the draft, and return the files as those keys read them."""
    paths = _set_weather_apart(paths, interview)
    tables = {section: _open(paths[section], section, interview) for section in paths}
    for section, opened in tables.items():
        _take_facts(opened[0], section, interview)
    for key in ("latitude", "longitude", "timezone", "capacity_kw"):
        interview.ask(Question(f"site.{key}"))
    if "pv" in paths:
        _choose("pv.power", columns.output, tables["pv"], interview)
    if "weather" in paths:
        _choose("weather.irradiance", columns.irradiance, tables["weather"], interview)
        _choose("weather.temperature", columns.temperature, tables["weather"], interview)
    _complete_plane(interview)
    files = {}
    for section in paths:
        try:
            files[section] = _read(paths[section], section, interview)
        except InputError:
            if not interview.open:  # otherwise a stand-in may be to blame
                raise
    interview.close()
    return files


def _set_weather_apart(paths: Paths, interview: Interview) -> Paths:
    """Take the files of weather alone out of a folder that was given for the PV."""
    folder = interview.values.get("pv.path")
    kinds: dict[str, list[Path]] = {}  # files whose names differ only in their numbers
    for path in paths.get("pv", []):
        kinds.setdefault(re.sub(r"\d{2,}", "*", path.name), []).append(path)
    if (
        "weather" in paths
        or not 1 < len(kinds) <= _FILES_OPENED
        or re.search(r"[*?[]", str(folder))
    ):
        return paths
    parts: Paths = {"pv": [], "weather": []}
    patterns: dict[str, list[str]] = {"pv": [], "weather": []}
    for name, files in kinds.items():
        section = "pv"
        with suppress(InputError):
            found = columns.candidates(_open(files[:1], "pv", interview))
            section = "weather" if columns.are_weather_alone(found) else "pv"
        parts[section] += files
        patterns[section].append(f"{folder}/**/{name}")
    if not all(parts.values()):
        return paths
    for section, own in patterns.items():
        interview.values[f"{section}.path"] = own if len(own) > 1 else own[0]
        interview.reasons[f"{section}.path"] = "the folder holds both PV and weather"
    return {section: sorted(files) for section, files in parts.items()}


def _open(paths: list[Path], section: str, interview: Interview) -> list[Table]:
    source = getattr(interview.study(), section)
    keys = ("power",) if section == "pv" else ("irradiance", "temperature")
    names = [name for key in keys for name in listed(getattr(source, key))]
    tables = []
    for path in dict.fromkeys(paths[:_FILES_OPENED] + paths[-_FILES_OPENED:]):
        try:
            with failures_of(path):
                tables.append(open_table(path, source, section, names, None))
        except FileError as error:
            if not error.key:
                raise
            interview.ask(Question(error.key, str(error), error.choices))
            return _open(paths, section, interview)
        except NoRowsError:
            if not tables and path == paths[-1]:
                raise
    return tables


def _take_facts(table: Table, section: str, interview: Interview) -> None:
    stated = f"stated in {table.path.name}"
    if place := declared.place(table):
        interview.infer("site.latitude", round(place[0], 4), stated)
        interview.infer("site.longitude", round(place[1], 4), stated)
    if section == "pv" and (rating_kw := declared.rating_kw(table)):
        interview.infer("pv.capacity_kw", rating_kw, f"{stated}; the output is rescaled")
    tilt, from_south = declared.number(table, "slope"), declared.number(table, "azimuth")
    if recognise(table).name == "PVGIS" and tilt is not None and from_south is not None:
        interview.infer("site.tilt_deg", tilt, stated)
        interview.infer("site.azimuth_deg", (from_south + 180) % 360, stated)


def _choose(
    key: str,
    likeliest: Callable[[list[Candidate]], list[Candidate]],
    tables: Sequence[Table],
    interview: Interview,
) -> None:
    if key in interview.values:
        return
    found = columns.candidates(tables)
    best = [one.name for one in likeliest(found)]
    others = [one.name for one in found if one.name not in best]
    if not found:
        raise tables[0].error("no column holds numbers other than zero. Export the readings again.")
    if len(best) == 1:
        interview.infer(key, best[0], f"the likeliest of {len(found)} columns" if others else "")
    elif best == ["Gb(i)", "Gd(i)", "Gr(i)"]:
        interview.infer(key, best, "the direct, diffuse and reflected parts, added up")
        if "site.tilt_deg" in interview.reasons:
            interview.infer("weather.tilted", True, "on the plane that the file states")
    elif best or key != "weather.temperature":
        adding = 'To add up several, give a list: ["A", "B"].' if key == "pv.power" else ""
        if key == "pv.power" and best and best == [one.name for one in columns.pv_shares(found)]:
            listing = json.dumps(best, ensure_ascii=False)
            adding = f"The PV seems split by where it went. To add it up, give '{listing}'."
        if key == "pv.power" and "weather.path" not in interview.values and _is_weather(found):
            adding += " If this is weather and there is no plant yet, add --from-weather instead."
        interview.ask(Question(key, adding, best + others))


def _is_weather(found: list[Candidate]) -> bool:
    return any(one.unit in units.IRRADIANCE or one.says("^ghi$|^ssrd$") for one in found)


def _complete_plane(interview: Interview) -> None:
    plane = ("site.tilt_deg", "site.azimuth_deg")
    if interview.values.get("weather.tilted") or any(key in interview.values for key in plane):
        for key in plane:
            interview.ask(Question(key))


def _read(paths: list[Path], section: str, interview: Interview) -> list[FileReadings]:
    """Read the files, asking whenever a key would settle a refusal."""
    while True:
        try:
            files = _read_once(paths, section, interview)
            break
        except FileError as error:
            if not error.key or error.key in interview.values or error.key in interview.open:
                raise
            if error.key.endswith("repeats") and "site.timezone" in interview.open:
                raise  # it may be the hour that the site's clock repeats
            if error.key == "weather.issued":
                interview.infer(error.key, error.choices[0], "the file holds several forecasts")
            elif error.key != "pv.unit":
                interview.ask(Question(error.key, str(error), error.choices))
            elif not _infer_unit(paths, interview):
                column = quoted(listed(interview.study().pv.power))
                named = "" if "pv.power" in interview.open else f" for {column}"
                why = f"The file does not state it{named}."
                interview.ask(Question(error.key, why, error.choices))
            _complete_plane(interview)
    if _marks_ends(files, section, interview):
        interview.infer(f"{section}.label", "end", "whole days, from a step after midnight")
        files = _read_once(paths, section, interview)
    is_placed = not interview.open.keys() & {
        "site.longitude",
        "site.timezone",
        "weather.irradiance",
    }
    if section == "weather" and is_placed and infer_clock(paths, files, interview):
        files = _read_once(paths, section, interview)
    if _files_disagree(files):
        why = "The files overlap and give different values. They are taken in order of name."
        if section == "weather":
            why += " If they are successive forecasts, give weather.issued instead."
        interview.ask(Question(f"{section}.repeats", why, RULES))
    if section == "pv" and not interview.open.keys() & {"pv.power", "pv.unit", "site.capacity_kw"}:
        share = _peak_kw(files) / _rating_kw(interview)
        if not _PEAK_SHARES[0] < share < _PEAK_SHARES[1]:
            why = (
                f"They peak at {_peak_kw(files):.4g} kW, which does not fit a rating of "
                f"{_rating_kw(interview):g} kW. If they are of that plant, check the unit."
            )
            interview.ask(Question("pv.capacity_kw", why))
    return files


def _read_once(paths: list[Path], section: str, interview: Interview) -> list[FileReadings]:
    study = interview.study()
    return reading.read(paths, getattr(study, section), study.site)


def _infer_unit(paths: list[Path], interview: Interview) -> bool:
    """Take the one unit in which the peak fits the rating, if the name rules out the other kind."""
    if interview.open.keys() & {"pv.power", "site.capacity_kw"}:
        return False
    study = interview.study()
    is_power, is_energy = columns.kind_in_name(" ".join(listed(study.pv.power)))
    with suppress(InputError):
        files = reading.read(paths, study.pv.model_copy(update={"unit": "kWh"}), study.site)
        if files[0].memory.get("cumulative") == "true":  # a running total, whatever it is called
            is_power, is_energy = False, True
        # Energy over half an hour or less cannot pass for a power of two thirds of the rating.
        least = _PEAK_SHARES[0] if is_power != is_energy else 0.65
        kind = units.ENERGY if is_energy and not is_power else units.POWER
        if kind is units.POWER:
            files = reading.read(paths, study.pv.model_copy(update={"unit": "kW"}), study.site)
        peak = _peak_kw(files)
        for unit, scale in list(kind.items())[:3]:
            if least < (share := peak * scale / _rating_kw(interview)) < _PEAK_SHARES[1]:
                reason = f"in {unit} the peak is {share:.0%} of the rating"
                interview.infer("pv.unit", unit, reason)
                return True
    return False


def _rating_kw(interview: Interview) -> float:
    study = interview.study()
    return study.pv.capacity_kw or study.site.capacity_kw


def _peak_kw(files: list[FileReadings]) -> float:
    """The highest output, spikes aside."""
    return pl.concat([file.frame["value"] for file in files]).quantile(0.995) or 0.0


def _marks_ends(files: list[FileReadings], section: str, interview: Interview) -> bool:
    """Whether stamps taken for starts by default run from, say, 00:15 to a midnight."""
    if not all(file.starts_assumed for file in files):
        return False
    study = interview.study()
    zone = getattr(study, section).timezone or study.site.timezone
    starts = pl.concat([file.frame["interval_start"] for file in files]).unique().sort()
    if len(starts) < 24:
        return False
    first, second, last = local_times(starts.gather([0, 1, -1]), zone)
    return (first - (second - first)).time() == last.time() == time()


def _files_disagree(files: list[FileReadings]) -> bool:
    if len(files) < 2:
        return False
    value = pl.col("value")
    spreads = (
        pl.concat([file.frame for file in files])
        .group_by(pl.exclude("value"))
        .agg(differs=value.max() - value.min() > 1e-6 + 1e-3 * value.max().abs())
    )
    return spreads["differs"].any()
