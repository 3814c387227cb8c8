"""What one cell of text means as a date or a time of day."""

import re
import unicodedata
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import Literal

from capfirm.settings.inputs import DateOrder

Kind = Literal["stamp", "date", "clock", "count", "year", "number", "text"]

PADDING = " \t\r\n\"'=\u00a0\u202f\ufeff\x00"
CLOCK_START = r"\d{1,2}[:h]\d\d"

# For dates without a year. It follows the last known change to any zone's rules, so that a typical
# year has today's clock: China, Brazil and Mexico once had summer time.
TYPICAL_YEAR = 2027
TYPICAL_LEAP_YEAR = 2028  # if the dates include 29 February
WITHOUT_YEAR = (
    r"^([A-Za-z]{3} +\d{1,2}|\d{1,2}[ -][A-Za-z]{3}),? +(\d{1,2}:\d\d.*)$",
    rf"\1 {TYPICAL_LEAP_YEAR} \2",
)
DOTTED_CLOCK = r"^([01]?\d|2[0-4])\.([0-5]\d)$"  # 12.15, which only its column tells from a number

_DATE_END = r".*\d[.,]?[ T_]+(?:klo?\.? |at |um |- )?"
_AFTER_CLOCK = r"\s?[AaPp]\.?\s?[Mm]\.?(?: [A-Z]+)?| Uhr| ?h|Z| [A-Z]{3,4}| ?\+\d\d:?\d\d|"
_AFTERNOON = "下午|午後|오후"
_HALVES = f"上午|午前|오전|{_AFTERNOON}"

# Rarer spellings: a pattern, valid in Python and polars, and its groups as "date hh:mm".
REWRITES = (
    (r"^((?:19|20)\d{6})[T:_ -]?(\d\d):?(\d\d):?(\d\d)?($|[Z+.-])", r"\1 \2:\3:\4\5"),
    (r"^((?:19|20)\d{6})[T:_ -]?(\d\d)(?:[.,]0+)?$", r"\1 \2:00"),
    (r"^((?:19|20)\d{6})(\d\d)(\d\d)[.,]0+$", r"\1 \2:\3"),
    (rf"^({_DATE_END}|)(\d{{1,2}})[.-](\d\d)[.-](\d\d)({_AFTER_CLOCK})$", r"\1\2:\3:\4\5"),
    (rf"^({_DATE_END})(\d{{1,2}})[.u-](\d\d)({_AFTER_CLOCK})$", r"\1\2:\3\4"),
    (r"^(\d{1,2})\.(\d\d)( ?[AaPp]\.? ?[Mm]\.?| Uhr)$", r"\1:\2\3"),
    (r"^(\d+[-/.]\d+[-/.]\d+[ T_]+)(\d\d)(\d\d)(\d\d)?(Z?)$", r"\1\2:\3:\4\5"),
    (r"^(.*?)(\d{1,2}) ?(?:[時时시]|[Hh] |H) ?(\d\d)(?:[分분]| ?min)?$", r"\1\2:\3"),
    (rf"^(.*?)({_HALVES}|[AP]M) ?(\d{{1,2}}:\d\d(?::\d\d)?)$", r"\1\3 \2"),
    (r"^(\d{1,2})( ?[AaPp][Mm])$", r"\1:00\2"),
    (r"^(\w+\W+\w+\W+\d+,?[ T]+)(\d{1,2}) ?h?(\s*[AaPp]\.?[Mm]\.?|Z| Uhr|)$", r"\1\2:00\3"),
    (r"^(\d{1,2}:\d\d[:\d]*(?: ?[AaPp][Mm])?),? +(\w+\W+\w+\W+\d+)$", r"\2 \1"),
    (r"^(.*) (\d\d:\d\d:\d\d(?: [A-Z]+)?) (\d{4})$", r"\1 \3 \2"),
    (r"^([01]?\d|2[0-3])\s[-–]\s([01]?\d|2[0-4])$", r"\1:00 - \2:00"),
    WITHOUT_YEAR,
)
# A number that counts time, by its size: the range, microseconds a unit, and its value at 1970.
COUNTS = {
    "spreadsheet day numbers": (2e4, 7e4, 86_400e6, 25_569),
    "seconds since 1970": (3e8, 4.2e9, 1e6, 0),
    "milliseconds since 1970": (3e11, 4.2e12, 1e3, 0),
    "microseconds since 1970": (3e14, 4.2e15, 1.0, 0),
    "nanoseconds since 1970": (3e17, 4.2e18, 1e-3, 0),
}

