"""Reads a section's files with the keys so far, and settles the keys that the reading shows."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import time
from pathlib import Path
from typing import Any

import polars as pl

from capfirm import reading
from capfirm.api.init import columns, words
from capfirm.api.init.candidates import Candidate, says
from capfirm.api.init.interview import Interview, Question, parse_value
from capfirm.api.init.solar_clock import infer_clock
from capfirm.core.errors import InputError
from capfirm.core.time_zones import local_times
from capfirm.reading import FileReadings, units
from capfirm.reading.errors import FileError
from capfirm.reading.series.points import RULES
from capfirm.reading.tables.captions import ABOVE_THE_TABLE, FILE_NAME
from capfirm.reading.tables.table import quoted
from capfirm.settings.inputs import Archive, Output, listed

# The shares of its rating between which a plant's peak lies. One generator of a hybrid is seldom
# as large as the connection, so there the peak must come closer.
_PEAK_SHARES = (0.15, 1.3)
_LOWEST_PEAK_SHARE_OF_HYBRID = 0.6
# Energy over half an hour or less cannot pass for a power of this share of the rating.
_LOWEST_PEAK_SHARE_OF_UNKNOWN_KIND = 0.65


def read_until_settled(
    paths: list[Path], section: str, found: list[Candidate], interview: Interview
) -> list[FileReadings]:
    """The files of `section`, whose columns are `found`, as the draft reads them in the end."""
    trial = _Trial(paths, section, interview)
    files = trial.read()
    if isinstance(trial.source, Archive):
        files = trial.with_issue_times(files)
    files = trial.with_label(files)
    if section == "weather":
        files = trial.with_solar_clock(files, columns.irradiance(found))
    if trial.source.repeats != "sum" and _files_disagree(files):
        why = "The files overlap and give different values. They are taken in order of name."
        if section in ("pv", "wind"):
            why += ' For a file of each inverter or turbine, give "sum".'
        if isinstance(trial.source, Archive):
            why += (
                f' If they are successive forecasts, give {section}.issued="{FILE_NAME}" instead.'
            )
        rules = [rule for rule in RULES if rule != "sum" or isinstance(trial.source, Output)]
        interview.ask(Question(f"{section}.repeats", why, rules))
    if section in ("pv", "wind"):
        trial.check_rating(files)
    return files


class _Trial:
    """One section's files, read again whenever a key changes."""

    def __init__(self, paths: list[Path], section: str, interview: Interview):
        self.paths, self.section, self.interview = paths, section, interview

    @property
    def source(self) -> Any:
        return self.interview.study().sources[self.section]

    def read_with(self, **keys: Any) -> list[FileReadings]:
        study, source = self.interview.study(), self.source.model_copy(update=keys)
        return reading.read(self.paths, source, study.site, None, self.section, study.currency)

    def read(self) -> list[FileReadings]:
        """Read the files, asking whenever a key would settle a refusal."""
        interview = self.interview
        while True:
            try:
                return self.read_with()
            except FileError as error:
                key = error.key
                if not key or key in interview.values or key in interview.open:
                    raise
                if key.endswith("repeats") and "site.timezone" in interview.open:
                    raise  # it may be the hour that the site's clock repeats
                if key.endswith(".issued"):
                    interview.infer(key, error.choices[0], "the file holds several forecasts")
                elif key == "market.only_rows" and len(main := _main_auctions(error.choices)) == 1:
                    interview.infer(key, parse_value(key, main[0]), "the main day-ahead auction")
                elif not (key.endswith(".unit") and isinstance(self.source, Output)):
                    interview.ask(Question(key, str(error), error.choices))
                elif not self._infer_unit():
                    column = quoted(listed(self.source.power))
                    named = "" if self._is_open("power") else f" for {column}"
                    interview.ask(
                        Question(key, f"The file does not state it{named}.", error.choices)
                    )
                interview.complete_plane()

    def with_issue_times(self, files: list[FileReadings]) -> list[FileReadings]:
        """Take each file for one run of a forecast, if it gives a time before most of its rows."""
        key = f"{self.section}.issued"
        are_forecasts = all(says(path.stem, words.FORECAST) for path in self.paths)
        if self.source.issued or len(files) < 2 or not (are_forecasts or _files_overlap(files)):
            return files
        for place in (ABOVE_THE_TABLE, FILE_NAME):
            with suppress(InputError):
                # The zone matters little here, and a trial must not stop to ask for it.
                trial = self.read_with(issued=place, timezone=self.source.timezone or "UTC")
                rows = pl.concat([file.frame for file in trial])
                is_ahead = (rows["interval_end"] > rows["issued_at"]).sum() > len(rows) / 2
                has_clock = (rows["issued_at"].dt.time() != time()).any()
                if is_ahead and (has_clock or _files_overlap(files)):
                    self.interview.infer(key, place, "each file is one forecast, made at that time")
                    break
        return self.read() if self.source.issued else files

    def with_label(self, files: list[FileReadings]) -> list[FileReadings]:
        """Take stamps for ends if they run from, say, 00:15 to a midnight."""
        key, generator = f"{self.section}.label", self.section.partition(".")[0]
        # What was inferred for the output does not hold for a forecast in other files.
        is_inherited = (
            key not in self.interview.values and f"{generator}.label" in self.interview.reasons
        )
        plain = self.read_with(label=None) if is_inherited else files
        if not all(file.starts_assumed for file in plain):
            return files
        zone = self.source.timezone or self.interview.site().timezone
        starts = pl.concat([file.frame["interval_start"] for file in plain]).unique().sort()
        if len(starts) < 24:
            return files
        first, second, last = local_times(starts.gather([0, 1, -1]), zone)
        # Whole days of UTC may run from 01:00 to midnight at the site, and yet be starts.
        is_late = not all(file.opens_at_midnight for file in plain)
        if is_late and (first - (second - first)).time() == last.time() == time():
            self.interview.infer(key, "end", "whole days, from a step after midnight")
        elif is_inherited and first.time() == time():
            self.interview.infer(key, "start", "whole days, from midnight")
        else:
            return files
        return self.read_with()

    def with_solar_clock(
        self, files: list[FileReadings], light: list[Candidate]
    ) -> list[FileReadings]:
        """Set the weather's clock by its irradiance, even where the study needs only its wind."""
        if self.interview.open.keys() & {"site.longitude", "site.timezone", "weather.irradiance"}:
            return files
        source, lit = self.source, files
        if not source.irradiance:
            if len(light) != 1:
                return files
            source = source.model_copy(update={"irradiance": light[0].name})
            try:
                lit = self.read_with(irradiance=light[0].name)
            except InputError:
                return files
        return self.read_with() if infer_clock(self.paths, source, lit, self.interview) else files

    def check_rating(self, files: list[FileReadings]) -> None:
        """Ask for the rating of the plant in the files, unless its peak fits the site's."""
        if self._is_open("power", "unit", "repeats") or "site.capacity_kw" in self.interview.open:
            return
        lowest, highest = _PEAK_SHARES
        if len(self.interview.study().generators) > 1:
            lowest = _LOWEST_PEAK_SHARE_OF_HYBRID
        if not lowest < _peak_kw(files) / self._rating_kw() < highest:
            why = (
                f"The files peak at {round(_peak_kw(files), 1):,.12g} kW, which does not fit "
                f"a rating of {self._rating_kw():,.12g} kW. If they are of that plant, check the "
                "unit."
            )
            self.interview.ask(Question(f"{self.section}.capacity_kw", why))

    def _infer_unit(self) -> bool:
        """Take the unit in which the peak fits the rating, if the name shows the unit's kind."""
        if self._is_open("power") or "site.capacity_kw" in self.interview.open:
            return False
        name = " ".join(listed(self.source.power))
        is_power, is_energy = says(name, words.POWER), says(name, words.ENERGY)
        with suppress(InputError):
            files = self.read_with(unit="kWh")
            if files[0].memory.get("cumulative") == "true":  # whatever the column is called
                is_power, is_energy = False, True
            least = _PEAK_SHARES[0] if is_power != is_energy else _LOWEST_PEAK_SHARE_OF_UNKNOWN_KIND
            kind = units.ENERGY if is_energy and not is_power else units.POWER
            peak = _peak_kw(self.read_with(unit="kW") if kind is units.POWER else files)
            for unit, scale in list(kind.items())[:3]:
                if least < (share := peak * scale / self._rating_kw()) < _PEAK_SHARES[1]:
                    reason = f"in {unit} the peak is {share:.0%} of the rating"
                    self.interview.infer(f"{self.section}.unit", unit, reason)
                    return True
        return False

    def _is_open(self, *keys: str) -> bool:
        return any(f"{self.section}.{key}" in self.interview.open for key in keys)

    def _rating_kw(self) -> float:
        return float(self.source.capacity_kw or self.interview.site().capacity_kw)


def _main_auctions(choices: Sequence[str]) -> list[str]:
    return [choice for choice in choices if says(choice, words.MAIN_AUCTION)]


def _peak_kw(files: list[FileReadings]) -> float:
    """The highest output, spikes aside."""
    return pl.concat([file.frame["value"] for file in files]).quantile(0.995) or 0.0


def _files_overlap(files: Sequence[FileReadings]) -> bool:
    rows = pl.concat([file.frame for file in files])
    return rows.select("quantity", "interval_start").is_duplicated().any()


def _files_disagree(files: Sequence[FileReadings]) -> bool:
    if len(files) < 2:
        return False
    value = pl.col("value")
    spreads = (
        pl.concat([file.frame for file in files])
        .group_by(pl.exclude("value"))
        .agg(differs=value.max() - value.min() > 1e-6 + 1e-3 * value.max().abs())
    )
    return spreads["differs"].any()
