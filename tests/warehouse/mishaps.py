"""Runs in processes of their own, to which something is about to happen."""

import os
import signal
import sys
from functools import wraps
from multiprocessing import get_context
from pkgutil import resolve_name

import pytest

import capfirm
from capfirm import cli
from tests.plant import run_study

resource = pytest.importorskip("resource", reason="Windows cannot fork or limit a file's size")

PROCESSES = get_context("forkserver")
PROCESSES.set_forkserver_preload(["tests.warehouse.preload", __name__])


def start(study, warehouse, killed_after=None, calls=1, file_limit=None):
    """Start `capfirm run` without Prefect, and kill it after that many `calls` of a function.

    What it says goes to the study's file name with the ending .log.
    """
    arguments = (study, warehouse, killed_after, calls, file_limit)
    process = PROCESSES.Process(target=_run, args=arguments)
    process.start()
    return process


def exit_code(process):
    process.join(240)
    process.kill()
    return process.exitcode


def _run(study, warehouse, killed_after, calls, file_limit):
    capfirm.run = lambda *_, **__: run_study(study, warehouse)
    sys.stdout = sys.stderr = study.with_suffix(".log").open("w", buffering=1)
    if killed_after:
        _kill_after(*killed_after.rsplit(".", 1), calls)
    if file_limit:  # Writing past it fails as on a full disk.
        resource.setrlimit(resource.RLIMIT_FSIZE, (file_limit, file_limit))
    sys.exit(cli.main(["run", str(study), "--warehouse", str(warehouse)]))


def _kill_after(owner_name, name, calls):
    owner = resolve_name(owner_name)
    original = getattr(owner, name)

    @wraps(original)
    def call_and_die(*arguments, **keywords):
        nonlocal calls
        result = original(*arguments, **keywords)
        calls -= 1
        if not calls:
            os.kill(os.getpid(), signal.SIGKILL)
        return result

    setattr(owner, name, call_and_die)
