"""From the paths a user gives to a study file on disk."""

import os
from collections.abc import Sequence
from datetime import date
from pathlib import Path

import polars as pl

from capfirm.api.init.bid import require_tender
from capfirm.api.init.interview import Interview
from capfirm.api.init.survey import survey
from capfirm.api.init.text import study_text
from capfirm.core.errors import InputError
from capfirm.core.time_zones import local_times
from capfirm.reading import FileReadings
from capfirm.reading.files import expand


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
    named = {"pv": [pv] if pv else [], "weather": weather}
    patterns = {name: tuple(map(str, given)) for name, given in named.items() if given}
    if not patterns:
        raise InputError("No file was named. Give the PV, the weather or both.")
    if out.suffix.lower() != ".toml":
        raise InputError(f"{out} is no name for a study. Give one that ends in .toml.")
    replace = force or (out.exists() and interview.confirm(f"{out} exists. Replace it?"))
    if out.exists() and not replace:
        raise InputError(f"{out} exists. Name another file with --out, or replace it with --force.")
    for key in interview.values:
        if key.endswith(".path"):
            raise InputError(f"{key} cannot be set. Give the files as arguments.")
        if key.startswith("weather.") and not weather:
            raise InputError(f"{key} was set, but no weather file was named. Name one.")

    paths = {name: expand(given, Path(), f"{name}.path") for name, given in patterns.items()}
    interview.infer("name", out.stem, "")
    for name, given in patterns.items():
        seen = [_seen_from(out.parent, pattern) for pattern in given]
        interview.infer(f"{name}.path", seen if len(seen) > 1 else seen[0], "")
    if not pv:
        interview.infer("pv.from_weather", True, "modelled with PVWatts, which hides risk")
    files = survey(paths, interview)
    days = _common_days(files, interview.study().site.timezone)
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
    """The site's days on which every source has readings."""
    days = {}
    for section, parts in files.items():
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
            "days of the PV, or leave it out to forecast from the PV alone."
        )
    return sorted(common)
