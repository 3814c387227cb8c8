"""The `capfirm` command. Each module of `capfirm.cli.commands` is one subcommand."""

import argparse
import atexit
import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from pkgutil import iter_modules

from capfirm.cli import commands
from capfirm.core.errors import CapfirmError, InputError, explained
from capfirm.core.progress import say
from capfirm.core.system import is_broken_pipe


def main(argv: Sequence[str] | None = None) -> int:
    """Exit code: 0, 2 for bad input, 1 for any other failure, 130 after Ctrl-C."""
    # Libraries are many objects and no garbage: searching them takes a quarter of a short command.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            encoding = None if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")
    arguments = _parser().parse_args(argv)
    try:
        arguments.run(arguments)
        sys.stdout.flush()
    except KeyboardInterrupt:
        say("Interrupted. What was published is intact, and the next run carries on.")
        return 130
    except Exception as error:
        if is_broken_pipe(error):  # as in `capfirm sql ... | head`
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 0
        if os.environ.get("CAPFIRM_DEBUG"):
            raise
        say(f"capfirm: {explained(error)}")
        if not isinstance(error, CapfirmError | OSError):
            say("Set CAPFIRM_DEBUG=1 to see where, and report it.")
        return 2 if isinstance(error, InputError) else 1
    return 0


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print(f"capfirm {version('capfirm')}")
        parser.exit()


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="capfirm",
        description="Which plant to build, what price to bid and what to nominate tomorrow.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    subparsers = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")
    for _, name, _ in iter_modules(commands.__path__):
        module = import_module(f"capfirm.cli.commands.{name}")
        text = module.__doc__ or ""
        command = subparsers.add_parser(
            name, help=text.partition("\n")[0], description=text, allow_abbrev=False
        )
        if hasattr(module, "add_arguments"):
            module.add_arguments(command)
        if name != "init":
            commands.add_warehouse(command)
        command.set_defaults(run=module.run)
    return parser
