"""Workbooks that would take too much memory are measured, and never loaded."""

import zipfile

import pytest
import xlsxwriter

from capfirm import InputError
from capfirm.reading import limits
from tests.reading.exports import assert_reads_as, notes, read_pv, truth

HOURS = truth(minutes=60)


def workbook(folder, *, beside=None, formatted=None, on_notes=None):
    """A table of 73 rows and 2 columns, with a stray cell at each place that is given."""
    with xlsxwriter.Workbook(folder / "pv.xlsx") as book:
        sheet, remarks = book.add_worksheet("Readings"), book.add_worksheet("Q & A")
        for number, row in enumerate([("t", "kW"), *((f"{r.start:%F %R}", r.kw) for r in HOURS)]):
            sheet.write_row(number, 0, row)
        if beside:
            sheet.write(beside, "x")
        if formatted:
            sheet.write_blank(formatted, None, book.add_format({"bold": True}))
        if on_notes:
            remarks.write_row("A1", ["a", "remark"])
            remarks.write(on_notes, "x")
    return folder / "pv.xlsx"


@pytest.mark.parametrize(
    ("cell", "reach"), [("XFD1", "XFD and row 73"), ("AB1048576", "AB and row 1048576")]
)
def test_a_stray_cell_beside_the_table_is_refused_by_its_place(tmp_path, cell, reach):
    with pytest.raises(InputError, match=f"'Readings' reach column {reach}, and the limit"):
        read_pv(workbook(tmp_path, beside=cell), "kW")


def test_a_cell_that_is_only_formatted_does_no_harm(tmp_path):
    assert_reads_as(read_pv(workbook(tmp_path, formatted="XFD1048576"), "kW"), HOURS)


def test_a_stray_cell_on_a_sheet_of_notes_only_costs_that_sheet(tmp_path):
    path = workbook(tmp_path, on_notes="XFD1048550")
    files = read_pv(path, "kW")
    assert_reads_as(files, HOURS)
    assert "Warning: The sheet 'Q & A' was not read" in notes(files)
    assert "Warning" not in notes(read_pv(path, "kW", sheet="readings"))


def test_the_cells_of_all_sheets_count_together(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "WORKBOOK_CELLS", 200)
    with pytest.raises(InputError, match=r"246 cells in its sheets.*pv\.sheet"):
        read_pv(workbook(tmp_path, on_notes="J10"), "kW")


def test_the_limit_of_size_is_on_the_unpacked_workbook(tmp_path, monkeypatch):
    path = workbook(tmp_path)
    monkeypatch.setattr(limits, "DOCUMENT_BYTES", path.stat().st_size + 1)
    with pytest.raises(InputError, match="bytes unpacked"):
        read_pv(path, "kW")


@pytest.mark.system
def test_runs_of_empty_cells_in_opendocument_count_only_before_a_value(tmp_path):
    empty = '<table:table-cell table:number-columns-repeated="{}"/>'.format
    value = '<table:table-cell office:value-type="float" office:value="1"/>'
    rows = [(1, value + empty(16_383)), (499_999, empty(16_384)), (1, empty(25) + value), (9, "")]
    table = "".join(
        f'<table:table-row table:number-rows-repeated="{count}">{cells}</table:table-row>'
        for count, cells in rows
    )
    with zipfile.ZipFile(tmp_path / "pv.ods", "w") as archive:
        archive.writestr("content.xml", f'<table:table table:name="June">{table}</table:table>')
    with pytest.raises(InputError, match="'June' reach column Z and row 500001"):
        read_pv(tmp_path / "pv.ods", "kW")
