"""One module for each command, with `run` and perhaps `add_arguments`. Its docstring is its help.

Every start imports all of them, so they import their libraries inside `run`.
"""

from argparse import ArgumentParser
from pathlib import Path

from capfirm.warehouse import DEFAULT_WAREHOUSE


def add_warehouse(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--warehouse",
        type=Path,
        default=DEFAULT_WAREHOUSE,
        metavar="FILE",
        help="the DuckDB file (default: %(default)s)",
    )


def add_study_or_example(parser: ArgumentParser) -> None:
    parser.add_argument("study", nargs="?", type=Path, metavar="STUDY.toml", help="your study file")
    parser.add_argument(
        "--example", metavar="NAME", help="a bundled study: paper (the default), bid or hybrid"
    )


def add_workers(parser: ArgumentParser) -> None:
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--workers",
        type=int,
        metavar="N",
        help="how many processes solve (default: one for each core)",
    )
    where.add_argument("--scheduler", metavar="ADDRESS", help="solve on this Dask cluster")
