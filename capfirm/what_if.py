"""`capfirm sensitivity` as one call. Libraries are imported late, as in `api`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from capfirm import api
from capfirm.errors import InputError
from capfirm.warehouse import DEFAULT_WAREHOUSE

if TYPE_CHECKING:
    import polars as pl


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
    from capfirm.flows.api import prefect_api
    from capfirm.pipeline.preflight import refuse_impossible
    from capfirm.pipeline.variations import variations_of
    from capfirm.progress import say

    settings = api.chosen_study(study, example)
    if workers is not None and workers < 1:
        raise InputError(f"workers is {workers}. Give 1 or more.")
    refuse_impossible(settings)
    variations_of(settings, vary, resize)
    api._refuse_missing_files(settings, warehouse)
    say(f"Starting study {settings.name}")
    with prefect_api(meanwhile=api._import_flows):
        from capfirm.flows.sizing import vary_study

        values = None if vary is None else {key: list(each) for key, each in vary.items()}
        path = str(Path(warehouse).absolute())
        vary_study(str(settings.path), path, values, resize, workers, scheduler)
    return api._rows_of("marts.sensitivity", settings.name, warehouse)
