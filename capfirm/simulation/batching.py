"""Packs the days still to solve into batches that keep every worker busy."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from math import ceil

from capfirm.simulation.days import Day
from capfirm.simulation.jobs import Batch, Job
from capfirm.simulation.revised_plans import is_revised
from capfirm.simulation.setups import Setup, code_version

# Effort is counted in one-scenario solves of the structured solver, about 0.1 ms each.
BATCH_EFFORT = 15_000
STEPS_A_BATCH = 500_000  # bounds a batch's memory
_SLOWER_BY = {"auto": 1, "piqp": 15}
_MIQP_SLOWER_BY = 3000
_ROLLING_EFFORT = 25
_CVAR_ROUNDS = 3


def pack(missing: Mapping[Setup, Sequence[Day]], workers: int) -> list[Batch]:
    """Batches that hold each setup's missing days once, the long jobs first.

    A job is split only as far as the workers need, because the rolling controller has a fixed cost
    in each period, however many days it solves together.
    """
    whole = list(_whole_jobs(missing))
    total = sum(map(_effort, whole))
    largest = min(BATCH_EFFORT, total / workers)
    jobs = sorted((part for job in whole for part in _cut(job, largest)), key=_effort, reverse=True)
    budget = min(BATCH_EFFORT, total / (4 * workers))
    batches: list[list[Job]] = []
    effort, steps = budget, 0
    for job in jobs:
        if effort >= budget or steps >= STEPS_A_BATCH:
            batches.append([])
            effort, steps = 0, 0
        batches[-1].append(job)
        effort += _effort(job)
        steps += _steps(job)
    return [Batch(tuple(batch), code_version()) for batch in batches]


def _whole_jobs(missing: Mapping[Setup, Sequence[Day]]) -> Iterator[Job]:
    """A job for each plan and shape of day."""
    sharing_plans: dict[tuple[int, tuple[Day, ...]], list[Setup]] = defaultdict(list)
    for setup, days in missing.items():
        sharing_plans[setup.planning.normalised.key, tuple(days)].append(setup)
    for (_, shared), setups in sharing_plans.items():
        by_shape: dict[tuple[bytes, int], list[Day]] = defaultdict(list)
        for day in shared:
            by_shape[day.minute.tobytes(), len(day.probability)].append(day)
        for alike in by_shape.values():
            yield Job(tuple(setups), tuple(alike))


def _cut(job: Job, largest_effort: float) -> Iterator[Job]:
    """The fewest equal parts that keep to the effort and to a batch's memory."""
    count = len(job.days)
    parts = min(count, ceil(max(_effort(job) / largest_effort, _steps(job) / STEPS_A_BATCH)))
    for part in range(parts):
        yield Job(job.setups, job.days[part * count // parts : (part + 1) * count // parts])


def _steps(job: Job) -> int:
    return len(job.days) * len(job.days[0].minute) * sum(each.steps_a_period for each in job.setups)


def _effort(job: Job) -> float:
    planning = job.setups[0].planning
    plan = len(job.days[0].probability) if planning.planner == "stochastic" else 1
    if planning.cvar:
        plan *= _CVAR_ROUNDS
    if is_revised(planning):
        plan = 2 * plan + _ROLLING_EFFORT
    methods = {(setup.controller, setup.steps_a_period) for setup in job.setups}
    control = sum(1 if method == ("oracle", 1) else _ROLLING_EFFORT for method in methods)
    return len(job.days) * (plan + control) * _SLOWER_BY.get(planning.solver, _MIQP_SLOWER_BY)
