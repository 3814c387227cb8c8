"""The sizing study as Prefect flows."""

from typing import Any

from prefect import flow

from capfirm.flows.steps import step
from capfirm.flows.workers import open_workers
from capfirm.settings.load import load_study
from capfirm.sizing.pipeline import run_sizing
from capfirm.sizing.variations import variations_of


@flow(name="capfirm-size")
def size_study(
    study_file: str, warehouse: str, workers: int | None = None, scheduler: str | None = None
) -> None:
    """Load, check, forecast, plan, control and settle; publish all of it or nothing."""
    study = load_study(study_file)
    with open_workers(workers, scheduler, study.dispatch.solver) as pool:
        run_sizing(study, warehouse, pool, as_task=step)


@flow(name="capfirm-sensitivity")
def vary_study(
    study_file: str,
    warehouse: str,
    vary: dict[str, list[Any]] | None = None,
    resize: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
) -> None:
    """Size the study, then its recommended bid under each changed setting."""
    study = load_study(study_file)
    variations = variations_of(study, vary, resize)
    with open_workers(workers, scheduler, study.dispatch.solver) as pool:
        run_sizing(study, warehouse, pool, variations=variations, resize=resize, as_task=step)
