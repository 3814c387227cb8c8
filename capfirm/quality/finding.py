"""What a data check reports."""

from dataclasses import dataclass
from datetime import date

OUTPUT = {"pv": "PV output", "wind": "Wind output"}  # as a message starts


@dataclass(frozen=True)
class Finding:
    """One warning. The days are None when it is about the data as a whole."""

    check: str
    first_day: date | None
    last_day: date | None
    message: str  # what was seen, and the study key that corrects it


def dates(first_day: date, last_day: date) -> str:
    """These days in words, as a message is shown without its finding's other fields."""
    return f"on {first_day}" if first_day == last_day else f"from {first_day} to {last_day}"


def exclusion(first_day: date, last_day: date) -> str:
    """The study line that sets these days aside."""
    return f"period.exclude = [{{ start = {first_day}, end = {last_day} }}]"
