"""The steps that several flows share, as Prefect tasks."""

from collections.abc import Callable
from datetime import date
from typing import ParamSpec, TypeVar

from prefect import Task, task
from prefect.cache_policies import NO_CACHE

from capfirm.pipeline import checking, loading, staging
from capfirm.progress import say
from capfirm.warehouse.runs import Run

P = ParamSpec("P")
R = TypeVar("R")


def step(function: Callable[P, R]) -> Task[P, R]:
    """`function` as a task. The warehouse does the caching, so Prefect keeps no result."""
    name = function.__name__.replace("_", " ")
    return task(name=name, cache_policy=NO_CACHE, persist_result=False)(function)


def prepare_data(run: Run, through: date | None = None) -> None:
    """Load what changed, stage it, show the warnings, and stop if a gate fails."""
    files = step(loading.load)(run)
    say(f"Loaded {files} new or changed file(s)")
    step(staging.stage)(run, through)
    for finding in step(checking.inspect)(run):
        say(f"Warning ({finding.check}): {finding.message}")
    step(checking.gate_inputs)(run)
    step(checking.gate_staged)(run)