# How columns that hold one part of a time are called.
PARTS = {
    "year": "year|yr|yyyy|annee|an|jahr|ano|anno|jaar",
    "month": "month|mo|mon|mois|monat|mes|mese|maand",
    "day": "day|dy|dd|dayofmonth|jour|tag|dia|giorno|dag",
    "day_of_year": "doy|dayof(the)?year|yday|jday|julian(day)?|daynumber|dayno"
    "|tagdesjahres|jourdelannee|diadelano",
    "hour": "hour|hr|hh|h|he|hourending|hourbeginning|heure|stunde|hora|ora|uur",
    "minute": "minutes?|min|mn|mi|minuto",
    "second": "seconds?|sec|ss|seconde|sekunde",
}

PERIOD_NUMBER = (
    "(settlement|trading|delivery|[0-9]+min(ute)?s?)?(time)?"
    "(period[eo]?|interval|slot|block|blk|quarter(hour)?|halfhour)s?(number|num|no|nr|id|index)?"
    "|(tb|sp|qh|isp|ptu|mtu)(no)?|viertelstunde"
)
# The minutes of a period whose name gives its usual length.
PERIOD_MINUTES = {"block|blk|^tb|quarter|qh|viertel": 15, "halfhour": 30}

# How the months begin in English, French, German, Spanish, Italian, Portuguese and Dutch.
_MONTHS = (
    "jan|ene|gen", "feb|fev", "mar|mrz|mrt|maa", "apr|avr|abr", "may|mai|mag|mei", "jun|juin|giu",
    "jul|juil|lug", "aug|aou|ago", "sep|set", "oct|okt|ott|out", "nov", "dec|dez|dic",
)  # fmt: skip
_DATE_WORDS = re.compile(r"t|at|a|de|um|st|nd|rd|th|er|klo?|[年月日년월일]")
SUMMARY = re.compile(
    r"(sub)?total|sum|summe|somme|gesamt|average|avg|mean|moyenne|(max|min)(imum)?"
)
_CLOCK = re.compile(
    r"(?P<hour>\d{1,2})[:h](?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?)?)?"
    rf"\s*(?:(?P<half>[ap]\.?\s?m\.?|{_HALVES})|uhr|h(?![a-z]))?"
    r"\s*\(?(?P<zone>[a-z]{1,5})?\s*(?P<offset>[+-]\d{1,2}(?::?\d\d)?)?\)?"
    r"(?:\s*[(\[]?[a-z][a-z /_]+[)\]]?)?"
    r'(?P<range>\s*(?:\s-\s|–|/|\sto\s|~)[^;|"]*\d:\d\d[^,;|"]*)?',
    re.I,
)
_NUMBER = re.compile(r"[-+(−]?[.,]?\d[\d.,' \u00a0\u202f]*(?:[eE][-+]?\d+)?[-)]?")
EPOCH = date(1970, 1, 1)
ORDERS: tuple[DateOrder, ...] = ("day-first", "month-first", "year-first")


@dataclass(frozen=True)
class Clock:
    """A time of day, with whatever followed it."""

    microseconds: int
    offset_s: int | None = None
    zone: str | None = None  # an abbreviation, such as CEST
    opens_range: bool = False  # as in "12:00 - 12:15"


@lru_cache(maxsize=2**16)
def parse_date(text: str) -> dict[DateOrder, int]:
    """Days since 1970 under each order in which `text` is a date; empty if it is not one."""
    letters = unicodedata.normalize("NFKD", text).lower()
    tokens = re.findall(r"\d+|[^\W\d_]+", unicodedata.normalize("NFC", _unaccented(letters)))
    numbers = [token for token in tokens if token.isdecimal()]
    words = [word for word in tokens if not word.isdecimal() and not _DATE_WORDS.fullmatch(word)]
    if any(map(SUMMARY.fullmatch, words)) or re.search(rf"{_HALVES}|\b[AP]M ?$", text):
        return {}
    if len(numbers) == 1 and re.fullmatch(r"(19|20)\d{6}", numbers[0]) and not words:
        numbers = [numbers[0][:4], numbers[0][4:6], numbers[0][6:]]
    if len(numbers) == 2 and 1 <= len(words) <= 2:  # a month's name, after a weekday's
        month = next((n for n, names in enumerate(_MONTHS, 1) if re.match(names, words[-1])), 0)
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        return _in_any_order(year, str(month), day)
    if len(numbers) != 3 or len(words) > 1 or ":" in text or words == ["e"]:  # not 9.9E+01
        return {}
    first, second, third = numbers
    if len(first) == 4:
        return _in_any_order(first, second, third)
    days = _day(third, second, first), _day(third, first, second), _day(first, second, third)
    return {order: day for order, day in zip(ORDERS, days, strict=True) if day is not None}


