"""Find the plant to build and the lowest price to bid, and print the advice."""

from argparse import ArgumentParser, Namespace

import capfirm
from capfirm.cli.commands import add_study_or_example, add_workers


def add_arguments(parser: ArgumentParser) -> None:
    add_study_or_example(parser)
    add_workers(parser)


def run(arguments: Namespace) -> None:
    sizing = capfirm.run(
        arguments.study,
        example=arguments.example,
        warehouse=arguments.warehouse,
        workers=arguments.workers,
        scheduler=arguments.scheduler,
    )
    # Imported after the run, so that they do not delay the start of Prefect's server.
    from capfirm.cli.summary import summarise
    from capfirm.warehouse.reader import reading

    is_paper = arguments.study is None and arguments.example in (None, "paper")
    with reading(arguments.warehouse) as database:
        print(summarise(database, sizing["study"][0], is_paper))
