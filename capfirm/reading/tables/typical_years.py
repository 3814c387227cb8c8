"""Open EPW and TMY3 weather files through pvlib, under its column names and the file's own."""

import re
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from capfirm.reading.errors import read_as
from capfirm.reading.tables.encoding import open_text
from capfirm.reading.tables.table import Table, frame_table
from capfirm.settings.inputs import Label

_COLUMNS = {"ghi": ("W/m2", "GHI (W/m^2)", "GHI"), "temp_air": ("C", "Dry-bulb (C)", "Dry-bulb")}
_FAILURES = ValueError, LookupError, TypeError, AttributeError
_EPW_HEADER_LINES = 8


def open_epw(path: Path, encoding: str) -> Table:
    """Hour 1 is 00:01 to 01:00 in standard time, and may be shared between several records.

    PVGIS differs: whatever zone it states, a value is the instant at its hour plus an offset, UTC.
    """
    from pvlib.iotools import read_epw

    with read_as("EPW", path, *_FAILURES), open_text(path, encoding) as text:
        header = re.sub(r"[^\S\n]+", " ", "".join(islice(text, _EPW_HEADER_LINES)))
        text.seek(0)
        data, station = read_epw(text)
        periods = re.search(r"^DATA PERIODS,\s*\d+,\s*(\d+)", header, re.M | re.I)
        step = 60 // int(periods[1]) if periods and int(periods[1]) else 60
        minutes = data["minute"].to_numpy(int)
        if step == 60 or len(set(minutes)) == 1:  # hourly files write 0 or 60, meaning nothing
            minutes = step * data.groupby(level=0).cumcount().to_numpy() % 60
        elif minutes.min() > 0:
            minutes = minutes - step
        starts = data.index.tz_localize(None).to_numpy() + minutes.astype("m8[m]")
        offset = re.search(r"Irradiance Time Offset \(h\):\s*([-+]?[\d.]+)", header, re.I)
        table = _table(path, data, starts, station, "instant" if offset else "start")
        if offset:
            table.preamble, table.facts["timezone"] = "PVGIS", "UTC"
            table.facts["irradiancetimeoffset"] = f"{1 + float(offset[1]):.6f}"
        return table


def open_tmy3(path: Path, encoding: str) -> Table:
    """An hour is stamped with its end, in standard time."""
    import pandas as pd
    from pvlib.iotools import read_tmy3

    with read_as("TMY3", path, *_FAILURES), open_text(path, encoding) as text:
        data, station = read_tmy3(text)
        # pvlib's own times move 29 February to 1 March.
        days = pd.to_datetime(data["Date (MM/DD/YYYY)"], format="%m/%d/%Y").to_numpy()
        ends = days + pd.to_timedelta(data["Time (HH:MM)"] + ":00").to_numpy()
        return _table(path, data, ends - np.timedelta64(1, "h"), station, "start")


def _table(
    path: Path, data: Any, times: np.ndarray, station: dict[str, Any], label: Label
) -> Table:
    cells = {name: data[name].replace(9999, None).to_numpy(float) for name in _COLUMNS}
    table = frame_table(path, pl.DataFrame({"time": times.astype("M8[us]"), **cells}))
    table.columns[1:] = [
        replace(column, unit=unit, aliases=tuple(aliases), label=label)
        for column, (unit, *aliases) in zip(table.columns[1:], _COLUMNS.values(), strict=True)
    ]
    place = {key: str(station[key]) for key in ("latitude", "longitude")}
    facts = place | {"timezone": str(station["TZ"])}
    return replace(table, facts=facts, preamble="EPW or TMY3", row_name="record {}".format)
