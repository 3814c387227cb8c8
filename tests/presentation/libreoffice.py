"""Edits a workbook's named cells, and has LibreOffice calculate it again."""

import shutil
import subprocess

import openpyxl
import pytest

SOFFICE = shutil.which("soffice")


def named(book, name):
    [(sheet, cell)] = book.defined_names[name].destinations
    return book[sheet][cell]


def recalculate(path, edits):
    """For each of `edits`, the workbook with those cells changed and its values worked out.

    openpyxl saves formulas without their values, so LibreOffice has to calculate them all.
    """
    if SOFFICE is None:
        pytest.skip("LibreOffice (soffice) is not on PATH")
    folder, files = path.parent, {kind: f"edit{place}.xlsx" for place, kind in enumerate(edits)}
    for kind, cells in edits.items():
        book = openpyxl.load_workbook(path)
        for name, value in cells.items():
            named(book, name).value = value
        book.save(folder / files[kind])
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    convert = [SOFFICE, profile, "--headless", "--convert-to", "xlsx", "--outdir", "out"]
    subprocess.run([*convert, *files.values()], cwd=folder, check=True)
    return {k: openpyxl.load_workbook(folder / "out" / files[k], data_only=True) for k in edits}
