"""The rows of a table that have no time stamp."""

import re
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from capfirm.reading.cells import PADDING, SUMMARY, kind_of
from capfirm.reading.columns.timing import Timing
from capfirm.reading.tables import damage
from capfirm.reading.tables.table import Table, plain

_FOOTER_ROWS = 100


@dataclass
class Untimed:
    """Remarks, totals, footers and torn rows are skipped; other readings are refused."""

    table: Table
    timing: Timing
    values: list[int]
    section: str
    skipped: list[int] = field(default_factory=list)
    torn: list[int] = field(default_factory=list)
    suspects: list[tuple[int, str]] = field(default_factory=list)  # allowed only in a footer
    is_below_table: bool = False  # whether the header of another table, such as a summary, has come

    def add(self, chunk: pl.DataFrame) -> None:
        def cells(positions: list[int]) -> pl.Expr:
            texts = (pl.col(str(at)).cast(pl.String).str.strip_chars(PADDING) for at in positions)
            return pl.concat_str(texts, separator=" ", ignore_nulls=True).str.strip_chars()

        rows = chunk.select("row", time=cells(self.timing.positions), value=cells(self.values))
        heading = plain("".join(self.table.columns[at].name for at in self.timing.positions))
        first_name = plain(self.table.columns[self.timing.positions[0]].name)
        titles = plain("".join(self.table.columns[at].name for at in self.values))
        for row, time, value in rows.filter((rows["time"] + rows["value"]) != "").iter_rows():
            is_summary = any(map(SUMMARY.fullmatch, re.findall("[a-z]+", time.lower())))
            reading = bool(re.match(r"[-+]?\.?\d", value)) and not is_summary
            if time and plain(time) == heading and plain(value) != titles and "#" not in titles:
                raise self.table.error("a second header has other columns. Split the file.", row)
            self.is_below_table |= plain(time) != heading and plain(time).startswith(first_name)
            if time[:1].isdigit() and self._ends_in_a_stamp(time):
                self.torn.append(row)
                continue
            is_mistyped = time[:1].isdigit() and not self.is_below_table
            if reading and (is_mistyped or len(self.suspects) > _FOOTER_ROWS):
                raise self._refusal(*(self.suspects or [(row, time)])[0])
            if reading and (not time or re.search(r"^\d|\d:\d\d", time)):
                self.suspects.append((row, time))
            self.skipped.append(row)

    def check(self, timed_rows: np.ndarray) -> list[str]:
        """Refuse a reading without a time among the others; the notes on what was skipped."""
        if self.suspects and len(timed_rows) and self.suspects[0][0] < timed_rows[-1]:
            raise self._refusal(*self.suspects[0])
        count = len(self.torn)
        notes = damage.report(self.table.path, self.torn, count, count + len(timed_rows))
        if self.skipped:
            first = self.table.row_name(self.skipped[0])
            notes.append(
                f"{len(self.skipped)} row(s) without a time stamp were skipped, first {first}."
            )
        return notes

    def _ends_in_a_stamp(self, time: str) -> bool:
        """Whether a row was cut within its stamp, and the next one written straight after."""
        columns = (self.table.columns[at].cells for at in self.timing.positions)
        usual = sum(len(cells[0]) + 1 for cells in columns if cells)
        ends = (time[start:] for start in range(3, min(len(time) - usual + 4, 40)))
        return len(time) > usual + 2 and any(kind_of(end) == "stamp" for end in ends)

    def _refusal(self, row: int, time: str) -> Exception:
        found = f"{time[:60]!r} is not a date and time" if time else "a reading has no time stamp"
        return self.table.error(
            f"{found}. Correct or delete the row, or name the right column in {self.section}.time.",
            row,
        )
