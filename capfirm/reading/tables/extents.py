"""How far the cells of each sheet reach, measured before the workbook is loaded.

The workbook library fills the whole rectangle up to a sheet's last cell. One stray cell in the far
corner would make it ask for hundreds of gigabytes, which ends the process.
"""

import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from string import ascii_uppercase, digits
from xml.etree import ElementTree

import polars as pl

from capfirm.reading import limits
from capfirm.reading.tables.encoding import ZIP_MAGIC

_CHUNK_BYTES = 4_000_000
_LETTERS = 26
# A cell that is only formatted closes its own tag, and takes no room.
_XLSX_CELL = re.compile(rb"""r=["']([A-Z]{1,7}\d{1,18})["'][^<>]*+(?<!/)>""")
_ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)([\s/][^>]*|)>")
_ODS_NAME = re.compile(rb'table:name="([^"]*)"')
_ODS_REPEATS = re.compile(rb'(?:rows|columns)-repeated="(\d+)"')


@dataclass
class Extent:
    """The last row and the last column that hold a value, and the number of values."""

    rows: int = 0
    columns: int = 0
    filled: int = 0

    @property
    def cells(self) -> int:
        return self.rows * self.columns

    @property
    def is_too_large(self) -> bool:
        return self.columns > limits.COLUMNS or self.cells > limits.WORKBOOK_CELLS

    def __str__(self) -> str:
        letters, number = "", self.columns
        while number:
            number, last = divmod(number - 1, _LETTERS)
            letters = chr(ord("A") + last) + letters
        return f"column {letters} and row {self.rows}"


def sheet_extents(path: Path) -> tuple[dict[str, Extent], bool]:
    """Each sheet's extent, and whether sheets can be loaded one at a time.

    The binary formats .xls and .xlsb are not measured.
    """
    with path.open("rb") as file:
        if file.read(len(ZIP_MAGIC)) != ZIP_MAGIC:
            return {}, False
    with zipfile.ZipFile(path) as archive:
        names = {name.lower() for name in archive.namelist()}
        if "xl/workbook.xml" in names:
            return _xlsx_extents(archive), True
        return _ods_extents(archive) if "content.xml" in names else {}, False


def _xlsx_extents(archive: zipfile.ZipFile) -> dict[str, Extent]:
    """The extent of each sheet of an Excel workbook, by its title."""
    parts = {name.lower(): name for name in archive.namelist()}
    book, links = (
        ElementTree.fromstring(archive.read(parts[name]))
        for name in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
    )
    targets = {link.get("Id"): link.get("Target", "").lower() for link in links}
    extents = {}
    for sheet in book.iterfind(".//{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), "")
        part = parts.get("xl/" + targets.get(link, "").lstrip("/").removeprefix("xl/"), "")
        if not part or part.endswith("/"):  # such as a sheet of macros
            continue
        extent = extents[sheet.get("name", "")] = Extent()
        for chunk in _whole_tags(archive, part):
            if cells := _XLSX_CELL.findall(chunk):
                names = pl.Series(cells).cast(pl.String)
                letters = names.str.strip_chars_end(digits).unique()
                rows = names.str.strip_chars_start(ascii_uppercase).cast(pl.Int64).to_numpy()
                extent.columns = max(extent.columns, *map(_column_number, letters))
                extent.rows = max(extent.rows, int(rows.max()))
                extent.filled += len(cells)
    return extents


def _ods_extents(archive: zipfile.ZipFile) -> dict[str, Extent]:
    """The same for OpenDocument, in which a row or a cell may stand for a run of equal ones."""
    extents: dict[str, Extent] = {}
    extent = Extent()
    row = column = rows_alike = 0
    for chunk in _whole_tags(archive, "content.xml"):
        for tag, attributes in _ODS_TAG.findall(chunk):
            repeats = int(run[1]) if (run := _ODS_REPEATS.search(attributes)) else 1
            if tag == b"table":
                title = name[1].decode() if (name := _ODS_NAME.search(attributes)) else ""
                extent, row = extents.setdefault(title, Extent()), 0
            elif tag == b"table-row":
                row, column, rows_alike = row + repeats, 0, repeats
            else:
                column += repeats
                if b"value-type=" in attributes:
                    extent.rows, extent.columns = row, max(extent.columns, column)
                    extent.filled += repeats * rows_alike
    return extents


def _column_number(letters: str) -> int:
    """1 for A, and 27 for AA."""
    number = 0
    for letter in letters:
        number = number * _LETTERS + ord(letter) - ord("A") + 1
    return number


def _whole_tags(archive: zipfile.ZipFile, part: str) -> Iterator[bytes]:
    """The XML of `part` in chunks that cut no tag in two."""
    rest = b""
    with archive.open(part) as file:
        while chunk := file.read(_CHUNK_BYTES):
            whole, end, rest = (rest + chunk).rpartition(b">")
            yield whole + end
