"""Open a file by what it holds, whatever its extension."""

import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import polars as pl

from capfirm.core.errors import InputError
from capfirm.reading import limits
from capfirm.reading.errors import no_rows, read_as
from capfirm.reading.tables.delimited import open_delimited
from capfirm.reading.tables.encoding import ZIP_MAGIC, detect_encoding, open_bytes, open_text
from capfirm.reading.tables.netcdf import open_netcdf
from capfirm.reading.tables.records import is_json, open_json
from capfirm.reading.tables.table import Table, frame_table
from capfirm.reading.tables.typical_years import open_epw, open_tmy3
from capfirm.reading.tables.workbook import open_workbook
from capfirm.settings.inputs import Layout
from capfirm.settings.site import Site

_NETCDF = (b"\x89HDF", b"CDF")
_PARQUET = b"PAR1"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_WORKBOOK_PARTS = ("xl/", "content.xml")
# Text files that are not tables, by how they begin.
_REFUSED = {
    "<": "HTML or XML, not a table. Export it as CSV or .xlsx.",
    r'\w+\[\w+\+\+\] ?= ?"\d': "a script of a Solar-Log, which does not say what its numbers "
    "are. Export the minute values as CSV (the files minYYMMDD.csv).",
    r'(?i)"?100\W+NEM1[23]|"?200\W+\w{10}\W.*\n"?300\W': "meter data in AEMO's NEM12 or NEM13 "
    "format, which is not read. Export the channel of generation (usually B1) as a table with a "
    "row for each interval.",
}
_DAMAGE = (
    OSError,
    EOFError,
    UnicodeError,
    zlib.error,
    zipfile.BadZipFile,
    pl.exceptions.ComputeError,
)


@contextmanager
def failures_of(path: Path) -> Iterator[None]:
    """Report a file that is unreadable or damaged as bad input, and lay any refusal to it."""
    try:
        yield
    except InputError as error:
        raise error.about(path) from None
    except _DAMAGE as error:
        reason = getattr(error, "strerror", None) or error
        message = f"{path} cannot be read: {reason}. Mend or replace the file."
        raise InputError(message).about(path) from None


def open_table(
    path: Path, layout: Layout, section: str, names: Sequence[str], site: Site | None
) -> Table:
    """The table in `path`. The column `names` help to choose an encoding, a sheet or variables."""
    size = path.stat().st_size
    if not size:
        raise no_rows(path)
    with path.open("rb") as file:
        magic = file.read(4)
    limits.require(size, limits.FILE_BYTES, "bytes", path, "Export fewer columns, or split it.")
    if magic.startswith(_NETCDF):
        return open_netcdf(path, names, site)
    if magic == _PARQUET:
        with read_as("Parquet", path, pl.exceptions.PolarsError):
            return frame_table(path, pl.scan_parquet(path, glob=False, hive_partitioning=False))
    if magic == _OLD_EXCEL or (magic == ZIP_MAGIC and _is_workbook(path)):
        limits.require(size, limits.DOCUMENT_BYTES, "bytes", path, "Export it as CSV.")
        return open_workbook(path, layout.sheet, names, f"{section}.sheet")
    if magic == b"GRIB":
        raise InputError(f"{path} is GRIB. Fetch it as NetCDF or CSV.")
    if magic == ZIP_MAGIC:
        _require_text_inside(path)

    encoding = layout.encoding or detect_encoding(path, names)
    with open_text(path, encoding) as text:
        start = text.read(4096).lstrip()
    if is_json(start):
        return open_json(path, encoding, names)
    for opening, refusal in _REFUSED.items():
        if re.match(opening, start):
            raise InputError(f"{path} is {refusal}")
    if start.startswith("LOCATION,"):
        return open_epw(path, encoding)
    if "\nDate (MM/DD/YYYY),Time (HH:MM),ETR" in start:
        return open_tmy3(path, encoding)
    return open_delimited(path, encoding)


def _is_workbook(path: Path) -> bool:
    """Whether a zip archive is a workbook. One that unpacks to too much is refused."""
    with zipfile.ZipFile(path) as archive:
        parts = archive.infolist()
    unpacked = sum(part.file_size for part in parts)
    is_workbook = any(part.filename.startswith(_WORKBOOK_PARTS) for part in parts)
    limit = limits.DOCUMENT_BYTES if is_workbook else limits.FILE_BYTES
    limits.require(unpacked, limit, "bytes unpacked", path, "Split it, or save it as CSV.")
    return is_workbook


def _require_text_inside(path: Path) -> None:
    with open_bytes(path) as file:
        if file.read(4).startswith((ZIP_MAGIC, _OLD_EXCEL, _PARQUET, b"GRIB", *_NETCDF)):
            raise InputError(f"{path} is a zip archive of a file that is not text. Unpack it.")
