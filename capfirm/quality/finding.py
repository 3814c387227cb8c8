"""What a data check reports."""

from dataclasses import dataclass
from datetime import date


@dataclass(frozen=True)
class Finding:
    """One warning. The days are None when it is about the data as a whole."""

    check: str
    first_day: date | None
    last_day: date | None
    message: str  # what was seen, and the study key that mends it


def exclusion(first_day: date, last_day: date) -> str:
    """The study line that sets these days aside."""
    return f"period.exclude = [{{ start = {first_day}, end = {last_day} }}]"
