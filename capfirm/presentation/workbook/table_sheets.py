"""Writes a sheet of tables, one below another."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

from capfirm.presentation.workbook.style import BAND, GREY, HEADER, NAVY, QUIET, RED, Style
from capfirm.presentation.workbook.tables import Table

SUBTITLE = "Simulated, as advised: no edit changes these."
_FIRST_ROW = 3
_CHART_ROWS = 17
_COLUMN_WIDTH = 14  # characters


def write_tables(
    book: Any,
    sheet: Any,
    style: Style,
    units: Mapping[str, tuple[str, str]],
    tables: Sequence[Table],
) -> None:
    """`units` gives the unit's name and the number format for each kind of column."""
    width = max(len(table.columns) for table in tables)
    sheet.set_column(0, width - 1, _COLUMN_WIDTH)
    sheet.fit_to_pages(1, 0)
    header = style(**HEADER, align="right", text_wrap=True)
    note = style(**QUIET, text_wrap=True)
    row = _FIRST_ROW
    for table in tables:
        sheet.write_row(row, 0, [table.title, *[None] * (width - 1)], style(**BAND))
        sheet.merge_range(row + 1, 0, row + 1, width - 1, "", note)
        sheet.write_string(row + 1, 0, table.note, note)
        sheet.set_row(row + 1, 14 * len(textwrap.wrap(table.note, _COLUMN_WIDTH * width)) + 2)
        first = row + 3 + (_CHART_ROWS if table.charted else 0)
        last = first + len(table.columns[0].values) - 1
        sheet.set_row(first - 1, 42)
        for place, column in enumerate(table.columns):
            unit, number_format = units[column.unit]
            label = column.label if unit in ("", "%", "×") else f"{column.label}\n({unit})"
            sheet.write_string(first - 1, place, label, header)
            cells = style(num_format=number_format, align="right")
            sheet.write_column(first, place, column.values, cells)
        if table.is_shaded:
            ends = {"min_type": "num", "min_value": 0, "max_type": "num", "max_value": 1}
            scale = {"type": "2_color_scale", "min_color": "#F4A582", "max_color": "#FFFFFF"}
            sheet.conditional_format(first, 1, last, len(table.columns) - 1, scale | ends)
        if table.charted:
            sheet.insert_chart(row + 2, 0, _chart(book, sheet.name, table, first, last))
        row = last + 2


def _chart(book: Any, sheet: str, table: Table, first: int, last: int) -> Any:
    """Power against time, from the table's rows `first` to `last`."""
    chart = book.add_chart({"type": "scatter", "subtype": "straight"})
    labels = [column.label for column in table.columns]
    for label, colour in zip(table.charted, (GREY, NAVY, RED), strict=True):
        place = labels.index(label)
        chart.add_series(
            {
                "name": label,
                "categories": [sheet, first, 0, last, 0],
                "values": [sheet, first, place, last, place],
                "line": {"color": colour, "width": 1.25},
            }
        )
    times = table.columns[0].values
    chart.set_x_axis({"num_format": "d mmm", "min": times[0], "max": times[-1], "major_unit": 1})
    chart.set_y_axis({"name": "kW", "num_format": "#,##0", "major_gridlines": {"visible": False}})
    chart.set_legend({"position": "bottom"})
    chart.set_size({"width": 900, "height": 340})
    return chart
