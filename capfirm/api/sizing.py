"""The calls that take a study from its files to its bid."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from capfirm.core.errors import InputError
from capfirm.core.progress import say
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
    from capfirm.flows.connection import starting_api

    with starting_api() as connect:
        settings = chosen_study(study, example)
        if connect(_get_ready(settings, warehouse, workers)):
            from capfirm.flows.sizing import size_study

            size_study(str(settings.path), str(Path(warehouse).absolute()), workers, scheduler)
        else:
            from capfirm.sizing.pipeline import run_sizing

            run_sizing(settings, warehouse)  # which only repeats the warnings and records the run
    return _rows_of("marts.sizing", settings.name, warehouse)


def sensitivity(
    study: str | Path | None = None,
    *,
    example: str | None = None,
    vary: Mapping[str, Sequence[Any]] | None = None,
    resize: bool = False,
    warehouse: str | Path = DEFAULT_WAREHOUSE,
    workers: int | None = None,
    scheduler: str | None = None,
) -> pl.DataFrame:
    """Size the study as `run` does, then change one setting at a time.

    `vary` maps keys to their values, as in `{"tender.deadband": [0.03, 0.07]}`; by default the
    tender's main rules, the costs and the discount rate are varied. With `resize` the best battery
    is searched for again under each value. Returns the study's rows of `marts.sensitivity`.
    """
    from capfirm.flows.connection import starting_api
    from capfirm.sizing.variations import variations_of

    settings = chosen_study(study, example)
    variations_of(settings, vary, resize)  # refuses a wrong key or value before anything starts
    values = None if vary is None else {key: list(each) for key, each in vary.items()}
    with starting_api() as connect:
        _get_ready(settings, warehouse, workers)
        connect(True)
        from capfirm.flows.sizing import vary_study

        path = str(Path(warehouse).absolute())
        vary_study(str(settings.path), path, values, resize, workers, scheduler)
    return _rows_of("marts.sensitivity", settings.name, warehouse)


def check(study: str | Path, *, warehouse: str | Path = DEFAULT_WAREHOUSE) -> pl.DataFrame:
    """Load and look over the study's data without solving. Returns its rows of `marts.checks`."""
    from capfirm.preparation.preparing import check_study

    settings = chosen_study(study)
    check_study(settings, warehouse)
    return _rows_of("marts.checks", settings.name, warehouse)


def chosen_study(study: str | Path | None, example: str | None = None) -> Study:
    from capfirm.settings.load import example_path, load_study

    if study is not None and example is not None:
        raise InputError("Both a study file and an example were named. Give one of them.")
    return load_study(example_path(example or "paper") if study is None else study)


def _get_ready(study: Study, warehouse: str | Path, workers: int | None) -> bool:
    """Refuse what cannot work, and import what the run needs. Returns whether it has work to do."""
    from capfirm.dispatch.solve import preload
    from capfirm.preparation.preflight import refuse_impossible
    from capfirm.preparation.stages import Stages
    from capfirm.preparation.validation import great_expectations_context
    from capfirm.warehouse.reader import holds_data, reading

    if workers is not None and workers < 1:
        raise InputError(f"workers is {workers}. Give 1 or more.")
    refuse_impossible(study)
    stages, unchanged = Stages(study), {}
    if holds_data(Path(warehouse)):
        with reading(warehouse) as database:
            unchanged = stages.unchanged(database)
    say(f"Starting study {study.name}")
    if "sizing" in unchanged:
        return False
    import capfirm.flows.sizing  # noqa: F401

    if "inputs" not in unchanged:
        great_expectations_context()
    elif study.searches:  # The server is still starting, and the search solves in this process too.
        preload("auto")
    return True


def _rows_of(mart: str, study: str, warehouse: str | Path) -> pl.DataFrame:
    from capfirm.warehouse.reader import reading

    with reading(warehouse) as database:
        return database.frame(f"FROM {mart} WHERE study = ? ORDER BY ALL", study)
