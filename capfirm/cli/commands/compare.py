"""Compare studies: the settings that differ, and the results."""

from argparse import ArgumentParser, Namespace

import capfirm


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("studies", nargs="+", metavar="NAME", help="two or more studies")


def run(arguments: Namespace) -> None:
    from capfirm.core.tables import aligned

    compared = capfirm.compare(*arguments.studies, warehouse=arguments.warehouse)
    by_item = compared.group_by("kind", "item", maintain_order=True).agg("value")
    rows = [(kind, item, *values) for kind, item, values in by_item.iter_rows()]
    print(aligned(["", "", *arguments.studies], rows))
