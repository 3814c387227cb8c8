"""Inspect your files and write a commented study.

On a terminal, it asks for what the files do not say. In a script, it lists the flags to add.
"""

import re
import shlex
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from capfirm.api.init import DEFAULT_TENDER
from capfirm.api.init.flags import FLAGS
from capfirm.core.errors import InputError
from capfirm.core.progress import say


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "pv",
        metavar="OUTPUT_FILE",
        help="the output of PV, wind or both: a file, a folder, or a glob in quotes",
    )
    parser.add_argument(
        "weather",
        nargs="*",
        metavar="OTHER_FILE",
        help="weather, your own forecasts, prices or the other generator",
    )
    parser.add_argument(
        "--from-weather",
        action="store_true",
        help="there is no plant yet: the files are weather, and the output is modelled from it",
    )
    parser.add_argument(
        "--tender",
        default=DEFAULT_TENDER,
        metavar="NAME",
        help="the rules, with their market's currency and placeholder costs: %(default)s (the "
        "default), seci-round-the-clock-2026, seci-assured-peak-2026, seci-solar-storage-2025, "
        "cerc-dsm-2024, cerc-dsm-2027 or gerc-2019",
    )
    for key, (flag, metavar, meaning) in FLAGS.items():
        parser.add_argument(flag, dest=key, metavar=metavar, help=meaning)
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="any key of [site], [pv], [wind], [weather] or [market], such as pv.label=end; "
        "may be repeated",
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
    from capfirm.api.init.draft import draft_study
    from capfirm.api.init.interview import Interview, parse_value

    pv, weather = arguments.pv, arguments.weather
    if arguments.from_weather:
        pv, weather = None, [pv, *weather]
    elif sibling := next((path for path in weather if _is_sibling(path, pv)), None):
        raise InputError(
            f"{sibling} would be read as weather, but is named like the output's {pv}. For several "
            'files give their folder, or a glob in quotes: "logs/*.csv".'
        )
    given = {key: parse_value(key, text) for key, text in _typed(arguments).items()}
    on_terminal = sys.stdin is not None and sys.stdin.isatty()
    interview = Interview(given, _prompt if on_terminal else None)
    text = draft_study(pv, weather, arguments.out, interview, arguments.force, arguments.tender)
    print(text, end="", flush=True)
    for section, hint in interview.hints.items():
        if not interview.has_keys(section):
            say(hint)
    say(f"\nWrote {arguments.out}. Next: capfirm check {shlex.quote(str(arguments.out))}")


def _is_sibling(path: str, other: str) -> bool:
    """Whether two paths differ only in their dates, as those of a glob that the shell expanded."""
    return path != other and re.sub(r"\d{2,}", "", path) == re.sub(r"\d{2,}", "", other)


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
