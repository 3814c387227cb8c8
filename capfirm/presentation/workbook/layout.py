"""Where each line of the model lies, and its formula with references in place of names."""

import re
from typing import NamedTuple

from xlsxwriter.utility import xl_range_abs, xl_rowcol_to_cell

from capfirm.presentation.workbook.model import AXES, LINES, SHEETS, STEPS

# The column before year 0 is empty, so that a row has one formula from end to end.
LABEL, UNIT, VALUE, NOTE, FIRST_YEAR = 0, 1, 2, 3, 4
YEAR_ROW = 3
_NAME = re.compile(r'"[^"]*"|\b([a-z][a-z_]*)(?:\[([^]]*)])?')


class Place(NamedTuple):
    sheet: str
    row: int


def _places() -> dict[str, Place]:
    """Each block has an empty row and its title above it."""
    places: dict[str, Place] = {}
    for sheet, blocks in SHEETS.items():
        row = YEAR_ROW
        for lines in blocks.values():
            places |= {line.name: Place(sheet, row + 3 + i) for i, line in enumerate(lines)}
            row += 2 + len(lines)
    return places


PLACES = _places()


def defined_names() -> dict[str, str]:
    """Every single cell, except those that only repeat another."""
    return {
        name: f"={sheet}!{xl_rowcol_to_cell(row, VALUE, True, True)}"
        for name, (sheet, row) in PLACES.items()
        if not LINES[name].axis and LINES[name].formula not in LINES
    }


def in_cells(formula: str, sheet: str, year: int, last_year: int) -> str:
    """`formula` as it is written on `sheet` in the column of `year`, or of that step."""

    def reference(found: re.Match[str]) -> str:
        name, index = found.groups()
        axis = LINES[name].axis if name in LINES else name
        if axis is None:
            return found[0]
        home, row = PLACES.get(name, Place(sheet if sheet in AXES else next(iter(AXES)), YEAR_ROW))
        if index and index.endswith(":"):
            first, last = int(index[:-1] or 0), last_year if axis == "year" else STEPS[-1]
            cells = xl_range_abs(row, FIRST_YEAR + first, row, FIRST_YEAR + last)
        else:
            cells = xl_rowcol_to_cell(row, FIRST_YEAR + year + int(index or 0), name == axis)
        return cells if home == sheet else f"{home}!{cells}"

    return "=" + _NAME.sub(reference, formula)
