"""Load, nominate, settle and size on a schedule, with Prefect, until you stop it."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from capfirm.api.sizing import chosen_study


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("study", type=Path, metavar="STUDY.toml")
    parser.add_argument(
        "--port",
        type=int,
        metavar="N",
        help="the local Prefect server's port (default: 4200, or a free port if 4200 is taken)",
    )


def run(arguments: Namespace) -> None:
    study = chosen_study(arguments.study)
    from capfirm.flows.serving import serve

    serve(study, arguments.warehouse.resolve(), arguments.port)
