"""Sorts the files that a user names into the sections of a study, by their columns and names."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import polars as pl

from capfirm import reading
from capfirm.api.init import columns, words
from capfirm.api.init.candidates import Candidate, candidates, says
from capfirm.api.init.columns import GENERATOR_WORDS
from capfirm.api.init.interview import GENERATORS, Interview, Question
from capfirm.core.errors import InputError
from capfirm.reading.files import expand
from capfirm.reading.tables.opening import failures_of, open_table
from capfirm.settings.inputs import Layout, Metered, listed

_MOST_KINDS = 12  # of file names in a folder; with more, the names are no guide
_HUB_HEIGHTS_M = (40, 300)
_NIGHT_SHARE = 0.15  # of the best hour's mean output; PV has hours far below it
_FEWEST_DARK_ROWS = 0.35  # the share of zeros in which PV's nights show without reading the times


@dataclass
class Files:
    """Files that are taken to have the same columns."""

    patterns: list[str]  # that name them, from the current folder
    paths: list[Path]
    name: str  # whose words may say what they hold
    layout: Layout

    @cached_property
    def found(self) -> list[Candidate]:
        """The first file's columns; none if it cannot be opened, which is reported later."""
        with suppress(InputError), failures_of(self.paths[0]):
            return candidates([open_table(self.paths[0], self.layout, "pv", (), None)])
        return []

    @property
    def outputs(self) -> list[Candidate]:
        return columns.electric(self.found)

    @property
    def has_weather(self) -> bool:
        kinds = (columns.irradiance, columns.temperature, columns.wind_speeds)
        return any(likeliest(self.found) for likeliest in kinds)

    @property
    def is_market(self) -> bool:
        """Whether they hold prices. An exchange's volumes are in MW, but are called no output."""
        output = f"{words.GENERATION}|{words.WIND}|{words.POWER}|{words.OUTCOME}"
        is_priced = columns.prices(self.found) or (
            says(self.name, words.PRICE) and not self.outputs
        )
        return bool(is_priced) and not any(one.says(output) for one in self.outputs)

    @property
    def is_forecast(self) -> bool:
        if any(one.says(words.OUTCOME) for one in self.outputs):
            return False
        named = [one.says(words.FORECAST) for one in self.outputs]
        return bool(named and all(named)) or (
            says(self.name, words.FORECAST) and not says(self.name, words.OUTCOME)
        )

    @property
    def generators(self) -> list[str]:
        """The generators that the columns, or else the name of the files, speak of."""
        in_name = [name for name, own in GENERATOR_WORDS.items() if says(self.name, own)]
        in_columns = [
            name
            for name, own in GENERATOR_WORDS.items()
            if any(one.says(own) for one in self.outputs)
        ]
        has_turbine = any(one.says(words.TURBINE) for one in self.found)
        return in_columns or (in_name if len(in_name) == 1 else ["wind"] * has_turbine)


Sorted = dict[str, list[Files]]  # by section, such as "wind.forecast"


def sort_files(plant: str | None, others: Sequence[str], interview: Interview) -> Sorted:
    """The files of each section. `plant` names the output, and may name other files with it.

    `others` are weather unless they show otherwise. A generator without files is modelled.
    """
    sections: Sorted = {}
    for key, patterns in list(interview.values.items()):
        if key.endswith(".path"):
            given = listed(tuple(patterns) if isinstance(patterns, list | tuple) else str(patterns))
            files = Files(list(given), expand(tuple(given), Path(), key), "", Layout())
            sections[key.removesuffix(".path")] = [files]
    kinds = _kinds(plant, "pv", interview) if plant else []
    further = [_kinds(pattern, "weather", interview) for pattern in others]
    outputs: list[Files] = []
    for files in kinds:
        section = _section_of(files) if len(kinds) > 1 else None
        (sections.setdefault(section, []) if section else outputs).append(files)
    if kinds and not outputs:
        raise InputError(
            f"{plant} holds no output of a plant. Name the plant's files first or, if there is no "
            "plant yet, add --from-weather."
        )
    for files in (files for of_pattern in further for files in of_pattern):
        is_named_twice = any(files.paths == first.paths for first in kinds)
        section = "weather" if is_named_twice else _section_of(files, presumed="weather")
        (sections.setdefault(section, []) if section else outputs).append(files)
    _add_outputs(outputs, sections, interview)
    _settle_generators(sections, interview, is_modelled=plant is None)
    for pattern, parts in zip([plant or "", *others], [kinds, *further], strict=True):
        _name_as_given(pattern, parts, sections)
    return sections


