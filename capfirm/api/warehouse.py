"""The calls on a warehouse that exists."""

from __future__ import annotations

import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from capfirm.core.errors import InputError
from capfirm.warehouse import DEFAULT_WAREHOUSE

if TYPE_CHECKING:
    import polars as pl


def query(sql: str, *, warehouse: str | Path = DEFAULT_WAREHOUSE) -> pl.DataFrame:
    """The result of one read-only query."""
    from capfirm.warehouse.queries import answering, as_frame

    with answering(sql, warehouse) as result:
        return as_frame(result)


def compare(*studies: str, warehouse: str | Path = DEFAULT_WAREHOUSE) -> pl.DataFrame:
    """The settings in which the studies differ, and their results: `kind, item, study, value`."""
    import polars as pl

    from capfirm.warehouse.comparison import compare_studies
    from capfirm.warehouse.reader import reading
    from capfirm.warehouse.studies import choose_study

    if len(studies) < 2:
        raise InputError("Name two or more studies to compare. `capfirm studies` lists them.")
    with reading(warehouse) as database:
        rows = compare_studies(database, [choose_study(database, name) for name in studies])
    return pl.DataFrame(rows, infer_schema_length=None)


def export(
    out: str | Path,
    *,
    study: str | None = None,
    format: str | None = None,
    marts: Sequence[str] = (),
    warehouse: str | Path = DEFAULT_WAREHOUSE,
) -> list[Path]:
    """Write the marts of `study` (by default the one sized last) and return the files' paths.

    `out` is a folder for the `format` "csv" (the default) or "parquet", or a file ending in .xlsx.
    """
    from capfirm.warehouse.export import export_study
    from capfirm.warehouse.reader import reading
    from capfirm.warehouse.studies import choose_study

    marts = [marts] if isinstance(marts, str) else marts
    with reading(warehouse) as database:
        return export_study(database, choose_study(database, study), Path(out), format, marts)


def drop(
    study: str, *, with_nominations: bool = False, warehouse: str | Path = DEFAULT_WAREHOUSE
) -> None:
    """Remove a study. One that has nominations is refused unless `with_nominations` is set."""
    from capfirm.operation.ledger import outbox_of
    from capfirm.simulation.solves import clear_journal
    from capfirm.warehouse.reader import require_warehouse
    from capfirm.warehouse.studies import choose_study, drop_study
    from capfirm.warehouse.writer import writing

    path = require_warehouse(warehouse)
    outbox = outbox_of(path, study)
    with writing(path) as database:
        choose_study(database, study)
        is_nominated = any(outbox.glob("*.json")) or database.value(
            "SELECT count(*) FROM marts.nominations WHERE study = ?", study
        )
        if is_nominated and not with_nominations:
            raise InputError(
                f"Study {study!r} has nominations, which no run can make again. Save them with "
                "`capfirm export`, then drop it with --with-nominations."
            )
        drop_study(database, study)
    shutil.rmtree(outbox, ignore_errors=True)
    clear_journal(path, study)
