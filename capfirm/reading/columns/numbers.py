"""Read a column of numbers, whatever its decimal and thousands marks."""

import math
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import polars as pl
import pyarrow.compute as pc

from capfirm.core.arrays import Floats, Mask
from capfirm.reading.cells import PADDING
from capfirm.reading.declared import stated_blanks
from capfirm.reading.tables.table import Table
from capfirm.reading.units import ENERGY, POWER, parse_unit
from capfirm.settings.inputs import Layout, Market

_BLANK = re.compile(
    r"[-–—_?*/.]*|nan\w*|-nan|n[./ ]?[ade]\.?|null|none|nil|missing|no ?data|#.+|\\n|<na>"
    r"|unavailable|unknown|undefined"
)
# What loggers and archives write for "no reading".
_SENTINELS = (-6999, -7999, -9999, -9999.9, -99999, 2**31 - 1, 2**32 - 1)
_SMALL_SENTINELS = (-999, -999.9, -999.99)  # which a market's price can really be
_EITHER_WAY = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"  # 1,234 is a thousand or one
_CELL = re.compile(r"([-+(]?) ?([.,]?\d(?:[\d.,' ]*\d)?\.?)(e[-+]?\d+)?([-)]?) ?(\D.*)?", re.I)
MONEY_SIGN = re.compile(r" ?(?:[€₹£$¥]|\bRs\b\.?)(?!/) ?")
MARKS = {".": 1, ",": 2}  # 0 stands for a cell without an ambiguous mark


@dataclass
class Numbers:
    """A column, gathered chunk by chunk.

    A cell such as 1,234 is first read as 1.234 and marked, until the decimal mark is known.
    """

    table: Table
    position: int
    layout: Layout
    section: str
    proven: dict[str, int] = field(default_factory=dict)  # decimal mark: a row that proves it
    units: set[str] = field(default_factory=set)  # typed beside the numbers
    signs: set[str] = field(default_factory=set)  # of currencies, typed beside prices
    blanks: Counter[str] = field(default_factory=Counter)  # what stood for a blank
    ambiguous: tuple[int, str] | None = None  # the first cell that reads either way, with its row
    empty: list[Mask] = field(default_factory=list)  # cells with nothing in them, by chunk
    _values: list[Floats] = field(default_factory=list)
    _marks: list[np.ndarray] = field(default_factory=list)

    def add(self, cells: pl.Series, rows: pl.Series) -> None:
        """Take the next chunk."""
        if cells.dtype.is_numeric() or cells.dtype == pl.Null:
            values = cells.cast(pl.Float64).to_numpy(writable=True)
            marks = np.zeros(len(cells), np.int8)
        elif cells.dtype in (pl.String, pl.Categorical, pl.Enum):
            values, marks = self._from_text(cells.cast(pl.String), rows)
        else:
            raise self.table.error(f"the column {self._name!r} holds {cells.dtype}, not numbers.")
        empty = np.isnan(values)
        if empty.any():
            empty = (cells.cast(pl.String).str.strip_chars(PADDING).fill_null("") == "").to_numpy()
        self.empty.append(empty)
        own = [value for value in self.layout.missing if not isinstance(value, str)]
        own += stated_blanks(self.table, self.table.columns[self.position])
        own += () if isinstance(self.layout, Market) else _SMALL_SENTINELS
        unreal = np.isin(values, [*_SENTINELS, *own]) | (np.abs(values) > 1e18)
        if unreal.any():
            self.blanks.update(f"{value:.10g}" for value in values[unreal])
            values[unreal] = np.nan
        self._values.append(values)
        self._marks.append(marks)

    def values(self, decimal: str | None) -> Floats:
        """The whole column, NaN where blank, given its decimal mark."""
        values = np.concatenate(self._values)
        if self.ambiguous and decimal:
            marks = np.concatenate(self._marks)
            thousands = (marks != 0) & (marks != MARKS[decimal])
            values[thousands] = np.round(values[thousands] * 1000)
        self._values, self._marks = [], []
        return values

    def groups_thousands(self) -> bool:
        """Whether the marks of the ambiguous cells can only be between thousands.

        A program that writes 987 and not 987.000 would not write 1.230, and would have written 1.23
        for one cell in ten.
        """
        values, either_way = np.concatenate(self._values), np.concatenate(self._marks) != 0
        bare = np.abs(values[~either_way])
        if not (bare > 0).any() or (bare >= 1000).any():
            return False
        distinct = np.unique(np.round(values[either_way] * 1000))
        return len(distinct) >= 100 or bool((distinct % 10 == 0).any())

    @property
    def _name(self) -> str:
        return self.table.columns[self.position].name

    def _from_text(self, cells: pl.Series, rows: pl.Series) -> tuple[Floats, np.ndarray]:
        parsed = cells.cast(pl.Float64, strict=False)
        if parsed.null_count() > cells.null_count():
            cells = cells.str.strip_chars(PADDING)
            parsed = cells.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
            odd = parsed.is_null() & cells.is_not_null()
            if odd.any():
                distinct = cells.filter(odd).unique(maintain_order=True)
                cells = cells.replace(
                    distinct, [self._tidy(cell, cells, rows) for cell in distinct]
                )
                parsed = cells.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
        texts = cells.to_arrow().fill_null("")  # Arrow costs less a call, and files are many
        either_way = np.asarray(pc.match_substring_regex(texts, _EITHER_WAY))
        marks = np.zeros(len(cells), np.int8)
        for mark, code in MARKS.items():
            marked = np.asarray(pc.match_substring(texts, mark))
            marks[marked & either_way] = code
            if mark not in self.proven and (proof := marked & ~either_way).any():
                self.proven[mark] = rows[int(proof.argmax())]
        if not self.ambiguous and either_way.any():
            self.ambiguous = rows[int(either_way.argmax())], cells[int(either_way.argmax())]
        return parsed.to_numpy(writable=True), marks

    def _tidy(self, cell: str, cells: pl.Series, rows: pl.Series) -> str | None:
        """`cell` as a signed number with at most one mark; None for a blank."""
        text = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("’", "'")
        own = [word.casefold() for word in self.layout.missing if isinstance(word, str)]
        if _BLANK.fullmatch(text.lower()) or text.casefold() in own:
            if text:
                self.blanks[cell] += int((cells == cell).sum())
            return None
        if isinstance(self.layout, Market) and (sign := MONEY_SIGN.search(text)):
            self.signs.add(sign[0].strip(" ."))
            text = text.replace(sign[0], "")
        match = _CELL.fullmatch(text)
        digits = _ungrouped(match[2]) if match else None
        unit = parse_unit(match[5]) if match and match[5] else None
        if not match or digits is None or (match[5] and not unit):
            raise self.table.error(
                f"{cell[:40]!r} in the column {self._name!r} is not a number. Correct it, or list "
                f"it in {self.section}.missing if it stands for a blank.",
                rows.filter(cells == cell)[0],
            )
        exponent = match[3] or ""
        if unit and (orders := self._orders_above(unit, digits)) and not exponent:
            exponent = f"e{orders}"
        elif unit:
            self.units.add(unit)
        negative = match[1] in ("-", "(") or match[4] == "-"
        return f"{'-' * negative}{digits}{exponent}"

    def _orders_above(self, unit: str, digits: str) -> int:
        """Powers of ten from the column's first unit to `unit`: dashboards go from W to kW."""
        first = next(iter(self.units)) if len(self.units) == 1 else unit
        for scales in (POWER, ENERGY):
            if unit in scales and first in scales:
                orders = round(exact := math.log10(scales[unit] / scales[first]))
                if not math.isclose(orders, exact, abs_tol=1e-9):
                    return 0
                return 0 if orders < 0 and re.match(_EITHER_WAY, digits) else orders
        return 0


