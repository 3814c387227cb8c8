"""The one way from a study's files to data that may be used: load, stage, review and gate."""

from collections.abc import Callable
from datetime import date
from pathlib import Path

from capfirm.core.progress import say, status
from capfirm.preparation import checking, loading, staging
from capfirm.settings.study import Study
from capfirm.warehouse.runs import Run, recorded_run

Step = Callable[[Run], object]


def prepare(
    run: Run,
    *,
    load: Step = loading.load,
    through: date | None = None,
    review: Step | None = checking.inspect,
) -> None:
    """Stage what `load` leaves in `raw`, on to the day `through`.

    `review` comes before the gates, as what it finds often explains their failure.
    """
    run.database.replace("meta.stages", run.study.name)  # All of them rest on the staged data.
    load(run)
    staging.stage(run, through)
    if review:
        review(run)
    checking.gate_inputs(run)
    checking.gate_staged(run)


def prepare_aloud(run: Run) -> None:
    """The same, saying what was loaded and what looks wrong."""

    def warn(run: Run) -> None:
        for finding in checking.inspect(run):
            say(f"Warning ({finding.check}): {finding.message}")

    prepare(
        run,
        load=lambda run: status(f"Loaded {loading.load(run)} new or changed file(s)"),
        review=warn,
    )


def check_study(study: Study, warehouse: str | Path, review: Step = checking.inspect) -> None:
    with recorded_run(study, "check", warehouse) as run:
        prepare(run, review=review)
