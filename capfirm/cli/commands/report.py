"""Write the report: one offline HTML page that leads with the recommendation."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from capfirm.api.report import DEFAULT_OUT, report


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--study", metavar="NAME", help="default: the study that was run last")
    parser.add_argument(
        "--out", type=Path, default=DEFAULT_OUT, metavar="FILE.html", help="default: %(default)s"
    )
    parser.add_argument(
        "--charts", type=Path, metavar="FOLDER", help="also write each chart there, as PNG and SVG"
    )


def run(arguments: Namespace) -> None:
    page = report(
        arguments.out, study=arguments.study, charts=arguments.charts, warehouse=arguments.warehouse
    )
    print(page)
