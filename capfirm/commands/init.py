"""Inspect your files and write a commented study.

What the files cannot tell is asked for on a terminal, and otherwise named as flags to add.
"""

import shlex
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from capfirm.drafting.flags import FLAGS
from capfirm.errors import InputError
from capfirm.progress import say


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("pv", metavar="PV_FILE", help="a file, a folder, or a glob in quotes")
    parser.add_argument("weather", nargs="?", metavar="WEATHER_FILE", help="likewise")
    parser.add_argument(
        "--from-weather",
        action="store_true",
        help="there is no plant yet: the one file is weather, and the PV is modelled from it",
    )
    for key, (flag, metavar, meaning) in FLAGS.items():
        parser.add_argument(flag, dest=key, metavar=metavar, help=meaning)
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="any key of [site], [pv] or [weather], such as pv.label=end; may be repeated",
    )
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("study.toml"),
        metavar="FILE",
        help="the study to write (default: %(default)s)",
    )
    parser.add_argument("--force", action="store_true", help="replace that file if it exists")


def run(arguments: Namespace) -> None:
    from capfirm.drafting.draft import draft_study
    from capfirm.drafting.interview import Interview, parse_value

    pv, weather = arguments.pv, arguments.weather
    if arguments.from_weather:
        if weather:
            raise InputError("--from-weather takes one file, of weather. Remove the other.")
        pv, weather = None, pv
    given = {key: parse_value(key, text) for key, text in _typed(arguments).items()}
    on_terminal = sys.stdin is not None and sys.stdin.isatty()
    interview = Interview(given, _prompt if on_terminal else None)
    print(draft_study(pv, weather, arguments.out, interview, arguments.force), end="", flush=True)
    say(f"\nWrote {arguments.out}. Next: capfirm check {shlex.quote(str(arguments.out))}")


def _typed(arguments: Namespace) -> dict[str, str]:
    typed = {key: text for key in FLAGS if (text := getattr(arguments, key)) is not None}
    for pair in arguments.set:
        key, equals, text = map(str.strip, pair.partition("="))
        if not equals:
            raise InputError(f"--set {pair!r} gives no value. Write it as pv.label=end.")
        typed[key] = text
    return typed


def _prompt(text: str) -> str:
    print(text, end="", file=sys.stderr, flush=True)
    if reply := sys.stdin.readline():
        return reply
    raise InputError("No answer was given, and nothing was written.")
