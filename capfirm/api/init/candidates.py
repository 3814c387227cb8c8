"""The columns of some files that hold readings, each with a sample of its values."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from capfirm.api.init import words
from capfirm.core.arrays import Floats
from capfirm.reading import units
from capfirm.reading.cells import PARTS, PERIOD_NUMBER
from capfirm.reading.columns.extraction import day_slots
from capfirm.reading.columns.numbers import MONEY_SIGN
from capfirm.reading.columns.timing import column_kind, is_hhmm
from capfirm.reading.formats import recognise, unit_of
from capfirm.reading.tables.opening import failures_of
from capfirm.reading.tables.table import Column, Table, plain

_NUMBER = r"-?[0-9]*\.?[0-9]+([eE][-+]?[0-9]+)?"
_TIME_PART = re.compile("|".join([*PARTS.values(), PERIOD_NUMBER, "aaaammjjhh"]))
_MOST_DEVICES = 200  # that share the rows of one file
_TELLING = (words.PV, words.WIND, words.OUTCOME, words.FORECAST, words.PLANNED)


@dataclass(frozen=True, eq=False)
class Candidate:
    """A column of numbers, or the columns of a row a day under their common name."""

    name: str
    unit: str | None
    column: Column
    values: Floats  # from the start of the files, without blanks

    def says(self, pattern: str) -> bool:
        return says(units.split_unit(self.name)[0], pattern)

    @property
    def is_power(self) -> bool:
        return self.unit in units.POWER or (not self.unit and self.says(words.POWER))

    @property
    def high(self) -> float:
        """The size of its larger values. A spike or a row of totals does not change it."""
        return float(np.quantile(np.abs(self.values), 0.95))

    @property
    def is_counter(self) -> bool:
        """Whether it is a running total, which seldom falls."""
        return _seldom_falls(np.diff(self.values))

    @property
    def holds_several_counters(self) -> bool:
        """Whether the running totals of several devices take turns in it."""
        values = self.values
        turns = range(2, min(_MOST_DEVICES, len(values) // 10))
        rise_in_turn = (_seldom_falls(values[count:] - values[:-count]) for count in turns)
        return not self.is_counter and self.says(words.ENERGY) and any(rise_in_turn)

    @property
    def is_coarse_counter(self) -> bool:
        """Whether it is a running total that gains ten of its smallest steps or fewer a reading."""
        rises = np.diff(self.values)[np.diff(self.values) > 0]
        return self.is_counter and bool(np.quantile(rises, 0.95) <= 10.5 * rises.min())


def _seldom_falls(changes: Floats) -> bool:
    return bool((changes < 0).sum() < (changes > 0).sum() / 10)


def says(name: str, pattern: str) -> bool:
    """Whether `name` holds one of the words of `pattern`, also as in 'SolarAct'."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", name)
    return any(re.search(pattern, text, re.I) for text in (name, spaced))


def candidates(tables: Sequence[Table]) -> list[Candidate]:
    """The columns that hold readings other than zero, each name once."""
    found: dict[str, Candidate] = {}
    for table in tables:
        known = recognise(table)
        stems = {re.sub(r"\W*_?\d+$", "", column.name) for column in table.columns} - {""}
        names = {at: stem for stem in ["*", *stems] for at in day_slots(table, stem) or ()}
        positions = [at for at, column in enumerate(table.columns) if _may_be_readings(column)]
        for at, values in _first_values(table, positions).items():
            column = table.columns[at]
            name = names.get(at) or _clearest_name(column, table)
            if name in found:
                found[name] = replace(found[name], values=np.append(found[name].values, values))
            else:
                found[name] = Candidate(name, unit_of(table, known, column), column, values)
    return [one for one in found.values() if one.values.any()]


def _clearest_name(column: Column, table: Table) -> str:
    """The column's name, or its whole heading if the header's other rows say what it holds."""
    heading, name = column.heading, column.name
    if not heading or [other.heading for other in table.columns].count(heading) > 1:
        return name
    says_more = any(says(heading, pattern) and not says(name, pattern) for pattern in _TELLING)
    is_tag = name not in heading and not name.startswith("column ")
    return heading if says_more or is_tag else name


def _may_be_readings(column: Column) -> bool:
    timed = column_kind(column) in ("stamp", "date", "clock") or is_hhmm(column)
    worded = column_kind(column) == "text" and _holds_words(column)
    return not (timed or worded or _TIME_PART.fullmatch(plain(column.name)))


def _first_values(table: Table, positions: list[int]) -> dict[int, Floats]:
    """Roughly read, each column's numbers in the first chunk in which they are not all zero."""
    found = dict.fromkeys(positions, np.empty(0))
    with failures_of(table.path):
        for chunk in table.chunks(positions) if positions else ():
            for at in positions:
                if not found[at].any() and not (cells := chunk[str(at)]).dtype.is_nested():
                    texts = cells.cast(pl.String).str.replace(",", ".").str.extract(_NUMBER, 0)
                    found[at] = texts.cast(pl.Float64).drop_nulls().to_numpy()
            if all(values.any() for values in found.values()):
                break
    return found


def _holds_words(column: Column) -> bool:
    """Whether the cells are labels, and neither '12 W' nor the blanks of a night."""
    cells = (MONEY_SIGN.sub("", cell) for cell in column.cells)
    return not any(re.match(r"[-\d]|nan$|n/?[ae]$|null$|un", cell, re.I) for cell in cells)
