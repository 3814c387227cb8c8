"""From the paths a user gives to a study file on disk."""

import os
import tomllib
from collections.abc import Sequence
from datetime import date
from pathlib import Path

import polars as pl

from capfirm.api.init.bid import assume_for_bid, bid_text, require_tender
from capfirm.api.init.interview import Interview
from capfirm.api.init.sorting import Sorted, sort_files
from capfirm.api.init.survey import survey
from capfirm.api.init.text import study_text
from capfirm.core.errors import InputError
from capfirm.core.time_zones import local_times
from capfirm.reading import FileReadings


def draft_study(
    pv: str | Path | None,
    weather: Sequence[str | Path],
    out: Path,
    interview: Interview,
    force: bool,
    tender: str,
) -> str:
    """Write the study to `out`, and return its text."""
    require_tender(tender)
    if not (pv or weather or "wind.path" in interview.values):
        raise InputError("No file was named. Give the plant's output, the weather or both.")
    if out.suffix.lower() != ".toml":
        raise InputError(f"{out} is no name for a study. Give one that ends in .toml.")
    replace = force or (out.exists() and interview.confirm(f"{out} exists. Replace it?"))
    if out.exists() and not replace:
        raise InputError(f"{out} exists. Name another file with --out, or replace it with --force.")
    for key in ("pv.path", "weather.path"):
        if key in interview.values:
            raise InputError(f"{key} cannot be set. Give the files as arguments.")
    _take_currency(tender, interview)
    interview.infer("name", out.stem, "")
    sections = sort_files(str(pv) if pv else None, list(map(str, weather)), interview)
    _require_files(sections, interview)
    paths = {}
    for section, kinds in sections.items():
        seen = [_seen_from(out.parent, pattern) for files in kinds for pattern in files.patterns]
        interview.values[f"{section}.path"] = seen if len(seen) > 1 else seen[0]
        paths[section] = sorted({path for files in kinds for path in files.paths})
    files = survey(paths, interview)
    days = _common_days(files, interview.site().timezone)
    assume_for_bid(tender, interview)
    text = study_text(interview, files, days, tender)
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        with out.open("w" if replace else "x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise InputError(
            f"Cannot write {out}: {error.strerror}. Name another with --out."
        ) from None
    return text


def _take_currency(tender: str, interview: Interview) -> None:
    """Let the trial readings of prices know the currency that the tender's part will set."""
    currency = tomllib.loads(bid_text(tender, 0)).get("currency", {})
    if currency and interview.has_keys("currency"):
        raise InputError(f"The tender {tender} sets [currency]. Change it in the study afterwards.")
    interview.defaults = {f"currency.{key}": value for key, value in currency.items()}


def _require_files(sections: Sorted, interview: Interview) -> None:
    for section, remedy in (("weather", "Name one."), ("market", "Name one with --market.")):
        keys = [key for key in interview.values if key.startswith(f"{section}.")]
        if keys and section not in sections and not any("prices_" in key for key in keys):
            raise InputError(f"{keys[0]} was set, but no {section} file was named. {remedy}")


def _seen_from(folder: Path, pattern: str) -> str:
    """`pattern`, which starts from the current folder, as a study in `folder` must spell it."""
    if Path(pattern).expanduser().is_absolute():
        return Path(pattern).as_posix()
    absolute = Path.cwd() / pattern
    try:
        return Path(os.path.relpath(absolute, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return absolute.as_posix()


def _common_days(files: dict[str, list[FileReadings]], zone: str) -> list[date]:
    """The site's days on which the outputs and the weather all have readings."""
    days = {}
    for section in (name for name in ("pv", "wind", "weather") if name in files):
        parts = files[section]
        frame = pl.concat([file.frame for file in parts])
        lit = frame.filter(pl.col("value") > 0, pl.col("quantity") != "temperature_c")
        days[section] = set(local_times(lit["interval_start"], zone).dt.date().unique())
        if not days[section]:
            raise InputError(
                f"{parts[0].path}: no {section} reading is above zero. Check the column."
            )
    common = set.intersection(*days.values())
    if not common:
        spans = [f"the {name} from {min(own)} to {max(own)}" for name, own in days.items()]
        raise InputError(
            f"The files have no day in common: {' and '.join(spans)}. Fetch the weather for the "
            "days of the output, or leave it out to forecast from the output alone."
        )
    return sorted(common)
