"""`capfirm serve`: starts the runner, and a Prefect server if none is configured; stops both."""

import os
import signal
import socket
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from subprocess import Popen, TimeoutExpired

from filelock import FileLock, Timeout

from capfirm.core.errors import CapfirmError, InputError
from capfirm.core.progress import say
from capfirm.core.system import child, on_stop_signals
from capfirm.flows.connection import own_server, require_reachable
from capfirm.operation.choosing import choose_terms
from capfirm.operation.known import scratch_run
from capfirm.operation.nomination import slug
from capfirm.settings.study import Study
from capfirm.warehouse.reader import beside

USUAL_PORT = 4200
STOP_PATIENCE_S = 20


def serve(study: Study, warehouse: Path, port: int | None) -> None:
    """Return after Ctrl-C or SIGTERM. Raise if the server or the runner stops by itself."""
    on_stop_signals(_stop)
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        _say_terms(study, warehouse)
        folder = beside(warehouse, f"serve-{slug(study.name)}")
        try:
            stack.enter_context(FileLock(folder / "lock", timeout=0))
        except Timeout:
            raise CapfirmError(
                f"Study {study.name!r} is already being served on {warehouse}. Stop that first."
            ) from None
        children = {}
        if url := _configured_api(port):
            say(f"Using the Prefect server at {url}")
        else:
            port = _free_port(port)
            say(f"Starting a Prefect server, which keeps its history in {folder}")
            children["Prefect server"], when_ready = stack.enter_context(own_server(folder, port))
            url = when_ready()
            say(f"Prefect's UI is at {url.removesuffix('/api')}")
        children["runner"] = stack.enter_context(_runner(study, warehouse, folder, url))
        while not (ended := [name for name, each in children.items() if each.poll() is not None]):
            time.sleep(0.5)
        raise CapfirmError(
            f"The {ended[0]} stopped unexpectedly, so nothing is being nominated. "
            "Start `capfirm serve` again: it catches up."
        )
    say("Stopped. Nothing is nominated until `capfirm serve` runs again.")


def _stop(number: int, _: object) -> None:
    signal.signal(number, signal.SIG_IGN)  # A second one must not cut the tidying short.
    raise KeyboardInterrupt


def _say_terms(study: Study, warehouse: Path) -> None:
    """Fails now, and not at the first deadline, if the battery or the price is unknown."""
    with scratch_run(study, warehouse) as run:
        terms, origin = choose_terms(run.database, study)
    say(terms.described(str(origin), study.currency))
    if origin.is_recommended:
        say(
            "Warning: each sizing run can change that. For a plant that is built, set "
            "operation.battery_ratio and operation.price_eur_per_mwh."
        )


def _configured_api(port: int | None) -> str | None:
    from prefect.settings import PREFECT_API_URL

    url: str | None = PREFECT_API_URL.value()
    if url and port is not None:
        raise InputError(f"--port is for a local server, but {url} is configured. Leave it out.")
    if url:
        require_reachable(url)
    return url


def _free_port(asked: int | None) -> int:
    """The port asked for; else Prefect's usual one, or any other if that is taken."""
    for port in (USUAL_PORT, 0) if asked is None else (asked,):
        with suppress(OSError, OverflowError), socket.create_server(("127.0.0.1", port)) as probe:
            return int(probe.getsockname()[1])
    raise InputError(f"Port {asked} cannot be used. Give another with --port, or 0 for any.")


@contextmanager
def _runner(study: Study, warehouse: Path, folder: Path, url: str) -> Iterator[Popen[bytes]]:
    """Start the runner. It stops when its lease file is removed, as Windows has no stop signal."""
    lease = folder / "serving"
    environment = os.environ | {"PREFECT_API_URL": url, "PYTHONIOENCODING": "utf-8:replace"}
    lease.touch()
    with child("capfirm.flows.runner", lease, study.path, warehouse, env=environment) as runner:
        try:
            yield runner
        finally:
            lease.unlink(missing_ok=True)
            with suppress(TimeoutExpired):
                runner.wait(STOP_PATIENCE_S)
