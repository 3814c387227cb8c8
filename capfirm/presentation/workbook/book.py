"""Writes the model's sheets: formulas with their values, formats, charts and the page setup."""

import io
import math
import textwrap
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

from xlsxwriter import Workbook
from xlsxwriter.utility import xl_range

from capfirm.presentation.money import Money
from capfirm.presentation.workbook import layout, table_sheets
from capfirm.presentation.workbook.formulas import Calculation
from capfirm.presentation.workbook.layout import FIRST_YEAR, LABEL, NOTE, UNIT, VALUE, YEAR_ROW
from capfirm.presentation.workbook.model import AXES, LINES, SHEETS, Line
from capfirm.presentation.workbook.style import (
    BAND,
    GREY,
    HEADER,
    INPUT,
    NAVY,
    QUIET,
    RED,
    SIMULATED,
    begin_sheet,
    units_of,
)
from capfirm.presentation.workbook.tables import Table

YEARS_A_PAGE = 13
LAST_SHEET = "Rates"  # It only serves the IRR, so it comes after the tables.
SUMMED = ("money", "MWh")
SUBTITLES = {
    "Summary": "Live: every figure here follows the inputs.",
    "Inputs": "Change the blue cells. Each has a name, which the formulas use.",
    "Simulation": "Simulated day by day: no edit changes these.",
    "Operations": "Money falls at the end of its year.",
    "Debt": "Cover is before tax and after the reserve.",
    "Tax": "A negative tax is a refund.",
    "Statements": "The equity takes all the cash that is left, and pays any deficit.",
    "Rates": "A cash flow can have several IRRs. The search starts here, and so finds the highest.",
}