def _ungrouped(digits: str) -> str | None:
    """`digits` without the marks that can only be between thousands; None if they are misplaced."""
    if re.fullmatch(r"\d*[.,]?\d*", digits):
        return digits
    match = re.fullmatch(r"\d{1,3}([.,' ])(?:\d{2,3}\1)*\d{3}(?:(?!\1)([.,])(\d+))?", digits)
    if not match:
        return None
    whole = digits[: match.start(2) if match[2] else None].replace(match[1], "")
    # A grouped whole number keeps the other mark, as proof of which is the decimal one.
    implied = {".": ",0", ",": ".0"}.get(match[1], "")
    return f"{whole}{match[2]}{match[3]}" if match[2] else whole + implied


def rows_with_numbers(table: Table, positions: list[int]) -> np.ndarray:
    """The rows in which a column at `positions` holds a number."""
    is_number = pl.all().exclude("row").cast(pl.String).str.contains(r"^\W*\d[\d.,]*\W*$")
    chunks = table.chunks(positions) if positions else ()
    rows = [chunk.filter(pl.any_horizontal(is_number))["row"].to_numpy() for chunk in chunks]
    return np.concatenate([np.empty(0, np.int64), *rows])


def marks_shown(table: Table) -> set[str]:
    """The decimal marks that the start of any column proves."""
    head = next(table.chunks(range(len(table.columns)))).head(5000).select(pl.col(pl.String))
    cells = pl.concat([column.str.strip_chars(PADDING) for column in head])
    sure = cells.filter(~cells.str.contains(_EITHER_WAY))
    return {mark for mark in MARKS if sure.str.contains(rf"^-?\d+[{mark}]\d+$").any()}
