"""The flow on a real Dask cluster, whose workers are processes of their own on loopback."""

import os
import signal
from contextlib import suppress
from contextvars import ContextVar

import pytest
from distributed import Client, LocalCluster, WorkerPlugin
from polars.testing import assert_frame_equal

import capfirm
from capfirm.flows import workers
from tests.plant import table

pytestmark = pytest.mark.system

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}


class KillOneBusyWorker(WorkerPlugin):
    """Kills the first worker that starts on its second batch, and leaves `marker` to say so."""

    def __init__(self, marker):
        self.marker, self.batches = marker, 0

    def transition(self, key, start, finish, **_):
        self.batches += finish == "executing"
        if self.batches == 2:
            with suppress(FileExistsError):
                self.marker.touch(exist_ok=False)
                os.kill(os.getpid(), signal.SIGKILL)


@pytest.mark.parametrize("scratch_api", [False, True])
def test_a_killed_worker_changes_neither_the_dispatch_nor_the_bid(
    prefect_api, sized, searched, tmp_path, monkeypatch, scratch_api
):
    study, local = searched if scratch_api else sized
    monkeypatch.setattr(workers, "is_scratch", ContextVar("is_scratch", default=scratch_api))
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        client.register_plugin(KillOneBusyWorker(tmp_path / "killed"))
        capfirm.run(study, warehouse=tmp_path / "w", scheduler=cluster.scheduler_address)
    assert (tmp_path / "killed").exists()
    for mart, is_exact in (("dispatch", True), ("bid_dispatch", True), ("bid", False)):
        query = f"FROM marts.{mart} ORDER BY ALL"
        assert_frame_equal(table(tmp_path / "w", query), table(local, query), check_exact=is_exact)
