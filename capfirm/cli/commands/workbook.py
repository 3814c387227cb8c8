"""Write the recommended bid as a financial model in Excel, with live formulas."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from capfirm.api.report import DEFAULT_WORKBOOK, workbook


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--study", metavar="NAME", help="default: the study that was run last")
    parser.add_argument(
        "--out",
        type=Path,
        default=DEFAULT_WORKBOOK,
        metavar="FILE.xlsx",
        help="default: %(default)s",
    )


def run(arguments: Namespace) -> None:
    print(workbook(arguments.out, study=arguments.study, warehouse=arguments.warehouse))