def _kinds(pattern: str, section: str, interview: Interview) -> list[Files]:
    """The files of `pattern`, in sets whose names differ only in their numbers."""
    layout, root = interview.layout(section), Path(pattern).expanduser()
    paths = expand((pattern,), Path(), f"{section}.path")
    kinds: dict[Path, list[Path]] = {}
    for path in paths:
        inner = path.relative_to(root) if root.is_dir() else Path(path.name)
        kinds.setdefault(Path(re.sub(r"\d{2,}", "*", str(inner))), []).append(path)
    if not 1 < len(kinds) <= _MOST_KINDS:
        name = f"{root.name} {next(iter(kinds)) if len(kinds) == 1 else ''}"
        return [Files([pattern], paths, name, layout)]
    found, names = [], [kind.name for kind in kinds]
    for kind, own in kinds.items():
        inner_glob = f"**/{kind.name}" if names.count(kind.name) == 1 else kind.as_posix()
        patterns = [f"{root.as_posix()}/{inner_glob}"] if root.is_dir() else list(map(str, own))
        found.append(Files(patterns, own, str(kind), layout))
    return found


def _name_as_given(pattern: str, kinds: list[Files], sections: Sorted) -> None:
    """Keep the user's `pattern` in each section that took all of its files."""
    for section, own in sections.items():
        others = [files for files in own if not any(files is kind for kind in kinds)]
        if len(kinds) > 1 and len(own) - len(others) == len(kinds):
            paths = sorted(path for kind in kinds for path in kind.paths)
            sections[section] = [*others, Files([pattern], paths, "", kinds[0].layout)]


def _section_of(files: Files, presumed: str | None = None) -> str | None:
    """The section of files that hold weather or prices, or None for a generator's files."""
    if files.is_market and not (
        columns.irradiance(files.found) or columns.wind_speeds(files.found)
    ):
        return "market"
    if not files.outputs:
        return "weather" if files.has_weather else None if files.is_forecast else presumed
    is_farm = files.generators == ["wind"] and not files.is_forecast
    return presumed if files.has_weather and not is_farm else None


def _add_outputs(outputs: list[Files], sections: Sorted, interview: Interview) -> None:
    """Put each set of files under its generators, or under their forecasts."""
    forecasts = [files for files in outputs if files.is_forecast]
    measured = [files for files in outputs if not files.is_forecast]
    if not measured and not sections.keys() & GENERATOR_WORDS.keys():
        measured, forecasts = forecasts, []
    weather = [one for files in sections.get("weather", []) for one in files.found]
    only_wind = bool(columns.wind_speeds(weather)) and not columns.irradiance(weather)
    for files in measured:
        has_pv = any(other.generators == ["pv"] for other in measured if other is not files)
        for generator in _generators_of(files, interview, "wind" in sections, only_wind or has_pv):
            sections.setdefault(generator, []).append(files)
    present = [name for name in GENERATOR_WORDS if name in sections]
    for files in forecasts:
        if not files.generators and len(present) > 1:
            raise InputError(
                f"{files.paths[0]} seems to be a forecast, but does not say of which generator. "
                "Give it as --set pv.forecast.path=FILE or --set wind.forecast.path=FILE instead."
            )
        for generator in files.generators or present:
            if generator in present:
                sections.setdefault(f"{generator}.forecast", []).append(files)


