"""Packs the days still to solve into batches that keep every worker busy."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from capfirm.pipeline.days import Day
from capfirm.pipeline.jobs import Batch, Job
from capfirm.pipeline.setups import Setup, code_version

# Effort is counted in one-scenario solves of the structured solver, about 0.15 ms each.
BATCH_EFFORT = 12_000
_SLOWER_BY = {"auto": 1, "piqp": 15}
_MIQP_SLOWER_BY = 3000
_ROLLING_EFFORT = 30
DAYS_A_JOB = 64
STEPS_A_BATCH = 500_000  # bounds a batch's memory


def pack(missing: Mapping[Setup, Sequence[Day]], workers: int) -> list[Batch]:
    """Batches that hold each setup's missing days once, the long jobs first."""
    jobs = sorted(_jobs(missing), key=_effort, reverse=True)
    budget = min(BATCH_EFFORT, sum(map(_effort, jobs)) / (4 * workers))
    batches: list[list[Job]] = []
    effort, steps = budget, 0
    for job in jobs:
        if effort >= budget or steps >= STEPS_A_BATCH:
            batches.append([])
            effort, steps = 0, 0
        batches[-1].append(job)
        effort += _effort(job)
        steps += sum(len(day.pv) * setup.steps_a_period for day in job.days for setup in job.setups)
    return [Batch(tuple(batch), code_version()) for batch in batches]


def _jobs(missing: Mapping[Setup, Sequence[Day]]) -> Iterator[Job]:
    sharing_plans: dict[tuple[int, tuple[Day, ...]], list[Setup]] = defaultdict(list)
    for setup, days in missing.items():
        sharing_plans[setup.planning.key, tuple(days)].append(setup)
    for (_, shared), setups in sharing_plans.items():
        by_shape: dict[tuple[bytes, int], list[Day]] = defaultdict(list)
        for day in shared:
            by_shape[day.minute.tobytes(), len(day.probability)].append(day)
        for alike in by_shape.values():
            one_day = _effort(Job(tuple(setups), (alike[0],)))
            size = min(DAYS_A_JOB, max(1, int(BATCH_EFFORT / one_day)))
            for first in range(0, len(alike), size):
                yield Job(tuple(setups), tuple(alike[first : first + size]))


def _effort(job: Job) -> float:
    planning = job.setups[0].planning
    plan = len(job.days[0].probability) if planning.planner == "stochastic" else 1
    control = sum(
        _ROLLING_EFFORT if setup.controller == "rolling" or setup.steps_a_period > 1 else 1
        for setup in job.setups
    )
    return len(job.days) * (plan + control) * _SLOWER_BY.get(planning.solver, _MIQP_SLOWER_BY)
