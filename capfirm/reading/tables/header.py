"""Find the table in a grid of text: where its rows start, and what its columns are called."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, takewhile

from capfirm.reading.cells import PADDING, PARTS, PERIOD_NUMBER, Kind, kind_of
from capfirm.reading.tables.table import SAMPLE_ROWS, Column, plain
from capfirm.reading.units import parse_unit, split_unit

Row = Sequence[str]

_TIME_KINDS: tuple[set[Kind], ...] = ({"stamp", "date"}, {"clock"}, {"year"}, {"count"})
_DESCRIPTION = re.compile(
    r"\[.*\]|\(.*\)|-+|units?|ts|rn|avg|smp|counter|analog|.*(yyyy|hh:mm).*", re.I
)
_COMMENT = re.compile(r"""[ "]*(#(?!\d|[A-Z/0]+[!?]|N/A)|//|[%!*] )""")
_TAG = re.compile(r"\S*\d{5}\S*|\w+([.:/]\w+){2,}")  # a control system's address of a signal
_PART_OF_TIME = re.compile(
    "|".join([PARTS["hour"], PARTS["day_of_year"], "day|hhmm", PERIOD_NUMBER])
)
_ASSIGNMENT = re.compile(r"([\w-]{1,40})=([-+]?[\d.]+)")
_HEADER_ROWS = 8
_LAST_ROWS = 6


@dataclass(frozen=True)
class Header:
    """Everything above the first row of data."""

    first_row: int  # position in the grid
    columns: list[Column]
    facts: dict[str, str]
    preamble: str
    notes: list[str]


def find_header(cells: Sequence[Row], *, whole: bool) -> Header | None:
    """The header of a grid that has a column of times, or None.

    Unless the grid is the `whole` file, its last rows must be data: otherwise it is all preamble.
    """
    grid = [[cell.strip(PADDING) for cell in row] for row in cells]
    first = _first_data_row(grid, whole)
    if first is None:
        return None
    body = [row for row in grid[first : first + SAMPLE_ROWS] if any(row)]
    names_at, block = _header_rows(grid[:first], body)
    if names_at is not None and _lacks_first_name(grid[names_at], body):
        grid[names_at].insert(0, "")
    width = max(map(len, block if block else body))
    notes = []
    if names_at is None:
        notes.append("There is no header: the columns are called 'column 1', 'column 2' and so on.")
    elif skipped := sum(map(any, grid[:first])) - 1:
        notes.append(f"The header is row {names_at + 1}; {skipped} more row(s) precede the data.")
    main = 0 if names_at is None else [row is grid[names_at] for row in block].index(True)
    columns = _columns(block or [[]], main, body, width)
    above = [row for row in grid[: names_at or 0] if any(row)]
    preamble = "\n".join(",".join(row) for row in grid[:first])
    return Header(first, columns, _facts(above), preamble, notes)


def is_comment(line: str) -> bool:
    """Whether a line, or a row by its first cell, is marked as a remark."""
    return bool(_COMMENT.match(line))


def _at(row: Row, position: int) -> str:
    return row[position] if position < len(row) else ""


def _first_data_row(grid: list[list[str]], whole: bool) -> int | None:
    filled = [number for number, row in enumerate(grid) if sum(map(bool, row)) and len(row) > 1]
    # The end of a whole file may be its footer, so all of it is looked at.
    rows = [number for number in filled if not _COMMENT.match(grid[number][0])]
    probe = rows if whole else rows[-_LAST_ROWS:]
    for kinds in _TIME_KINDS:
        counts = Counter(
            position
            for number in probe
            for position, cell in enumerate(grid[number])
            if cell and kind_of(cell) in kinds
        )
        if not counts:
            continue
        position = max(counts, key=lambda position: (counts[position], -position))
        timed = [number for number in probe if kind_of(_at(grid[number], position)) in kinds]
        footed = timed[-1] == probe[-1] or (len(timed) > 1 and not _numeric(grid[probe[-1]]))
        if len(timed) * 2 > len(probe) or (whole and footed):
            return _start_of_run(grid, rows, position, kinds, grid[timed[-1]])
    return _under_parts_of_time(grid, filled)


def _under_parts_of_time(grid: list[list[str]], filled: list[int]) -> int | None:
    """The first row of a table that has only numbers for its times, as a typical year has."""
    named = False
    for number in filled:
        row = grid[number]
        if named and not is_comment(row[0]) and sum(_numeric([cell]) for cell in row) > 1:
            return number
        named = named or (_names(row) and any(_PART_OF_TIME.fullmatch(plain(one)) for one in row))
    return None


def _start_of_run(
    grid: list[list[str]], filled: list[int], position: int, kinds: set[Kind], typical: Row
) -> int:
    """The first timed row that is not a line of the preamble, such as 'From, 2021-01-01'."""

    def timed(row: Row) -> bool:
        labelled = _wordy(row[0]) and not _wordy(typical[0]) and not _numeric(row)
        return not labelled and kind_of(_at(row, position)) in kinds

    for number, following in zip(filled, [*filled[1:], None], strict=True):
        row = grid[number]
        if timed(row) and (
            following is None
            or timed(grid[following])
            or (len(row) == len(typical) and _numeric(row) and not _names(grid[following]))
        ):
            # A mistyped first date is a row to refuse, and no part of the header.
            while number and re.match(r"\d+\W\d+\W\d+ \d+:", _at(grid[number - 1], position)):
                number -= 1
            return number
    return next(number for number in filled if grid[number] is typical)


def _wordy(cell: str) -> bool:
    return bool(cell) and kind_of(cell) == "text"


def _numeric(row: Row) -> bool:
    return any(cell and kind_of(cell) in ("number", "count", "year") for cell in row)


