"""Deploys a study's flows and runs them on schedule. Run as a program by `serving.py`.

It leads a process group, which the flow runs and their workers join. When its lease or its parent
is gone, it cancels the runs in flight and pauses the schedules.
"""

import asyncio
import sys
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any
from uuid import UUID

import psutil
from prefect import Flow, get_client
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun
from prefect.deployments.runner import RunnerDeployment
from prefect.runner import Runner
from prefect.schedules import Cron
from prefect.states import Cancelled, State
from prefect.types.entrypoint import EntrypointType

from capfirm.core.progress import say
from capfirm.core.system import kill_family, when_orphaned
from capfirm.flows import operation
from capfirm.operation.nomination import slug
from capfirm.settings.load import load_study
from capfirm.settings.study import Study

GRACE_S = 15
SLEPT_S = 60  # If the clock jumps by more than this, the machine was asleep.


def main(parent: str, lease: str, study_file: str, warehouse: str) -> None:
    def give_up() -> None:
        Path(lease).unlink(missing_ok=True)
        time.sleep(GRACE_S)
        kill_family(psutil.Process())

    when_orphaned(int(parent), give_up)
    asyncio.run(_serve(load_study(study_file), warehouse, Path(lease)))


async def _serve(study: Study, warehouse: str, lease: Path) -> None:
    zone = study.site.timezone
    # With a limit, runs that wait for the warehouse could leave no slot for a nomination.
    runner = Runner(name=slug(study.name), limit=None)
    ids = {}
    for flow, crons in operation.schedules(study).items():
        deployment = RunnerDeployment.from_flow(
            flow,
            name=slug(study.name),
            schedules=[Cron(cron, timezone=zone) for cron in crons],
            parameters={"study_file": str(study.path), "warehouse": warehouse},
            tags=["capfirm"],
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        ids[flow] = await runner.aadd_deployment(deployment)
        say(f"  {flow.name}/{deployment.name}: {' and '.join(crons) or 'not scheduled'}")
    await _catch_up(study, ids)
    say(f"Serving on the clock of {zone}, and catching up now. Ctrl-C stops it.")
    serving = asyncio.create_task(runner.start())
    while not serving.done():
        if runner.started and not lease.exists():
            await runner.astop()
        before = time.time()
        await asyncio.wait([serving], timeout=0.2)
        if time.time() - before > SLEPT_S:
            await _catch_up(study, ids)
    await serving


async def _catch_up(study: Study, ids: dict[Flow[..., Any], UUID]) -> None:
    """Replace the runs that were missed in an outage, which would all start at once, by one."""
    now = datetime.now(UTC)
    overdue = FlowRunFilter.model_validate(
        {
            "deployment_id": {"any_": list(ids.values())},
            "state": {"type": {"any_": ["SCHEDULED"]}},
            "next_scheduled_start_time": {"before_": now},
        }
    )
    revisions_open_from = now - timedelta(minutes=study.tender.period_minutes)

    def is_still_wanted(run: FlowRun) -> bool:
        """Catching up makes no revision, and no nomination that was asked for by its day."""
        if run.deployment_id == ids.get(operation.revise):
            return (run.expected_start_time or now) > revisions_open_from
        return any(run.parameters.get(name) for name in ("day", "peak_hours"))

    async with get_client() as client:
        runs: list[FlowRun] = []
        while page := await client.read_flow_runs(flow_run_filter=overdue, offset=len(runs)):
            runs += page
        missed = [run for run in runs if not is_still_wanted(run)]
        for run in missed:
            state: State[Any] = Cancelled(message="Missed while nothing was serving.")
            await client.set_flow_run_state(run.id, state, force=True)
        await client.create_flow_run_from_deployment(ids[operation.catch_up])
    if missed:
        say(f"Cancelled {len(missed)} run(s) that were missed while nothing was serving.")


if __name__ == "__main__":
    main(*sys.argv[1:])
