"""What every kind of file is opened as: named columns, and their rows in chunks."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

import polars as pl

from capfirm.reading import limits
from capfirm.reading.errors import FileError, no_rows
from capfirm.reading.units import split_unit
from capfirm.settings.base import suggestion
from capfirm.settings.inputs import Label

SAMPLE_ROWS = 30
_CHUNK_ROWS = 1_000_000

# Given the positions of columns, yields frames with `row` and a column named after each position.
Chunks = Callable[[Sequence[int]], Iterator[pl.DataFrame]]


@dataclass(frozen=True)
class Column:
    """One column, with what the file says about it."""

    name: str  # unique in its table
    cells: tuple[str, ...]  # the first that are not blank, as text
    aliases: tuple[str, ...] = ()  # from other header rows
    unit: str | None = None
    label: Label | None = None
    description: str = ""
    heading: str = ""  # its name with the header's other rows, such as the plant's name above it


@dataclass
class Table:
    """An opened file."""

    path: Path
    columns: list[Column]
    chunks: Chunks
    facts: dict[str, str] = field(default_factory=dict)  # from the preamble, by `plain` name
    preamble: str = ""
    notes: list[str] = field(default_factory=list)
    writes_points: bool = True  # its numbers have a decimal point unless they show otherwise
    row_name: Callable[[int], str] = "row {}".format
    # The title and the preamble of each sheet, by the number of its first row.
    sheets: dict[int, tuple[str, str]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        count = len(self.columns)
        limits.require(count, limits.COLUMNS, "columns", self.path, "Export only those you need.")

    def error(self, message: str, row: int | None = None) -> FileError:
        """An error that names this file and, if given, the row."""
        where = "" if row is None else f", {self.row_name(int(row))}"
        return FileError(f"{self.path}{where}: {message}").about(self.path)

    def find(self, name: str) -> int | None:
        """Position of the column called `name`, whatever its case, spacing or stated unit."""
        bare, unit = split_unit(name)
        tests: list[Callable[[Column], bool]] = [
            lambda column: column.name == name,
            lambda column: plain(column.name) == plain(name),
            lambda column: plain(name) in map(plain, column.aliases),
            lambda column: (
                unit in (None, column.unit) and plain(split_unit(column.name)[0]) == plain(bare)
            ),
            lambda column: plain(re.split(r"[(\[]", column.name)[0]) == plain(name),
        ]
        for test in tests:
            found = [position for position, column in enumerate(self.columns) if test(column)]
            if len(found) > 1:
                names = quoted([self.columns[position].name for position in found])
                raise self.error(f"several columns answer to {name!r}. Name one of {names}.")
            if found:
                return found[0]
        return None

    def distinct(self, position: int) -> list[str]:
        """The different texts in a column, blanks and repeated headers aside."""
        chunks = (chunk[str(position)].cast(pl.String) for chunk in self.chunks([position]))
        texts = pl.concat(cells.str.strip_chars().unique(maintain_order=True) for cells in chunks)
        ignored = (None, "", self.columns[position].name)
        return [text for text in dict.fromkeys(texts) if text not in ignored]

    def absent(self, name: str, key: str) -> FileError:
        """The error for a column that `key` names and the file lacks."""
        names = [column.name for column in self.columns]
        return self.error(
            f"there is no column {name!r} ({key}).{suggestion(name, names)} "
            f"The columns are {quoted(names)}."
        )


@lru_cache(maxsize=8192)
def plain(name: str) -> str:
    """`name` without case, accents, spaces or punctuation, for comparing names."""
    letters = unicodedata.normalize("NFKD", name).casefold()
    return re.sub(r"[\W_]", "", letters) or letters.strip()


def quoted(names: Sequence[str], most: int = 20) -> str:
    """Names for a message, in quotes; only the first `most` of a long list."""
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(repr(name[:60]) for name in names[:most]) + rest


def frame_table(path: Path, frame: pl.DataFrame | pl.LazyFrame) -> Table:
    """A table over a frame whose columns already have their names."""
    lazy = frame.lazy()
    height = lazy.select(pl.len()).collect().item()
    limits.require(height, limits.ROWS, "rows", path, "Export a coarser step or a shorter period.")
    if not height:
        raise no_rows(path)

    def chunks(positions: Sequence[int]) -> Iterator[pl.DataFrame]:
        wanted = lazy.select(pl.nth(position).alias(str(position)) for position in positions)
        for start in range(0, height, _CHUNK_ROWS):
            yield wanted.slice(start, _CHUNK_ROWS).collect().with_row_index("row", start + 1)

    columns = [
        Column(cells.name, _as_text(cells), unit=split_unit(cells.name)[1])
        for cells in lazy.head(SAMPLE_ROWS).collect()
    ]
    return Table(path, columns, chunks)


def _as_text(cells: pl.Series) -> tuple[str, ...]:
    return tuple(text for cell in cells.drop_nulls() if (text := str(cell).strip()))
