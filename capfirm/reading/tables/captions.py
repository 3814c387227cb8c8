"""Dates that stand outside a table: in the lines above it, or in the name of its sheet or file."""

import re

import polars as pl

from capfirm.reading.cells import parse_date
from capfirm.reading.tables.table import Table, plain

# A date, or a date and a time, by the first row that it holds for. Each sheet may have its own.
Captions = dict[int, str]

FILE_NAME, ABOVE_THE_TABLE = "file name", "above the table"  # as the key `issued` names them
# Words for the time at which a file or a forecast was made, as `plain` spells them.
ISSUED = re.compile(
    r"issue|reference|reftime|init|created|updated|exported|run|basis|base|made|publish|origin|asof"
    r"|generated|printed|download|prepared|received|emis|reseau|erstellt"
)
_DATE_AND_TIME = re.compile(
    r"(?<!\d)(?:(?P<year>(?:19|20)\d\d)(?P<mark>[-_./]?)(?P<month>\d\d)(?P=mark)(?P<day>\d\d)"
    r"|(?P<other>\d{1,2}[-_./]\d{1,2}[-_./](?:\d{4}|\d\d)|\d\d\d\d(?:19|20)\d\d"
    r"|\d{1,2}[-_ ]?[^\W\d_]{3,9}[-_ ]?(?:\d{4}|\d\d)|[^\W\d_]{3,9} \d{1,2}, ?\d{4}))"
    r"(?:[T_ ,-]{0,2}(?P<hour>[01]\d|2[0-3]|\d(?=:))(?:[-_:.h]?(?P<minute>[0-5]\d)"
    r"(?:[-_:.]?[0-5]\d)?)?(?P<half>[_ ]?[AP]M)?(?P<offset>[_ ]?(?:Z|UTC|GMT)?(?:\+\d\d?:?\d*)?))?"
    r"(?!\d)",
    re.I,
)


def dates_in_name(table: Table) -> set[str]:
    return {date for date, _ in _dates_in(table.path.stem)}


def dates_of_rows(table: Table, clock_at: int) -> Captions:
    """The date for rows that have none: above the table, in the sheet's title or the file's name.

    The column of times, at `clock_at`, may also have a row with a date before each day.
    """
    dates, between = {}, _dates_between(table, clock_at)
    for row, (title, lines) in _lines_above(table).items():
        lines = [line for line in lines if not _is_issue(line) and _dates_in(line)]
        places = [lines[-1:] if between else lines, [title], [table.path.stem]]
        offered = ({date for text in texts for date, _ in _dates_in(text)} for texts in places)
        found = next(filter(_are_one_day, offered), None)
        if not found:
            return {}
        dates[row] = max(found, key=len)
    return dict(sorted((dates | between).items()))


def _dates_between(table: Table, clock_at: int) -> Captions:
    """The cells of a column of times that hold a date instead, by their rows."""
    found = {}
    for chunk in table.chunks([clock_at]):
        cells = chunk.select("row", pl.col(str(clock_at)).cast(pl.String).alias("text"))
        for row, text in cells.filter(pl.col("text").str.contains(r"\d{4}|\d/\d")).iter_rows():
            if len(dates := _dates_in(text)) == 1 and not _is_issue(text):
                found[row] = dates[0][0]
    return found


def issue_times(table: Table, place: str) -> Captions:
    """When the forecast was made, if `place` (FILE_NAME or ABOVE_THE_TABLE) gives one such time."""
    times = {}
    for row, (_, lines) in _lines_above(table).items():
        texts = [table.path.stem] if place == FILE_NAME else filter(_is_issue, lines)
        found = {pair for text in texts for pair in _dates_in(text)}
        found = {(date, clock) for date, clock in found if clock} or found
        if len(found) != 1:
            return {}
        times[row] = " ".join(found.pop()).strip()
    return times


def _lines_above(table: Table) -> dict[int, tuple[str, list[str]]]:
    """Each sheet's title and the lines above its table, by its first row."""
    sheets = table.sheets or {0: ("", table.preamble)}
    return {row: (title, text.splitlines()) for row, (title, text) in sheets.items()}


def _is_issue(line: str) -> bool:
    return bool(ISSUED.search(plain(re.split(r"\d", line)[0])))


def _are_one_day(dates: set[str]) -> bool:
    """Whether there are `dates`, and they can all be spellings of the same day."""
    return bool(dates and set.intersection(*({*parse_date(date).values()} for date in dates)))


def _dates_in(text: str) -> list[tuple[str, str]]:
    """Each date in `text`, with its time of day if it has one, as the stamp reader spells them."""
    found, start = [], 0
    while match := _DATE_AND_TIME.search(text, start):
        date = match["other"] or "{year}-{month}-{day}".format_map(match.groupdict())
        date = re.sub(r"^(\d\d)(\d\d)(\d{4})$", r"\1-\2-\3", date).replace("_", "-")
        if not parse_date(date):
            start = match.start() + 1
            continue
        clock = "{hour}:{minute}{half}{offset}".format_map(
            match.groupdict("") | {"minute": match["minute"] or "00"}
        )
        found.append((date, clock.replace("_", " ").upper().strip() if match["hour"] else ""))
        start = match.end()
    return found
