"""Plan or revise a day's engagement, store it, and print the path of its CSV."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import capfirm


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("study", type=Path, metavar="STUDY.toml")
    parser.add_argument(
        "--day",
        metavar="DATE",
        help="such as 2020-04-11 (default: tomorrow on the site's clock; with --revise, today)",
    )
    parser.add_argument(
        "--ratio",
        type=float,
        metavar="KWH_PER_KW",
        help="the battery's size, in place of operation.battery_ratio",
    )
    parser.add_argument(
        "--price",
        type=float,
        metavar="PER_MWH",
        help="the price in the study's currency, in place of operation.price_eur_per_mwh",
    )
    parser.add_argument(
        "--peak",
        action="append",
        metavar="HH:MM-HH:MM",
        help="the buyer's peak hours for this day, in place of tender.peak_windows; "
        "separate several windows with commas",
    )
    parser.add_argument(
        "--out",
        type=Path,
        metavar="FOLDER",
        help="where to write the CSV, in place of operation.folder",
    )
    parser.add_argument(
        "--dry-run", action="store_true", help="only print the plan; change no file"
    )
    parser.add_argument(
        "--revise", action="store_true", help="revise the engagement on the day itself"
    )
    parser.add_argument(
        "--at", metavar="HH:MM", help="one of tender.revision_times (default: the next)"
    )
    parser.add_argument(
        "--soc", type=float, metavar="KWH", help="the battery's charge now (default: modelled)"
    )


def run(arguments: Namespace) -> None:
    from capfirm.core.tables import aligned
    from capfirm.operation.deadlines import on_site
    from capfirm.settings.load import load_study

    study, price = load_study(arguments.study), arguments.price
    periods = capfirm.nominate(
        arguments.study,
        arguments.day,
        battery_ratio=arguments.ratio,
        price_eur_per_mwh=price and price / study.currency.per_eur,
        out=arguments.out,
        warehouse=arguments.warehouse,
        dry_run=arguments.dry_run,
        revise=arguments.revise,
        at=arguments.at,
        soc_kwh=arguments.soc,
        peak_hours=arguments.peak,
    )
    if not arguments.dry_run:
        print(periods["csv_path"][0])
        return
    plan = periods.select("period_start", "forecast_kw", "engagement_kw")
    rows = [
        (on_site(study, start).isoformat(), round(forecast_kw, 3), engagement_kw)
        for start, forecast_kw, engagement_kw in plan.rows()
    ]
    print(aligned(plan.columns, rows))
