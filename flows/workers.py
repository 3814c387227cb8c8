"""Spreads batches over this machine's cores, or over a Dask cluster, as Prefect tasks."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import copy_context
from functools import partial
from itertools import islice

import loky
import pyarrow as pa
from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.utilities.annotations import quote

from capfirm.errors import CapfirmError, InputError
from capfirm.flows.api import is_scratch
from capfirm.pipeline.jobs import Batch, solve_batch
from capfirm.pipeline.simulator import Workers
from capfirm.pipeline.worker import serve_parent

DASK_PATIENCE_S = 60


@contextmanager
def open_workers(count: int | None, scheduler: str | None) -> Iterator[Workers]:
    """`count` processes (by default one a core), or the cluster of the Dask `scheduler`."""
    if scheduler:
        with _cluster(scheduler) as workers:
            yield workers
        return
    count = count or loky.cpu_count()
    if count == 1:
        yield Workers(1, partial(_as_completed, _solve_here, 1))
        return
    # Unlike multiprocessing, loky does not run the caller's script again in each process.
    pool = loky.ProcessPoolExecutor(count, initializer=serve_parent, initargs=(os.getpid(),))

    @task(name="solve batch", cache_policy=NO_CACHE, persist_result=False)
    def solve_in_pool(batch: Batch) -> pa.Table:
        try:
            return pool.submit(solve_batch, batch).result()
        except loky.BrokenProcessPool:
            raise CapfirmError(
                "A worker process died, perhaps for lack of memory. Run again, with fewer "
                "--workers: the finished batches are kept."
            ) from None

    try:
        pool.submit(int)  # starts the processes while the data are staged
        yield Workers(count, partial(_as_completed, solve_in_pool, 2 * count))
    finally:
        pool.shutdown(kill_workers=True)


@task(name="solve batch", cache_policy=NO_CACHE, persist_result=False)
def _solve_here(batch: Batch) -> pa.Table:
    return solve_batch(batch)


def _as_completed(
    solve: Callable[..., pa.Table], in_flight: int, batches: Sequence[Batch]
) -> Iterator[pa.Table]:
    """Solve `in_flight` batches at a time, so that finished ones never pile up in memory."""
    waiting = iter(batches)
    running: set[Future[pa.Table]] = set()
    threads = ThreadPoolExecutor(in_flight)
    try:
        while True:
            for batch in islice(waiting, in_flight - len(running)):
                # quote() spares Prefect a search of the arrays for futures.
                running.add(threads.submit(copy_context().run, solve, quote(batch)))
            if not running:
                return
            finished, running = wait(running, return_when=FIRST_COMPLETED)
            for future in finished:
                yield future.result()
    finally:
        threads.shutdown(wait=False, cancel_futures=True)


@contextmanager
def _cluster(address: str) -> Iterator[Workers]:
    try:
        from distributed import KilledWorker
        from prefect_dask import DaskTaskRunner
    except ImportError:
        raise InputError(
            "--scheduler needs the dask extra. Install it with `uv sync --extra dask`."
        ) from None

    with DaskTaskRunner(address=address, client_kwargs={"timeout": 15}) as runner:
        try:
            client = runner.client
            client.wait_for_workers(1, timeout=DASK_PATIENCE_S)
        except (OSError, ValueError) as error:
            raise CapfirmError(
                f"No Dask workers could be reached at {address}: {error}\n"
                "Check the scheduler's address, and that it has workers."
            ) from None

        def solve(quoted: quote) -> pa.Table:
            try:
                if is_scratch.get():
                    # Other machines cannot report to an API on this one's loopback.
                    return client.submit(solve_batch, quoted.unquote(), pure=False).result()
                return runner.submit(_solve_here, {"batch": quoted}).result()
            except KilledWorker as error:
                raise CapfirmError(f"{error}\nRun again: the finished batches are kept.") from None

        count = sum(client.nthreads().values())
        yield Workers(count, partial(_as_completed, solve, 2 * count + 2))