def _unaccented(text: str) -> str:
    if text.isascii():
        return text
    return "".join(letter for letter in text if not unicodedata.combining(letter))


def _in_any_order(year: str, month: str, day: str) -> dict[DateOrder, int]:
    number = _day(year, month, day)
    return {} if number is None else dict.fromkeys(ORDERS, number)


def _day(year: str, month: str, day: str) -> int | None:
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return None
    century = 0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000
    try:
        return (date(century + int(year), int(month), int(day)) - EPOCH).days
    except ValueError:
        return None


@lru_cache(maxsize=2**17)
def parse_clock(text: str) -> Clock | None:
    """The time of day that `text` starts with. No text is midnight, and 24:00 the day's end."""
    if not text:
        return Clock(0)
    match = _CLOCK.fullmatch(unicodedata.normalize("NFKC", text).replace("−", "-"))
    if not match:
        return None
    hour, minute = int(match["hour"]), int(match["minute"])
    second = float((match["second"] or "0").replace(",", "."))
    if match["half"]:
        if hour > 12:
            return None
        hour = hour % 12 + 12 * bool(re.match(f"[Pp]|{_AFTERNOON}", match["half"]))
    seconds = hour * 3600 + minute * 60 + second
    if minute > 59 or second >= 61 or seconds > 86_400:
        return None
    offset_s = parse_offset(match["offset"]) if match["offset"] else None
    zone = match["zone"].upper() if match["zone"] and offset_s is None else None
    return Clock(round(seconds * 1e6), offset_s, zone, bool(match["range"]))


def clock_of(cell: str) -> int:
    """The microseconds after midnight in a stamp of any spelling; 0 if it has no time of day."""
    text = cell.strip(PADDING)
    text = re.sub(*rewrite, text) if (rewrite := rewrite_for(text)) else text
    start = re.search(CLOCK_START, text)
    clock = parse_clock(text[start.start() :]) if start else None
    return clock.microseconds if clock else 0


def parse_offset(text: str) -> int:
    """Seconds east of UTC in '+4', '-0700' or '+05:30'."""
    digits = text[1:].replace(":", "")
    hours, minutes = (digits, "0") if len(digits) <= 2 else (digits[:-2], digits[-2:])
    return (-1 if text[0] == "-" else 1) * (int(hours) * 3600 + int(minutes) * 60)


def rewrite_for(text: str) -> tuple[str, str] | None:
    """The entry of REWRITES that makes `text` a stamp, if it needs one."""
    if _stamp_kind(text):
        return None
    for pattern, groups in REWRITES:
        if re.search(pattern, text) and _stamp_kind(re.sub(pattern, groups, text)):
            return pattern, groups
    return None


@lru_cache(maxsize=2**8)
def _stamp_kind(text: str) -> Kind | None:
    clock = re.search(CLOCK_START, text)
    if not clock:
        return "date" if parse_date(text) else None
    if not parse_clock(text[clock.start() :]):
        return None
    if not clock.start():
        return "clock"
    return "stamp" if parse_date(text[: clock.start()]) else None


def count_name(number: float) -> str | None:
    """The entry of COUNTS whose range holds `number`."""
    return next((name for name, (low, high, *_) in COUNTS.items() if low <= number < high), None)


@lru_cache(maxsize=2**14)
def kind_of(cell: str) -> Kind:
    """What `cell` looks like. A count is a number that could be an epoch or a spreadsheet's day."""
    text = cell.strip(PADDING)
    if len(text) > 80:
        return "text"
    if re.fullmatch(r"-?\d{1,4}(?:[.,]\d+)?", text):
        return "year" if re.fullmatch(r"(19|20)\d\d(\.0)?", text) else "number"
    rewrite = rewrite_for(text)
    kind = _stamp_kind(re.sub(*rewrite, text) if rewrite else text)
    if kind:
        return kind
    if re.fullmatch(r"\d+(?:[.,]\d+)?(?:[eE]\+?\d+)?", text):
        return "count" if count_name(float(text.replace(",", "."))) else "number"
    return "number" if _NUMBER.fullmatch(text) else "text"
