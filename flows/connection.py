"""Gives a command's flows a Prefect API: the user's if one is configured, else a scratch one."""

import gc
import os
import secrets
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from pathlib import Path
from subprocess import PIPE, Popen
from tempfile import TemporaryDirectory
from typing import Any

from capfirm.core.errors import CapfirmError
from capfirm.core.progress import say
from capfirm.core.system import child

is_scratch: ContextVar[bool] = ContextVar("is_scratch", default=False)


@contextmanager
def prefect_api() -> Iterator[None]:
    """Flows can run inside this block."""
    with starting_api() as connect:
        connect(True)
        yield


@contextmanager
def starting_api() -> Iterator[Callable[[bool], bool]]:
    """Starts the scratch server, so that the block can do other work while it comes up.

    Yields `connect(has_work)`, which returns whether flows can then run in the block. Without
    work it does not wait for the scratch server, whose history nobody would see.
    """
    url = os.environ.get("PREFECT_API_URL")
    with ExitStack() as stack, ExitStack() as importing:
        # Only Prefect knows its profiles, and importing it takes a second: start without asking.
        when_ready = None if url else stack.enter_context(own_server())[1]
        importing.enter_context(_collector_paused())

        def connect(has_work: bool) -> bool:
            if not has_work:
                stack.close()  # so that the server takes no more time from this process
            from prefect import settings

            importing.close()
            if configured := url or settings.PREFECT_API_URL.value():
                stack.close()
                chosen: dict[Any, Any] = {settings.PREFECT_API_URL: configured}
                stack.enter_context(settings.temporary_settings(chosen))
                require_reachable(str(configured))
            elif has_work and when_ready:
                stack.callback(is_scratch.reset, is_scratch.set(True))
                stack.enter_context(settings.temporary_settings(_scratch_settings(when_ready)))
            else:
                return False
            stack.callback(_drain_events)
            return True

        yield connect


def _scratch_settings(when_ready: Callable[[], str]) -> dict[Any, Any]:
    """For our scratch server or, if a new Prefect has broken that, for Prefect's own."""
    from prefect import settings

    chosen: dict[Any, Any] = {settings.PREFECT_LOGGING_TO_API_ENABLED: False}
    try:
        return chosen | {settings.PREFECT_API_URL: when_ready()}
    except CapfirmError as error:
        say(f"Note: {str(error).splitlines()[0]}\nStarting Prefect's temporary server instead.")
    password = f"capfirm:{secrets.token_hex()}"  # It would answer any page in a browser.
    return chosen | {
        settings.PREFECT_SERVER_EPHEMERAL_ENABLED: True,
        settings.PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS: 300,
        settings.PREFECT_SERVER_API_AUTH_STRING: password,
        settings.PREFECT_API_AUTH_STRING: password,
    }


@contextmanager
def own_server(
    history: Path | None = None, port: int = 0
) -> Iterator[tuple[Popen[bytes], Callable[[], str]]]:
    """Starts a server. Yields it, and the function that waits for it and returns its API's URL.

    Without a folder for its `history` it is a scratch server.
    """
    with loopback_unproxied(), ExitStack() as stack:
        temporary = partial(TemporaryDirectory, prefix="capfirm-", ignore_cleanup_errors=True)
        folder = history or Path(stack.enter_context(temporary()))
        log, kind = folder / "server.log", "lasting" if history else "scratch"
        options = {"cwd": folder, "stdout": PIPE, "stderr": stack.enter_context(log.open("wb"))}
        server = stack.enter_context(child("capfirm.flows.server", port, kind, **options))

        def url() -> str:
            assert server.stdout is not None
            if line := server.stdout.readline().strip():
                return f"http://127.0.0.1:{int(line)}/api"
            said = log.read_text("utf-8", "replace").strip().rpartition("\n")[2]
            raise CapfirmError(
                f"Prefect's local server did not start: {said}\n"
                f"Check {folder.parent}, or set PREFECT_API_URL to a running server."
            )

        yield server, url


@contextmanager
def loopback_unproxied() -> Iterator[None]:
    """Inside this block no proxy is asked for this machine's own ports.

    Once `no_proxy` is set, Python ignores the proxies of Windows and macOS, so they are set too.
    """
    proxies = urllib.request.getproxies()
    if (bypass := proxies.get("no", "")) != "*":
        proxies["no"] = f"{bypass},127.0.0.1".lstrip(",")
    wanted = {f"{scheme}_proxy": proxy for scheme, proxy in proxies.items()}
    before = {name: os.environ[name] for name in wanted if name in os.environ}
    os.environ.update(wanted)
    try:
        yield
    finally:
        for name in wanted:
            os.environ.pop(name, None)
        os.environ.update(before)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Imports make no garbage, and looking for some takes a quarter of their time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def require_reachable(url: str) -> None:
    """Asks for a flow, as a server with a password shows its health to anyone."""
    import httpx
    from prefect import get_client

    client = get_client(sync_client=True)
    try:
        if error := client.api_healthcheck():
            raise error
        client.read_flows(limit=1)
    except Exception as error:
        if isinstance(error, httpx.HTTPStatusError) and error.response.status_code in (401, 403):
            raise CapfirmError(
                f"The Prefect server at {url} refuses access ({error.response.status_code}). Set "
                "PREFECT_API_AUTH_STRING to its user:password, or for Prefect Cloud "
                "PREFECT_API_KEY to a valid key."
            ) from None
        raise CapfirmError(
            f"The Prefect server at {url} does not answer: {error}\n"
            "Start it, or unset PREFECT_API_URL (`prefect config unset PREFECT_API_URL`)."
        ) from None


def _drain_events() -> None:
    """Let Prefect's event sender finish while the server is still there."""
    with suppress(ImportError, AttributeError, TypeError):  # It is no public interface.
        from prefect.events.worker import EventsWorker

        EventsWorker.drain_all(timeout=5)
