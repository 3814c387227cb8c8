"""Write a study's marts as CSV, Parquet or an Excel workbook."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import capfirm


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--study", metavar="NAME", help="default: the study that was run last")
    parser.add_argument(
        "--out",
        type=Path,
        required=True,
        metavar="PATH",
        help="a folder, or a file ending in .xlsx",
    )
    parser.add_argument(
        "--format", choices=("csv", "parquet", "xlsx"), help="default: csv, or xlsx for such a file"
    )
    parser.add_argument(
        "--marts", nargs="+", default=(), metavar="MART", help="default: all that have rows"
    )


def run(arguments: Namespace) -> None:
    for path in capfirm.export(
        arguments.out,
        study=arguments.study,
        format=arguments.format,
        marts=arguments.marts,
        warehouse=arguments.warehouse,
    ):
        print(path)
