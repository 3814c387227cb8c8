"""The sheets of simulated results, which hold values and no formulas: risk and fulfilment."""

from collections.abc import Sequence
from datetime import datetime, time, timedelta
from typing import Any, NamedTuple

from capfirm.presentation.risk import p90_covers
from capfirm.presentation.source import Source
from capfirm.presentation.words import MONTHS, Row

_SAME_PLANT = "The plant and its dispatch stay the same."


class Column(NamedTuple):
    label: str
    unit: str  # a kind of unit, as in model.toml
    values: Sequence[Any]


class Table(NamedTuple):
    title: str
    note: str
    columns: list[Column]
    is_shaded: bool = False  # its shares are coloured, from red for none to white for all
    charted: Sequence[str] = ()  # the labels of the columns that a chart draws beside it


def tables_of(source: Source) -> dict[str, list[Table]]:
    """By sheet. A table that the study has no rows for is left out, and so is an empty sheet."""
    sheets = {
        "Risk": [_quantiles(source), _prices(source), _market(source)],
        "Fulfilment": [_months(source), _hours(source)],
        "Hard week": [_hard_week(source)],
    }
    filled = {name: [t for t in tables if t.columns] for name, tables in sheets.items()}
    return {name: tables for name, tables in filled.items() if tables}


def _columns(source: Source, rows: Sequence[Row], **shown: tuple[str, str]) -> list[Column]:
    """The columns of `rows` that are `shown`, each with its label and unit, in the study's money.

    A column that has no value in any row is left out.
    """
    converters = {"money": source.money.of, "price": source.money.in_price_unit}
    columns = []
    for name, (label, unit) in shown.items():
        values = [row[name] for row in rows]
        if convert := converters.get(unit):
            values = [None if value is None else convert(value) for value in values]
        if any(value is not None for value in values):
            columns.append(Column(label, unit, values))
    return columns


def _quantiles(source: Source) -> Table:
    risk = source.risk()
    rows = [
        {"level": level.upper()} | {key.replace(f"_{level}", ""): risk[key] for key in risk}
        for level in ("p50", "p90")
        if risk
    ]
    columns = _columns(
        source,
        rows,
        level=("Level", "text"),
        export_mwh=("Energy in year 1", "MWh"),
        break_even_eur_per_mwh=("Price that pays", "price"),
        equity_irr=("Equity IRR", "rate"),
        min_dscr=("Lowest DSCR", "times"),
    )
    note = f"{p90_covers(source.terms())} It does not cover costs, market prices or new rules."
    return Table("P50 and P90", note, columns)


def _prices(source: Source) -> Table:
    columns = _columns(
        source,
        source.rows("FROM marts.bid_prices WHERE study = $1 ORDER BY price_change"),
        price_change=("Against the bid", "rate"),
        price_eur_per_mwh=("Price", "price"),
        equity_irr=("Equity IRR", "rate"),
        min_dscr=("Lowest DSCR", "times"),
        debt_eur=("Debt", "money"),
        irr=("Project IRR", "rate"),
    )
    note = f"{_SAME_PLANT} A loan that is limited by its cover is sized again at each price."
    return Table("Prices around the bid", note, columns)


def _market(source: Source) -> Table:
    columns = _columns(
        source,
        source.rows("FROM marts.market_reliance WHERE study = $1"),
        break_even_eur_per_mwh=("The bid", "price"),
        no_market_eur_per_mwh=("If the surplus earned nothing", "price"),
        on_market_share=("Share of that price on the market", "rate"),
        market_revenue_share=("Market's share of revenue", "rate"),
    )
    return Table("What rests on the market", _SAME_PLANT, columns)


def _months(source: Source) -> Table:
    rows = source.rows(
        "FROM marts.bid_monthly WHERE study = $1 ORDER BY calendar_year, month, entry"
    )
    columns = _columns(
        source,
        [row | {"month": f"{MONTHS[row['month'] - 1]} {row['calendar_year']}"} for row in rows],
        month=("Month", "text"),
        entry=("Supply entry", "count"),
        due_mwh=("Due", "MWh"),
        shortfall_mwh=("Short", "MWh"),
        fulfilment=("Supplied by the plant", "rate"),
        chargeable_mwh=("Beyond the allowance", "MWh"),
        purchase_mwh=("Bought", "MWh"),
        purchase_eur=("Purchases", "money"),
    )
    note = (
        "The new plant, with its outages. Entries are numbered in the order of the tender's supply."
    )
    return Table("By month", note, columns)


def _hours(source: Source) -> Table:
    rows = source.rows("FROM marts.bid_fulfilment WHERE study = $1")
    shares = {(row["month"], row["hour"]): row["delivered_share"] for row in rows}
    hours = sorted({row["hour"] for row in rows})
    months = {name: month for month, name in enumerate(MONTHS, start=1)}
    by_hour = [
        {"hour": f"{hour:02}:00"} | {name: shares.get((months[name], hour)) for name in months}
        for hour in hours
    ]
    shown = {name: (name, "rate") for name in months}
    columns = _columns(source, by_hour, hour=("Local hour", "text"), **shown)
    note = "The share of what is due that the plant delivers, before outages and purchases."
    return Table("By month and hour", note, columns, is_shaded=True)


def _hard_week(source: Source) -> Table:
    rows = source.rows("FROM marts.bid_hard_week WHERE study = $1 ORDER BY period_start")
    midnight = {row["day"]: datetime.combine(row["day"], time()) for row in rows}
    columns = _columns(
        source,
        [
            row | {"clock": midnight[row["day"]] + timedelta(minutes=row["minute_of_day"])}
            for row in rows
        ],
        clock=("Local time", "time"),
        due_kw=("Due", "kW"),
        grid_kw=("At the connection", "kW"),
        shortfall_kw=("Short", "kW"),
        pv_used_kw=("PV used", "kW"),
        wind_used_kw=("Wind used", "kW"),
        charge_kw=("Charging", "kW"),
        discharge_kw=("Discharging", "kW"),
        soc_kwh=("Stored", "kWh"),
    )
    note = "The seven days in which the plant falls furthest short of what is due."
    return Table("The hardest week", note, columns, charted=("Due", "At the connection", "Short"))