class Book:
    def __init__(self, study: str, given: dict[str, Any], money: Money) -> None:
        self.study, self.figures = study, Calculation(LINES, given)
        self.last_year = given["year"][-1]
        self.units = units_of(money, self.figures.value("investment"))
        self.content = io.BytesIO()
        font = {"font_name": "Arial", "font_size": 10, "valign": "vcenter"}
        self.book = Workbook(self.content, {"in_memory": True, "default_format_properties": font})
        self.style = cache(lambda **properties: self.book.add_format(properties))

    def written(self, notes: Sequence[str], tables: Mapping[str, Sequence[Table]]) -> bytes:
        """The .xlsx file, with `notes` under the summary and a sheet for each of `tables`."""
        sheets = {name: self._sheet(name) for name in SHEETS if name != LAST_SHEET}
        for name, of_sheet in tables.items():
            sheet = self.book.add_worksheet(name)
            begin_sheet(sheet, self.style, self.study, table_sheets.SUBTITLE)
            table_sheets.write_tables(self.book, sheet, self.style, self.units, of_sheet)
        self._sheet(LAST_SHEET)
        for name, reference in layout.defined_names().items():
            self.book.define_name(name, reference)
        self._finish_summary(sheets["Summary"], notes)
        sheets["Inputs"].set_column(NOTE, NOTE, 50)
        self.book.set_properties({"title": f"{self.study}: financial model"})
        self.book.close()
        return self.content.getvalue()

    def _sheet(self, name: str) -> Any:
        sheet = self.book.add_worksheet(name)
        columns = self.figures.given[AXES[name]] if name in AXES else []
        last_column = FIRST_YEAR + columns[-1] if columns else VALUE + (name == "Inputs")
        begin_sheet(sheet, self.style, self.study, SUBTITLES[name])
        for column, width in ((LABEL, 38), (UNIT, 9), (VALUE, 14), (NOTE, 2)):
            sheet.set_column(column, column, width)
        sheet.fit_to_pages(math.ceil(columns[-1] / YEARS_A_PAGE) if columns else 1, 1)
        if columns:
            self._timeline(sheet, columns)
        else:
            self._key(sheet)
        for block, lines in SHEETS[name].items():
            row = layout.PLACES[lines[0].name].row - 1
            sheet.write_row(row, LABEL, [block, *[None] * last_column], self.style(**BAND))
            for line in lines:
                self._line(sheet, line)
        return sheet

    def _timeline(self, sheet: Any, columns: list[int]) -> None:
        right = self.style(**HEADER, align="right")
        sheet.write_row(YEAR_ROW, LABEL, [AXES[sheet.name].title(), "Unit"], self.style(**HEADER))
        sheet.write_row(YEAR_ROW, VALUE, ["Total", None, *columns], right)
        sheet.set_column(FIRST_YEAR, FIRST_YEAR + columns[-1], 10.5)
        sheet.freeze_panes(YEAR_ROW + 1, FIRST_YEAR)
        sheet.set_landscape()
        sheet.repeat_columns(LABEL, UNIT)

    def _key(self, sheet: Any) -> None:
        sheet.write_string(YEAR_ROW, LABEL, "Key (formulas are black)", self.style(**QUIET))
        sheet.write_string(YEAR_ROW, UNIT, "Input", self.style(**INPUT, align="center"))
        sheet.write_string(YEAR_ROW, VALUE, "Simulated", self.style(**SIMULATED, align="center"))

    def _line(self, sheet: Any, line: Line) -> None:
        row = layout.PLACES[line.name].row
        unit, number_format = self.units[line.unit]
        total = {"bold": True, "top": 1, "top_color": GREY} if line.is_total else {}
        kind = SIMULATED if line.is_simulated else INPUT if line.allows else {}
        plain = self.style(**total, num_format=number_format, align="right")
        style = self.style(**total, **kind, num_format=number_format, align="right")
        sheet.write_string(row, LABEL, line.label, self.style(**total, indent=1))
        sheet.write_string(row, UNIT, unit, self.style(**total | QUIET | {"bold": False}))
        if not line.axis:
            self._cell(sheet, line, VALUE, 0, style)
            sheet.write(row, NOTE, line.note, self.style(**QUIET, indent=1))
            if line.allows:
                sheet.data_validation(row, VALUE, row, VALUE, self._validation(line))
            return
        sheet.write_row(row, VALUE, [None, None], plain)
        for year in self.figures.given[line.axis]:
            self._cell(sheet, line, FIRST_YEAR + year, year, style)
        years = xl_range(row, FIRST_YEAR, row, FIRST_YEAR + self.last_year)
        if line.unit == "balance":  # A balance that has run out can keep a rounding error.
            tiny = {"type": "cell", "criteria": "between", "minimum": -0.01, "maximum": 0.01}
            sheet.conditional_format(years, tiny | {"format": self.style(num_format='"–"_);"–"_)')})
        elif line.unit in SUMMED:
            whole = sum(self.figures.row(line.name))
            sheet.write_formula(row, VALUE, f"=SUM({years})", plain, whole)

    def _cell(self, sheet: Any, line: Line, column: int, year: int, style: Any) -> None:
        row, value = layout.PLACES[line.name].row, self.figures.value(line.name, year)
        if line.formula:
            formula = layout.in_cells(line.formula, sheet.name, year, self.last_year)
            sheet.write_formula(row, column, formula, style, value)
        else:
            write = sheet.write_string if isinstance(value, str) else sheet.write_number
            write(row, column, value, style)

    def _validation(self, line: Line) -> dict[str, Any]:
        if line.unit == "choice":
            return {"validate": "list", "source": line.allows}
        low, high = line.allows
        return {
            "validate": "integer" if line.unit == "years" else "decimal",
            "criteria": "between",
            "minimum": low,
            "maximum": self.last_year if line.name == "debt_years" else high,
        }

    def _finish_summary(self, sheet: Any, notes: Sequence[str]) -> None:
        last = max(row for home, row in layout.PLACES.values() if home == sheet.name)
        failed = {"type": "cell", "criteria": "==", "value": '"NO"'}
        red = self.style(font_color=RED, bold=True)
        sheet.conditional_format(0, VALUE, last, VALUE, failed | {"format": red})
        sheet.set_column(FIRST_YEAR, FIRST_YEAR, 54)
        others = ("dscr", "closing_debt") if self.figures.value("debt") else ("revenue", "costs")
        for place, name in enumerate(("equity_cash_flow", *others)):
            sheet.insert_chart(YEAR_ROW + 2 + 12 * place, FIRST_YEAR, self._chart(name))
        for row, note in enumerate(notes, start=last + 2):
            wrapped = self.style(text_wrap=True, valign="top")
            sheet.merge_range(row, LABEL, row, FIRST_YEAR, "", wrapped)
            sheet.write_string(row, LABEL, note, wrapped)
            sheet.set_row(row, 13.5 * len(textwrap.wrap(note, 125)) + 2)

    def _chart(self, name: str) -> Any:
        home, row = layout.PLACES[name]
        first, last = FIRST_YEAR, FIRST_YEAR + self.last_year
        unit, number_format = self.units[LINES[name].unit]
        label = "Debt outstanding" if name == "closing_debt" else LINES[name].label
        font = {"name": "Arial", "size": 7}
        chart = self.book.add_chart({"type": "column"})
        chart.add_series(
            {
                "categories": [home, YEAR_ROW, first, YEAR_ROW, last],
                "values": [home, row, first, row, last],
                "fill": {"color": NAVY},
                "gap": 50,
            }
        )
        title = label if name == "dscr" else f"{label} ({unit})"
        chart.set_title({"name": title, "name_font": font | {"size": 10, "color": NAVY}})
        chart.set_x_axis(
            {"num_font": font, "label_position": "low", "interval_unit": 1 + self.last_year // 12}
        )
        grid = {"visible": True, "line": {"color": "#E4E4E4"}}
        up = {"num_font": font, "num_format": number_format, "major_gridlines": grid}
        chart.set_y_axis(up if name == "equity_cash_flow" else up | {"min": 0})
        chart.set_legend({"none": True})
        chart.set_chartarea({"border": {"none": True}})
        chart.set_size({"width": 380, "height": 250})
        return chart
