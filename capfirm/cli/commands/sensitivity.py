"""Show how the bid moves when one setting changes at a time."""

import tomllib
from argparse import ArgumentParser, Namespace
from typing import Any

import capfirm
from capfirm.cli.commands import add_study_or_example, add_workers
from capfirm.core.errors import InputError


def add_arguments(parser: ArgumentParser) -> None:
    add_study_or_example(parser)
    parser.add_argument(
        "--vary",
        action="append",
        metavar="KEY=A,B",
        help="a study key and its values, such as tender.deadband=0.03,0.07; may be repeated "
        "(default: the tender's rules, costs, cycle life, the market and financing)",
    )
    parser.add_argument(
        "--resize", action="store_true", help="search for the best plant under each value"
    )
    add_workers(parser)


def run(arguments: Namespace) -> None:
    from capfirm.cli.summary import summarise_sensitivity
    from capfirm.warehouse.reader import reading

    rows = capfirm.sensitivity(
        arguments.study,
        example=arguments.example,
        vary=parse_variations(arguments.vary) if arguments.vary else None,
        resize=arguments.resize,
        warehouse=arguments.warehouse,
        workers=arguments.workers,
        scheduler=arguments.scheduler,
    )
    with reading(arguments.warehouse) as database:
        print(summarise_sensitivity(database, rows["study"][0]))


def parse_variations(options: list[str]) -> dict[str, list[Any]]:
    """Values are written as in the study file, but plain words need no quotes."""
    vary: dict[str, list[Any]] = {}
    for option in options:
        key, _, text = (part.strip() for part in option.partition("="))
        if not text:
            raise InputError(
                f"--vary {option} has no values. Write it as tender.deadband=0.03,0.07."
            )
        try:
            values = tomllib.loads(f"values = [{text}]")["values"]
        except tomllib.TOMLDecodeError:
            values = [word.strip() for word in text.split(",")]
        vary.setdefault(key, []).extend(values)
    return vary
