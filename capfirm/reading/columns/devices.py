"""Files in which the rows of several inverters, meters or registers take turns."""

import json
import re

import numpy as np

from capfirm.reading.columns.stamps import DAY_US, Stamps
from capfirm.reading.errors import FileError
from capfirm.reading.tables.table import Table, plain, quoted

_MARKET_COLUMNS = "sequence|auction|country|region(id)?|(price|bidding|map)?(area|zone)(code|name)?"
_TURNS = 3  # of the same labels in the same order, before they are taken for devices
_TOGETHER_US = 60_000_000  # devices are polled within this of each other


def remedy(section: str) -> str:
    """What to do with the rows of several devices, or of several markets."""
    if section == "market":
        return 'Keep one area or auction with market.only_rows = ["column", "label"].'
    return (
        f'Add up all of them with {section}.repeats = "sum", or only some with '
        f'{section}.only_rows = ["column", "label", "label"].'
    )


def no_such_label(table: Table, name: str, label: str, key: str) -> FileError:
    """The error for a label of `only_rows` that the column `name` never has."""
    cells = table.columns[table.find(name) or 0].cells
    first = quoted(list(dict.fromkeys(cells))) or "nothing"
    return table.error(f"no row has {label!r} in {name!r} ({key}). The first have {first}.")


def refuse_interleaved(table: Table, stamps: Stamps, used: set[int], section: str) -> None:
    """Refuse a file whose first rows cycle through some labels while the time stands still."""
    times_us = stamps.date_index[:2].astype(np.int64) * DAY_US + stamps.clock_us[:2]
    if len(times_us) < 2 or np.ptp(times_us) >= _TOGETHER_US:
        return
    for position, column in enumerate(table.columns):
        cells, count = column.cells, len(set(column.cells))
        cycles = 1 < count <= len(cells) / _TURNS and cells[count:] == cells[:-count]
        if cycles and position not in used:
            raise table.error(
                f"the rows are of {count} devices or registers, {quoted(cells[:count])} in "
                f"the column {column.name!r}. {remedy(section)}"
            ).resolved_by(f"{section}.only_rows", ())


def refuse_several_markets(table: Table) -> None:
    """Refuse prices of several areas or auctions, in whichever order their rows stand."""
    for position, column in enumerate(table.columns):
        is_label = re.fullmatch(_MARKET_COLUMNS, plain(column.name))
        if is_label and len(labels := table.distinct(position)) > 1:
            choices = (json.dumps([column.name, label], ensure_ascii=False) for label in labels)
            raise table.error(
                f"the rows are of {len(labels)} markets, {quoted(labels)} in the column "
                f"{column.name!r}. {remedy('market')}"
            ).resolved_by("market.only_rows", choices)