def _names(row: Row) -> bool:
    return sum(map(_wordy, row)) > 1 and not _numeric(row)


def _header_rows(above: list[list[str]], body: list[list[str]]) -> tuple[int | None, list[Row]]:
    """Position of the row of names, and the rows of the header around it."""
    used = {position for row in body for position, cell in enumerate(row) if cell}
    if not any(map(_numeric, body)):  # the readings are blank, as through a night
        used = set(range(max(map(len, body))))
    numbers: list[int] = []
    for number in reversed(range(len(above))):
        if sum(map(bool, above[number])) == 1 and is_comment(above[number][0]) and not numbers:
            continue  # a remark between the header and the rows
        if any(above[number]):
            numbers.insert(0, number)
        elif any(_score(above[kept], used) for kept in numbers):
            break
        if len(numbers) == _HEADER_ROWS:
            break
    if not numbers:
        return None, []
    # The lowest row that names most columns; a fuller one further up is a preamble.
    scores = {number: _score(above[number], used) for number in numbers}
    best = max(scores.values())
    named = [number for number in numbers if scores[number] >= min(best, 0.7 * len(used))]
    return named[-1], [above[number] for number in numbers]


def _lacks_first_name(names: Row, body: list[list[str]]) -> bool:
    """Whether the rows start with an index that has no cell in the header, as R writes them."""
    if any(len(row) != len(names) + 1 for row in body):
        return False
    numbered = [row[0] for row in body] == [str(number + 1) for number in range(len(body))]
    return len(names) == 1 or (numbered and bool(re.search("time|date", names[0], re.I)))


def _score(row: Row, used: set[int]) -> int:
    """How many of the columns `used` this row gives a name of their own."""
    cells = {_at(row, position) for position in used}
    return sum(
        bool(cell) and kind_of(cell) in ("text", "clock") and not _describes(cell) for cell in cells
    )


def _describes(cell: str) -> bool:
    """Whether `cell` is a unit or a format, as the rows under the names hold."""
    return bool(parse_unit(cell) or _DESCRIPTION.fullmatch(cell))


def _columns(block: list[Row], main: int, body: list[list[str]], width: int) -> list[Column]:
    titles = [_at(block[main], position) for position in range(width)]
    above = list(takewhile(_names_groups, reversed(block[:main])))[::-1]
    groups = [_spread(row, width) for row in above]
    nearest = _spread(block[main - 1], width) if main else [""] * width
    spread_titles = _spread(titles, width) if block[main + 1 :] else titles
    repeated = Counter(titles)
    seen: Counter[str] = Counter()
    columns = []
    for position, title in enumerate(titles):
        below = [cell for row in block[main + 1 :] if (cell := _at(row, position))]
        overhead = _at(block[main - 1], position) if main and not _numeric(block[main - 1]) else ""
        seen[title] += 1
        name = title or (below[0] if below else f"column {position + 1}")
        if title and repeated[title] > 1:
            name = f"{title} #{seen[title]}"
        stated = [split_unit(title)[1], *map(parse_unit, below), parse_unit(overhead)]
        stated += [parse_unit(title)] * (len(title) > 1)  # "MW" for a name, but not "A" or "W"
        stated += [_unit_in(cell) for cell in (*below, *(_at(row, position) for row in above))]
        stacked = [*(row[position] for row in groups), spread_titles[position], *below]
        heading = _heading(stacked)
        aliases = [title, f"{nearest[position]} {title}", *(f"{title} {cell}" for cell in below)]
        aliases += [heading, split_unit(heading)[0]] if heading != title else []
        columns.append(
            Column(
                name,
                cells=tuple(cell for row in body if (cell := _at(row, position))),
                aliases=(*aliases, *(cell for cell in below if not _describes(cell))),
                unit=next(filter(None, stated), None),
                description=" ".join(below),
                heading=heading,
            )
        )
    return columns


def _names_groups(row: Row) -> bool:
    """Whether a row above the names is a part of the header, and no title or line of a preamble."""
    filled = [cell for cell in row if cell]
    if any(kind_of(cell) != "text" for cell in filled) or row[0].endswith(":"):
        return False
    return not row[0] or len(filled) > 2 or bool(re.fullmatch("(?i)date|time", row[0]))


def _heading(cells: list[str]) -> str:
    """A column's cells of the header as one name, without tags, formats and repeated words."""
    kept = [cell for cell in cells if cell and not (_TAG.fullmatch(cell) or _describes(cell))]
    whole = [cell for cell in kept if not any(cell != other and cell in other for other in kept)]
    return " ".join(dict.fromkeys(whole))


def _unit_in(cell: str) -> str | None:
    return split_unit(cell)[1] or (parse_unit(cell) if len(cell) > 1 else None)


def _spread(row: Row, width: int) -> list[str]:
    """A row of group names, each carried over the blank cells that were merged with it."""
    names = [""]
    for position in range(width):
        names.append(_at(row, position) or names[-1])
    return names[1:]


def _facts(rows: list[list[str]]) -> dict[str, str]:
    """Named values of a preamble: 'key: value', 'key, value', 'key=value', or keys over values."""
    facts: dict[str, str] = {}
    for row in rows:
        pairs = [*zip(row[2::2], row[3::2], strict=False), *_ASSIGNMENT.findall(" ".join(row))]
        facts |= {plain(key): value for key, value in pairs if _wordy(key) and _numeric([value])}
        key, colon, value = row[0].lstrip("# ").partition(":")
        rest = [cell for cell in (value.strip() if colon else "", *row[1:]) if cell]
        if rest:
            facts[plain(key)] = rest[0]
    for keys, values in pairwise(rows):
        if sum(map(bool, keys)) > 2 and _names(keys) and _numeric(values):
            facts |= {plain(key): value for key, value in zip(keys, values, strict=False)}
    return facts
