"""Each command as one call. Libraries are imported late, so that `import capfirm` is instant."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from capfirm.errors import InputError
from capfirm.warehouse import DEFAULT_WAREHOUSE

if TYPE_CHECKING:
    import polars as pl

    from capfirm.settings.study import Study


def run(
    study: str | Path | None = None,
    *,
    example: str | None = None,
    warehouse: str | Path = DEFAULT_WAREHOUSE,
    workers: int | None = None,
    scheduler: str | None = None,
) -> pl.DataFrame:
    """Run the sizing study in the file `study`, or a bundled `example` (by default "paper").

    It runs on `workers` processes (by default one a core), or on the cluster of the Dask
    `scheduler`. Returns the study's rows of `marts.sizing`.
    """
    from capfirm.flows.api import prefect_api
    from capfirm.pipeline.preflight import refuse_impossible
    from capfirm.progress import say

    settings = chosen_study(study, example)
    if workers is not None and workers < 1:
        raise InputError(f"workers is {workers}. Give 1 or more.")
    refuse_impossible(settings)
    _refuse_missing_files(settings, warehouse)
    say(f"Starting study {settings.name}")
    with prefect_api(meanwhile=_import_flows):
        from capfirm.flows.sizing import size_study

        size_study(str(settings.path), str(Path(warehouse).absolute()), workers, scheduler)
    return _rows_of("marts.sizing", settings.name, warehouse)


def check(study: str | Path, *, warehouse: str | Path = DEFAULT_WAREHOUSE) -> pl.DataFrame:
    """Load and look over the study's data without solving. Returns its rows of `marts.checks`."""
    from capfirm.pipeline.checking import check_study

    settings = chosen_study(study)
    check_study(settings, warehouse)
    return _rows_of("marts.checks", settings.name, warehouse)


def query(sql: str, *, warehouse: str | Path = DEFAULT_WAREHOUSE) -> pl.DataFrame:
    """The result of one read-only query."""
    import polars as pl

    from capfirm.warehouse.queries import answering

    with answering(sql, warehouse) as result:
        return pl.DataFrame(result.to_arrow_table())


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
    from capfirm.pipeline.solves import clear_journal
    from capfirm.warehouse.reader import require_warehouse
    from capfirm.warehouse.studies import choose_study, drop_study
    from capfirm.warehouse.writer import writing

    path = require_warehouse(warehouse)
    with writing(path) as database:
        drop_study(database, choose_study(database, study), with_nominations)
    clear_journal(path, study)


def chosen_study(study: str | Path | None, example: str | None = None) -> Study:
    from capfirm.settings.load import example_path, load_study

    if study is not None and example is not None:
        raise InputError("Both a study file and an example were named. Give one of them.")
    return load_study(example_path(example or "paper") if study is None else study)


def _refuse_missing_files(study: Study, warehouse: str | Path) -> None:
    from capfirm.reading.files import find_files
    from capfirm.warehouse.reader import holds_data

    holds_data(Path(warehouse))
    for source in (study.pv, study.weather):
        if source is not None and source.path is not None:
            find_files(source, study.folder)


def _import_flows() -> None:
    import capfirm.flows.sizing  # noqa: F401
    from capfirm.validation import warm_up

    warm_up()


def _rows_of(mart: str, study: str, warehouse: str | Path) -> pl.DataFrame:
    from capfirm.warehouse.reader import reading

    with reading(warehouse) as database:
        return database.frame(f"FROM {mart} WHERE study = ? ORDER BY ALL", study)
