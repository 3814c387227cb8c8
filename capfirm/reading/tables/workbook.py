"""Open an Excel or OpenDocument workbook."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from xml.etree.ElementTree import ParseError

import fastexcel
import polars as pl

from capfirm.core.errors import InputError
from capfirm.reading import limits
from capfirm.reading.errors import WARNING, FileError, read_as
from capfirm.reading.tables.delimited import open_delimited
from capfirm.reading.tables.extents import Extent, sheet_extents
from capfirm.reading.tables.header import Header, find_header
from capfirm.reading.tables.table import SAMPLE_ROWS, Table, quoted
from capfirm.settings.base import suggestion

_SHEET_ROWS = 2**21  # a row's number is its sheet's position times this, plus its row
_SHARE_OF_A_DATA_SHEET = 0.5  # of the fullest sheet's values; such a sheet is never skipped


def open_workbook(path: Path, sheet: str | None, names: Sequence[str], key: str) -> Table:
    """The sheet `sheet`, or else the sheets with one of the columns `names`, one under another."""
    with read_as("a workbook", path, fastexcel.FastExcelError, ParseError, KeyError):
        skipped = _sheets_to_skip(path, sheet, key)
        book = fastexcel.read_excel(path.read_bytes())
        titles = book.sheet_names
        chosen = [title for title in titles if _is_wanted(title, sheet) and title not in skipped]
        grids = {title: _grid(book, title) for title in chosen}
    if not chosen:
        raise InputError(
            f"{path}: there is no sheet {sheet!r} ({key}).{suggestion(sheet or '', titles)} "
            f"The sheets are {quoted(titles)}."
        )
    headers = {title: header for title in chosen if (header := _header(grids[title]))}
    filled = [grid for grid in grids.values() if grid.height]
    if not headers and len(filled) == 1 and filled[0].width == 1:
        return _open_unsplit(path, filled[0].to_series())
    if not headers:
        raise InputError(
            f"{path}: no sheet has rows with a time stamp and a value in cells of their own. "
            "Export it again."
        )
    tables = {title: _table(path, {title: grids[title]}, headers) for title in headers}
    holding = [
        title
        for title, table in tables.items()
        if any(table.find(name) is not None for name in names)
    ]
    if len({tuple(column.name for column in headers[title].columns) for title in holding}) > 1:
        message = f"{path}: the sheets {quoted(holding)} differ. Name one with {key}."
        raise FileError(message).resolved_by(key, holding)
    longest = max(headers, key=lambda title: grids[title].height)
    table = _table(path, {title: grids[title] for title in holding or [longest]}, headers)
    if len(titles) > 1:
        table.notes.append(f"Of the workbook's sheets, {quoted(holding or [longest])} was read.")
    table.notes += [
        f"{WARNING}The sheet {title!r} was not read, because its cells reach {extent}. If it holds "
        "readings, delete its stray cells."
        for title, extent in skipped.items()
    ]
    return table


def _is_wanted(title: str, sheet: str | None) -> bool:
    return not sheet or title.lower() == sheet.lower()


def _sheets_to_skip(path: Path, sheet: str | None, key: str) -> dict[str, Extent]:
    """The sheets that are too large to load, yet hold few values. Any other excess is refused."""
    extents, can_skip = sheet_extents(path)
    if can_skip:
        extents = {title: own for title, own in extents.items() if _is_wanted(title, sheet)}
    fullest = max((extent.filled for extent in extents.values()), default=0)
    skipped = {title: extent for title, extent in extents.items() if extent.is_too_large}
    for title, extent in skipped.items():
        if not can_skip or extent.filled >= _SHARE_OF_A_DATA_SHEET * fullest:
            other = f" To read another sheet, name it with {key}." * (can_skip and len(extents) > 1)
            raise InputError(
                f"{path}: the cells of the sheet {title!r} reach {extent}, and the limit is "
                f"{limits.COLUMNS:,} columns and {limits.WORKBOOK_CELLS:,} cells. Delete any stray "
                f"cell far from the table, or save the table as CSV.{other}"
            )
    cells = sum(extent.cells for title, extent in extents.items() if title not in skipped)
    remedy = f"Name one sheet with {key}, or save the table as CSV."
    limits.require(cells, limits.WORKBOOK_CELLS, "cells in its sheets", path, remedy)
    return skipped


def _open_unsplit(path: Path, lines: pl.Series) -> Table:
    """A text table whose lines a spreadsheet left whole, each in one cell."""
    table = open_delimited(path, "utf-8", pasted="\n".join(lines.fill_null("")) + "\n")
    table.notes.append("The sheet's one column holds the lines of a text table, which were split.")
    return table


def _grid(book: fastexcel.ExcelReader, title: str) -> pl.DataFrame:
    sheet = book.load_sheet(title, header_row=None, skip_rows=0, dtypes="string")
    # A bare time of day arrives on the spreadsheet's day zero, and 24:00 on its first day.
    grid = sheet.to_polars()
    return grid.with_columns(
        pl.col([cells.name for cells in grid if cells.null_count() < len(cells)])
        .str.replace(r"^(?:1899-12-3[01]|1904-01-01) ", "")
        .str.replace(r"^(?:1900-01-01|1904-01-02) 00:00:00$", "24:00")
    )


def _header(grid: pl.DataFrame) -> Header | None:
    for count in (10 * SAMPLE_ROWS, limits.HEADER_LINES + SAMPLE_ROWS):
        whole = grid.height <= count
        header = find_header(grid.head(count).fill_null("").rows(), whole=whole)
        if header or whole:
            break
    return header


def _table(path: Path, grids: dict[str, pl.DataFrame], headers: dict[str, Header]) -> Table:
    titles = list(grids)

    def chunks(positions: Sequence[int]) -> Iterator[pl.DataFrame]:
        for number, title in enumerate(titles):
            cells = grids[title].select(pl.nth(at).alias(str(at)) for at in positions)
            rows = cells.with_row_index("row", number * _SHEET_ROWS + 1)
            yield rows.slice(headers[title].first_row)

    def row_name(row: int) -> str:
        return f"sheet {titles[row // _SHEET_ROWS]!r}, row {row % _SHEET_ROWS}"

    header = headers[titles[0]]
    notes = list(header.notes)
    table = Table(
        path, header.columns, chunks, header.facts, header.preamble, notes, True, row_name
    )
    table.sheets = {
        number * _SHEET_ROWS: (title, headers[title].preamble)
        for number, title in enumerate(titles)
    }
    return table
