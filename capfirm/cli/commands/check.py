"""Load a study's data and say what is missing or looks wrong, without solving."""

import textwrap
from argparse import ArgumentParser, Namespace
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import TYPE_CHECKING

from capfirm.api.sizing import chosen_study

if TYPE_CHECKING:
    from capfirm.warehouse.database import Database
    from capfirm.warehouse.runs import Run

FILES_SHOWN = 5
STRETCHES_SHOWN = 30


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("study", type=Path, metavar="STUDY.toml")


def run(arguments: Namespace) -> None:
    from capfirm.preparation.checking import inspect
    from capfirm.preparation.preparing import check_study

    study = chosen_study(arguments.study)

    def show(run: "Run") -> None:
        inspect(run)
        sections = (_files, _coverage, _warnings)
        print("\n\n".join("\n".join(section(run.database, study.name)) for section in sections))

    check_study(study, arguments.warehouse, show)


def _files(database: "Database", study: str) -> list[str]:
    lines = []
    for source, paths, readings, notes in database.rows(
        "SELECT source, list(path ORDER BY path), sum(readings), "
        "flatten(list(notes ORDER BY path)) FROM marts.files "
        "WHERE study = ? GROUP BY source ORDER BY source",
        study,
    ):
        names = ", ".join(Path(path).name for path in paths[:FILES_SHOWN])
        more = f" and {len(paths) - FILES_SHOWN} more" if len(paths) > FILES_SHOWN else ""
        lines.append(f"[{source}] {readings:,} readings from {names}{more}")
        lines += [_item(note) for note in list(dict.fromkeys(notes))[:20]]
    return lines


def _coverage(database: "Database", study: str) -> list[str]:
    days = database.records("FROM intermediate.days WHERE study = ? ORDER BY day", study)
    usable = [day for day in days if day["is_usable"]]
    energy = " and ".join(
        f"{sum(day[column] for day in usable):,.1f} kWh of {label}"
        for column, label in (("pv_kwh", "PV"), ("wind_kwh", "wind"))
        if any(day[column] is not None for day in days)
    )
    lines = [
        f"Coverage: {len(usable)} usable days of {len(days)}, from {days[0]['day']} to "
        f"{days[-1]['day']}, with {energy}. "
        f"{sum(day['filled_periods'] for day in usable)} period(s) were filled across short gaps."
    ]
    stretches = [list(group) for cause, group in groupby(days, itemgetter("cause")) if cause]
    for first, *others in stretches[:STRETCHES_SHOWN]:
        dates, reason = first["day"], first["reason"]
        if others:
            dates = f"{dates} to {others[-1]['day']} ({len(others) + 1} days)"
        if any(other["reason"] != reason for other in others):
            reason += " on the first, and the like on the others"
        lines.append(_item(f"{dates} set aside: {reason}"))
    if unlisted := sum(map(len, stretches[STRETCHES_SHOWN:])):
        lines.append(_item(f"and {unlisted} more day(s), which marts.coverage lists"))
    return lines


def _warnings(database: "Database", study: str) -> list[str]:
    found = database.rows("SELECT check_name, message FROM marts.checks WHERE study = ?", study)
    heading = f"{len(found)} warning(s):" if found else "No warnings."
    return [heading, *(_item(f"{check}: {message}") for check, message in found)]


def _item(text: str) -> str:
    return textwrap.fill(
        text, 100, initial_indent="  - ", subsequent_indent="    ", break_on_hyphens=False
    )
