"""What all sections of a study share: strictness and the common value types."""

from collections import Counter
from collections.abc import Iterable
from datetime import date, datetime, time
from difflib import get_close_matches
from functools import cache
from typing import Annotated, Any
from zoneinfo import available_timezones

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError
from pydantic_core import InitErrorDetails

Location = tuple[int | str, ...]  # of a key in a study


class Section(BaseModel):
    """A table of the study file. Unknown keys, NaN and infinity are refused."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )


def mistake(at: Location, message: str) -> ValidationError:
    """An error in the key at `at`, for a rule that spans sections."""
    detail = InitErrorDetails(
        type="value_error", loc=at, input=None, ctx={"error": ValueError(message)}
    )
    return ValidationError.from_exception_data("Study", [detail])


def suggestion(word: str, known: Iterable[str]) -> str:
    """' Did you mean …?' for the known word nearest to `word`, or nothing."""
    by_lower = {name.lower(): name for name in known}
    close = get_close_matches(word.lower(), by_lower, n=1, cutoff=0.6)
    return f" Did you mean {by_lower[close[0]]!r}?" if close else ""


_zones = cache(available_timezones)


def _known_zone(name: str) -> str:
    if name in _zones():
        return name
    raise ValueError(
        f"{name!r} is not a time zone.{suggestion(name, _zones())} Give an IANA name such as "
        "'Indian/Reunion' or 'UTC'; a fixed UTC+4 is written 'Etc/GMT-4'."
    )


def _iso_date(value: Any) -> date:
    if isinstance(value, date) and not isinstance(value, datetime):
        return value
    try:
        return date.fromisoformat(value)
    except (TypeError, ValueError):
        raise ValueError(f"{value!r} is not a date. Write it as 2020-04-11.") from None


def _wall_clock(value: Any) -> time:
    try:
        clock = value if isinstance(value, time) else time.fromisoformat(value)
    except (TypeError, ValueError):
        clock = None
    if clock is None or clock.tzinfo:
        raise ValueError(f'{value!r} is not a time on the site\'s clock. Write it as "16:00".')
    return clock


def distinct(values: tuple[Any, ...]) -> tuple[Any, ...]:
    """Validator for a list that needs at least one value, and none twice."""
    if not values:
        raise ValueError("the list is empty. Give at least one value.")
    for value, count in Counter(values).items():
        if count > 1:
            raise ValueError(f"{value!r} is listed twice. Remove one.")
    return values


# Strict, so that `true` and "0.05" are not taken for numbers.
Number = Annotated[float, Field(strict=True)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Share = Annotated[Number, Field(ge=0, le=1)]
Whole = Annotated[int, Field(strict=True)]
Flag = Annotated[bool, Field(strict=True)]
Zone = Annotated[str, AfterValidator(_known_zone)]
Day = Annotated[date, BeforeValidator(_iso_date)]
Clock = Annotated[time, BeforeValidator(_wall_clock)]
