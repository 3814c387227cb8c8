"""Open a text table: any separator, with or without a preamble."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TextIO

import polars as pl

from capfirm.core.errors import InputError
from capfirm.reading import limits
from capfirm.reading.cells import kind_of
from capfirm.reading.errors import no_rows
from capfirm.reading.tables.damage import DEBRIS, Damage, report, without_debris
from capfirm.reading.tables.encoding import open_bytes, open_text
from capfirm.reading.tables.header import Header, find_header, is_comment
from capfirm.reading.tables.table import Table

_SEPARATORS = ("\t", ";", "|", ",", " ")
_WRAPPED_LINE = re.compile(r'^"((?:[^"\n]|"")*+)"$', re.M)
# A spreadsheet may wrap the header alone, and pad it with its own separator.
_WRAPPED_HEADER = re.compile(r'^"(?=[^"\n]*(?:""|[;\t]))((?:[^"\n]|"")*+)"[,;]*$', re.M)
_FIRST_LINES = 40  # enough for most files, which matters in a folder of thousands
_COMMENT_LINES = 1_000_000
_LINE_CHARACTERS = 200_000
_CHUNK_CHARACTERS = 8_000_000


@dataclass(frozen=True)
class _Dialect:
    path: Path
    encoding: str
    separator: str
    skipped_lines: int
    width: int
    wrapped: bool
    pasted: str | None


def open_delimited(path: Path, encoding: str, pasted: str | None = None) -> Table:
    """The table in a text file, or in the text `pasted` that was taken out of `path`."""
    for count in (_FIRST_LINES, 10 * _FIRST_LINES, limits.HEADER_LINES + _FIRST_LINES):
        with _open(path, encoding, pasted) as file:
            raw, whole = _head(file, path, count)
        lines = list(map(without_debris, raw)) if re.search(DEBRIS, "".join(raw)) else raw
        wrapped = _is_wrapped(lines)
        lines = [_unwrap(line, _WRAPPED_LINE if wrapped else _WRAPPED_HEADER) for line in lines]
        for separator in _candidates(lines):
            grid, starts = _split(lines, separator)
            header = find_header(grid, whole=whole)
            if header:
                if separator == " ":
                    header = _name_clock(header, grid)
                skipped, width = starts[header.first_row], len(header.columns)
                dialect = _Dialect(path, encoding, separator, skipped, width, wrapped, pasted)
                return _table(dialect, header)
        if whole:
            break
    if len(re.findall(DEBRIS, "".join(raw[:10]))) > 10:
        raise InputError(f"{path} is not text, Parquet, Excel, JSON or NetCDF. Export it as CSV.")
    if sum(bool(line.strip()) for line in lines) <= 1 or _only_a_header(lines):
        raise no_rows(path)
    shown = [line.strip()[:80] for line in lines if line.strip()][:2]
    raise InputError(
        f"{path}: no table with time stamps starts in the first {limits.HEADER_LINES:,} lines. "
        f"The file begins {shown[0]!r}, {shown[1]!r}. Each row needs a date with its year, "
        "such as 2021-04-03 12:15, and a value."
    )


def _only_a_header(lines: list[str]) -> bool:
    """Whether the file ends within a few lines, none of which has a cell that is a number."""
    return len(lines) < 12 and not re.search(
        r'(?m)[,;|\t ]"?-?[\d.,]+"?([,;|\t]|$)', "".join(lines)
    )


def _open(path: Path, encoding: str, pasted: str | None) -> TextIO:
    return open_text(path, encoding) if pasted is None else io.StringIO(pasted)


def _head(file: TextIO, path: Path, count: int) -> tuple[list[str], bool]:
    """The opening comments and `count` more lines, and whether those are all."""
    reader = iter(partial(file.readline, _LINE_CHARACTERS), "")
    lines = []
    for line in islice(reader, _COMMENT_LINES):
        lines.append(line)
        if line.strip() and not is_comment(line):
            break
    more = list(islice(reader, count))
    lines += more
    if any(len(line) == _LINE_CHARACTERS and not re.search(DEBRIS, line) for line in lines):
        raise InputError(
            f"{path}: a line is longer than the limit of {_LINE_CHARACTERS:,} characters. "
            f"Export a table of at most {limits.COLUMNS:,} columns."
        )
    return lines, len(more) < count


def _is_wrapped(lines: list[str]) -> bool:
    """Whether each line is one quoted cell, as a spreadsheet saves a table it did not split."""
    last = [line for line in lines[-10:] if line.strip()]
    return len(last) > 1 and all(_WRAPPED_LINE.fullmatch(line.rstrip("\n")) for line in last)


def _unwrap(text: str, wrapping: re.Pattern[str]) -> str:
    return wrapping.sub(lambda line: line[1].replace('""', '"'), text)


def _candidates(lines: list[str]) -> list[str]:
    """The separators to try. One that `sep=` declares is the only one, if the rows do hold it."""
    declared = re.fullmatch(r'"?sep=(.)"?[,;\s]*', lines[0], re.I) if lines else None
    first = [declared[1]] if declared and declared[1].isascii() and declared[1] != '"' else []
    text = "".join(lines)
    if first and all(first[0] in line for line in lines[1:][-3:] if line.strip()):
        return first
    unquoted = re.sub(r'"[^"\n]*"', "", text)  # the bar in "BZN|FR" separates nothing
    marks = sorted(_SEPARATORS, key=lambda mark: mark not in unquoted)
    return [mark for mark in dict.fromkeys([*first, *marks]) if mark in text]


def _split(lines: list[str], separator: str) -> tuple[list[list[str]], list[int]]:
    """The cells of each row, and the line on which each row starts."""
    if separator == " ":
        return [line.split() for line in lines], list(range(len(lines)))
    # A quote that a comment opens does not go on over the next lines.
    closed = [
        line.replace('"', "") if is_comment(line) and line.count('"') % 2 else line
        for line in lines
    ]
    reader = csv.reader(closed, delimiter=separator, skipinitialspace=True)
    grid, starts = [], [0]
    try:
        for row in reader:
            grid.append(row)
            starts.append(reader.line_num)
    except csv.Error:
        return [], []
    return grid, starts


def _name_clock(header: Header, grid: list[list[str]]) -> Header:
    """Where spaces split a stamp that has one name, give its time of day a column too."""
    row = grid[header.first_row]
    clocks = [position for position, cell in enumerate(row) if kind_of(cell) == "clock"]
    if not clocks or len(row) != len(header.columns) + 1:
        return header
    above = [
        [*names[: clocks[0]], "clock", *names[clocks[0] :]] for names in grid[: header.first_row]
    ]
    return find_header(above + grid[header.first_row :], whole=True) or header


def _table(dialect: _Dialect, header: Header) -> Table:
    notes = list(header.notes)
    if not dialect.encoding.startswith("utf"):
        notes.append(f"The text was decoded as {dialect.encoding}.")
    chunks, points = partial(_chunks, dialect, notes), dialect.separator == ","
    return Table(dialect.path, header.columns, chunks, header.facts, header.preamble, notes, points)


def _chunks(
    dialect: _Dialect, notes: list[str], positions: Sequence[int]
) -> Iterator[pl.DataFrame]:
    if dialect.pasted is None:
        _refuse_too_much(dialect.path)
    row = dialect.skipped_lines + 1
    damage = Damage(dialect.path, dialect.separator, dialect.width, max(positions))
    with _open(dialect.path, dialect.encoding, dialect.pasted) as file:
        for _ in range(dialect.skipped_lines):
            file.readline(_LINE_CHARACTERS)
        while text := file.read(_CHUNK_CHARACTERS):
            text += file.readline(_LINE_CHARACTERS)
            if dialect.wrapped:
                text = _unwrap(text, _WRAPPED_LINE)
            if '"' in text and text.count('"') % 2:  # a quoted cell may go on over the next lines
                text += _until_quote(file)
            if dialect.separator == " ":
                text = re.sub(r"(?m)^ | $", "", re.sub(r"[ \t]+", " ", text))
            data = damage.without(text.encode() + b"\n" * (text[-1:] != "\n"), row)
            chunk = _parse(data, dialect, positions).with_row_index("row", row)
            yield chunk
            row += chunk.height
    notes += report(dialect.path, damage.rows, damage.places, damage.lines)


def _refuse_too_much(path: Path) -> None:
    """Count the bytes and lines of a file that may be over the limits, before parsing any."""
    with open_bytes(path) as file:
        if path.stat().st_size <= 10 * limits.ROWS and isinstance(file, io.BufferedReader):
            return
        size = lines = 0
        while block := file.read(2**24):
            size, lines = size + len(block), lines + block.count(b"\n")
            limits.require(size, limits.FILE_BYTES, "bytes or more", path, "Split the file.")
            limits.require(lines, limits.ROWS, "rows or more", path, "Export a coarser step.")


def _until_quote(file: TextIO) -> str:
    text = ""
    for line in islice(file, 100):
        text += line
        if line.count('"') % 2:
            break
    return text


def _parse(data: bytes, dialect: _Dialect, positions: Sequence[int]) -> pl.DataFrame:
    """The cells at `positions` as text."""
    separator, wanted = dialect.separator, sorted(positions)
    names = separator.join(map(str, range(dialect.width + 1)))
    if b'"' not in data or f'{separator} "'.encode() not in data:
        try:
            return pl.read_csv(
                f"{names}\n".encode() + data,
                separator=separator,
                columns=wanted,
                infer_schema=False,
                truncate_ragged_lines=True,
            )
        except pl.exceptions.ComputeError:
            pass
    # Quotes that are out of place: slower, and a line at a time so that none swallows the rest.
    rows = [
        next(
            csv.reader([line[: csv.field_size_limit()]], delimiter=separator, skipinitialspace=True)
        )
        for line in data.decode().removesuffix("\n").split("\n")
    ]
    cells = {str(at): [row[at] if at < len(row) else None for row in rows] for at in wanted}
    return pl.DataFrame(cells, schema=dict.fromkeys(cells, pl.String))
