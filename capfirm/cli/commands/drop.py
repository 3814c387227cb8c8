"""Remove a study from the warehouse, and free its disk space."""

from argparse import ArgumentParser, Namespace

import capfirm


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("study", metavar="NAME")
    parser.add_argument(
        "--with-nominations",
        action="store_true",
        help="also remove its nominations, which cannot be made again",
    )


def run(arguments: Namespace) -> None:
    capfirm.drop(
        arguments.study, with_nominations=arguments.with_nominations, warehouse=arguments.warehouse
    )
    print(f"Dropped study {arguments.study}")
