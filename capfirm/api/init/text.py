"""A draft as the text of a study file, with what was inferred in its comments."""

import json
import re
import textwrap
from collections import Counter
from datetime import date
from operator import attrgetter
from typing import Any

from capfirm.api.init.bid import bid_text
from capfirm.api.init.interview import SECTIONS, Interview
from capfirm.reading import FileReadings
from capfirm.reading.errors import WARNING
from capfirm.settings.inputs import Wind

_NOTES_SHOWN = 12
_LEFT_OUT = {
    "weather": "There is no [weather]. Unless you give your own forecast, capfirm forecasts from "
    "the output's history."
}
_WIND_MODEL = {
    "power_curve": "the default, for light winds; or iec-2, iec-1, offshore, or a turbine's file",
    "hub_height_m": "the default",
    "losses": "the default: wakes, cables and stops",
}


def study_text(
    interview: Interview, files: dict[str, list[FileReadings]], days: list[date], tender: str
) -> str:
    """The study, given its files as read and the days that they all cover."""
    lines = [
        "# Written by `capfirm init`. Read what it inferred, then run `capfirm check` on it.",
        f"# The files cover {len(days)} day(s) from {days[0]} to {days[-1]}.",
        _assignment("name", interview),
    ]
    study = interview.study()
    for section in SECTIONS:
        if interview.has_keys(section):
            model = type(attrgetter(section)(study))
            lines += ["", f"[{section}]", *_keys(section, list(model.model_fields), interview)]
            lines += _notes(files.get(section, []))
        elif hint := (_LEFT_OUT | interview.hints).get(section):
            lines += ["", *_comment(hint, "# ", "# ")]
    bid = bid_text(tender, len(days), study.generators, has_market=study.market is not None)
    return "\n".join([*lines, "", bid])


def _keys(section: str, order: list[str], interview: Interview) -> list[str]:
    """The section's keys in `order`, but with those of the files' layout last."""
    first = order.index("path") if "path" in order else 0
    dotted = [f"{section}.{key}" for key in order[first:] + order[:first]]
    dotted += [key for key in interview.values if key.rpartition(".")[0] == section]
    hints = _hints(interview)
    return [
        _assignment(key, interview) if key in interview.values else f"# {hints[key]}"
        for key in dict.fromkeys(dotted)
        if key in interview.values or key in hints
    ]


def _hints(interview: Interview) -> dict[str, str]:
    """Keys worth knowing of, which are shown as comments when they are not set."""
    hints = {}
    if interview.has_keys("pv") and interview.site().is_flat:
        equator_deg = 0 if interview.site().latitude < 0 else 180
        hints["site.tilt_deg"] = "20  # with azimuth_deg; without them the panels are taken as flat"
        hints["site.azimuth_deg"] = f"{equator_deg}  # clockwise from north; this faces the equator"
    for name in ("pv", "wind"):
        if not interview.is_modelled(name):
            hints[f"{name}.capacity_kw"] = "100  # the rating of the files' plant, if it is another"
    if interview.is_modelled("wind"):
        for key, meaning in _WIND_MODEL.items():
            hints[f"wind.{key}"] = f"{_toml(Wind.model_fields[key].default)}  # {meaning}"
    return {key: f"{key.rpartition('.')[2]} = {text}" for key, text in hints.items()}


def _comment(text: str, first_indent: str, indent: str) -> list[str]:
    return textwrap.wrap(
        _printable(text), 100, initial_indent=first_indent, subsequent_indent=indent
    )


def _assignment(dotted: str, interview: Interview) -> str:
    line = f"{dotted.rpartition('.')[2]} = {_toml(interview.values[dotted])}"
    reason = interview.reasons.get(dotted)
    return f"{line}  # inferred: {_printable(reason)}" if reason else line


def _toml(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _printable(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f]", " ", text)


def _notes(files: list[FileReadings]) -> list[str]:
    """The reader's warnings and its commonest remarks, as comments."""
    counts = Counter(note for file in files for note in file.notes)
    subject = "file was" if len(files) == 1 else f"{len(files)} files were"
    lines = [f"# How the {subject} read:"] if counts else []
    by_weight = sorted(counts.most_common(), key=lambda pair: not pair[0].startswith(WARNING))
    for note, count in by_weight[:_NOTES_SHOWN]:
        share = f" ({count} of the files)" if count < len(files) else ""
        lines += _comment(note + share, "# - ", "#   ")
    return lines
