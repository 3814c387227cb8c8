"""Numbers, dates and methods as a board reads them."""

import json
from collections.abc import Sequence
from datetime import date
from typing import Any

Row = dict[str, Any]

PLANNERS = {"perfect": "perfect forecast", "point": "single forecast", "stochastic": "scenarios"}
CONTROLLERS = {"oracle": "ideal control", "rolling": "real-time control"}
MONTH_NAMES = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
MONTHS = tuple(name[:3] for name in MONTH_NAMES)
LISTED = 12  # the most items of a list that are shown


def number(value: float, decimals: int = 0, signed: bool = False) -> str:
    """With a true minus sign, and none on a value that rounds to zero."""
    return f"{value:{'+' if signed else ''}z,.{decimals}f}".replace("-", "−")


def figure(value: float) -> str:
    """A size: whole from 100 up, and to three figures below."""
    return number(value) if abs(value) >= 100 else f"{value:z.3g}".replace("-", "−")


def percent(share: float | None, decimals: int = 1) -> str:
    return "none" if share is None else f"{number(100 * share, decimals)} %"


def calendar_day(day: date) -> str:
    return f"{day.day} {MONTHS[day.month - 1]} {day.year}"


def capitalised(text: str) -> str:
    """With a capital first letter. Unlike `str.capitalize`, it leaves "PV" as it is."""
    return text[:1].upper() + text[1:]


def method(row: Row) -> str:
    """Such as "Single forecast, real-time control"."""
    return f"{PLANNERS[row['planner']]}, {CONTROLLERS[row['controller']]}".capitalize()


def listed(items: Sequence[str]) -> str:
    """Such as "a, b and c"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def as_written(value: Any) -> str:
    """A value of the study file, with a long list cut short."""
    if isinstance(value, list):
        more = [f"and {len(value) - LISTED:,} more"] if len(value) > LISTED else []
        return ", ".join([*map(as_written, value[:LISTED]), *more]) or "none"
    if isinstance(value, float):
        return f"{value:.10g}"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