def _generators_of(
    files: Files, interview: Interview, has_wind: bool, is_wind_likely: bool
) -> list[str]:
    """The generators whose output is in `files`. With no sign of wind, it is PV.

    `has_wind` says that other files hold the wind, and `is_wind_likely` that they point to it.
    """
    values, named = interview.values, files.generators
    wanted = GENERATORS.get(values.get("generators", ""), ())
    asks_for_wind = "wind" in wanted or interview.has_keys("wind")
    if len(named) > 1 and not asks_for_wind:
        if "pv.power" in values:
            return ["wind" if says(str(values["pv.power"]), words.WIND) else "pv"]
        if any(one.says(words.OTHER_PLANTS) for one in files.found):  # a whole grid's mix
            interview.hints["wind"] = "The files also hold wind. To bid it, add --generators both."
            return ["pv"]
    if (
        "wind.power" in values
        and not has_wind
        and any(one.name in listed(values["wind.power"]) for one in files.found)
    ):
        return list(dict.fromkeys([*named, *["pv"] * ("pv.power" in values), "wind"]))
    if named or len(wanted) == 1:
        return named or list(wanted)
    if has_wind or not _runs_at_night(files, interview):
        return ["pv"]
    if asks_for_wind or is_wind_likely or columns.wind_speeds(files.found):
        return ["wind"]
    why = f"The output in {files.paths[0].name} goes on through the night, as wind's does."
    interview.ask(Question("generators", why, ("wind", "both", "pv")))
    return ["pv" if values.get("generators") == "pv" else "wind"]


def _runs_at_night(files: Files, interview: Interview) -> bool:
    """Whether there is output in every hour of the day."""
    given = listed(interview.values.get("pv.power"))
    best = [one for one in files.found if one.name in given] or columns.output(files.found, "wind")
    if not best or (best[0].values <= 0).mean() > _FEWEST_DARK_ROWS:
        return False
    keys = {"power": best[0].name, "unit": "kWh" if best[0].is_counter else "kW", "repeats": "sum"}
    for order in (None, "day-first", "month-first"):  # any order gives the same hours
        layout = files.layout.model_dump() | {"timezone": "UTC", "date_order": order}
        with suppress(InputError):
            [file] = reading.read(files.paths[:1], Metered(**layout | keys), interview.site())
            by_hour = file.frame.drop_nulls().group_by(pl.col("interval_start").dt.hour())
            means = by_hour.agg(pl.col("value").clip(0).mean())["value"].to_numpy()
            return len(means) == 24 and means.min() > _NIGHT_SHARE * means.max()
    return False


def _settle_generators(sections: Sorted, interview: Interview, is_modelled: bool) -> None:
    """Drop the generators that are not wanted, and find a source for those that are."""
    measured = [name for name in GENERATOR_WORDS if name in sections]
    weather = [one for files in sections.get("weather", []) for one in files.found]
    wanted = {*measured, *(name for name in GENERATOR_WORDS if interview.is_modelled(name))}
    if is_modelled:
        wanted |= _modelled_generators(weather, measured, interview)
    if "generators" in interview.values:
        wanted = set(GENERATORS[interview.values["generators"]])
    elif interview.has_keys("wind"):
        wanted.add("wind")
    dropped = [sections.pop(name) for name in measured if name not in wanted]
    for name in GENERATOR_WORDS:
        if name not in wanted:
            sections.pop(f"{name}.forecast", None)
        elif name in measured:
            continue
        elif measured and not interview.is_modelled(name) and (dropped or not weather):
            sections[name] = dropped[0] if dropped else sections[measured[0]]
        else:
            interview.infer(f"{name}.from_weather", True, "modelled, which hides forecast errors")
    if wanted == {"wind"}:
        interview.rename_section("pv", "wind")
    if "wind" in sections and "weather" not in sections:
        speeds = (one for files in sections["wind"] for one in columns.wind_speeds(files.found))
        if "weather.wind_speed" in interview.values or any(
            one.says(words.FORECAST) for one in speeds
        ):
            sections["weather"] = sections["wind"]


def _modelled_generators(
    weather: list[Candidate], measured: list[str], interview: Interview
) -> set[str]:
    """What to model where there is no plant: PV, unless the weather or the user says wind."""
    speeds = columns.wind_speeds(weather)
    has_light = columns.irradiance(weather) or "weather.irradiance" in interview.values
    if (speeds or "weather.wind_speed" in interview.values) and not has_light:
        return {"wind"}
    if "weather.wind_speed" in interview.values:
        return {"pv", "wind"}
    low_m, high_m = _HUB_HEIGHTS_M
    if not measured and any(low_m <= columns.height_m(one) <= high_m for one in speeds):
        why = "The weather also has wind speeds at a turbine's height."
        interview.offer(Question("generators", why, tuple(GENERATORS)))
        interview.hints["wind"] = f"{why} To bid wind, add --generators both, or wind."
    return {"pv"}
