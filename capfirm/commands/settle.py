"""Settle the nominated days whose meter data have arrived or were corrected."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from capfirm.commands import add_warehouse
from capfirm.operation import api


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("study", type=Path, metavar="STUDY.toml")
    add_warehouse(parser)


def run(arguments: Namespace) -> None:
    from capfirm.operation.settling import summarise

    print(summarise(api.settle(arguments.study, warehouse=arguments.warehouse)))
