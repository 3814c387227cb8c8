"""The answer of a sizing run, in a few plain lines."""

from typing import Any

from capfirm.tables import aligned, printable
from capfirm.warehouse.database import Database

Row = dict[str, Any]


def summarise(database: Database, study: str) -> str:
    """The best size at each price, each method's bid, and the recommendation."""
    parts = [_best_sizes(database, study), _bids(database, study)]
    return "\n\n".join([*filter(None, parts), "\n".join(recommendation(database, study))])


def recommendation(database: Database, study: str) -> list[str]:
    """What to build and bid, how sure that is, and what to beware of. Empty if never sized."""
    rows = database.records(
        """
        SELECT *
        FROM marts.bid
        JOIN (SELECT * EXCLUDE (price_eur_per_mwh) FROM marts.risk)
            USING (study, case_id, planner, controller, battery_ratio, duration_h, pv_oversizing)
        JOIN (
            SELECT study, case_id, npv_eur, irr, payback_years, cash_flow_break_even_eur_per_mwh
            FROM marts.returns
        ) USING (study, case_id)
        JOIN (
            SELECT study, capacity_kw, annualisation, discount_rate, end_of_life_capacity
            FROM results.assumptions
            WHERE variant = 'base'
        ) USING (study)
        WHERE study = ? AND is_recommended
        """,
        study,
    )
    if not rows:
        return []
    [bid] = rows
    heading = (
        f"Recommendation for {printable(study)} "
        f"({bid['planner']} planner, {bid['controller']} controller)"
    )
    if bid["break_even_eur_per_mwh"] is None:
        return [heading, "No price pays: penalties and purchases outweigh what this plant exports."]
    return [heading, _battery(bid), _price(bid), _cash_flow(bid), _risk(bid), *_cautions(bid)]


def _best_sizes(database: Database, study: str) -> str:
    rows = database.rows(
        "SELECT price_eur_per_mwh, planner || ', ' || controller, "
        "format('{:.2f} {:7.1f}', battery_ratio, net_eur_per_mwh) "
        "FROM marts.best_size WHERE study = ? ORDER BY ALL",
        study,
    )
    methods = list(dict.fromkeys(method for _, method, _ in rows))
    cells = {(price, method): cell for price, method, cell in rows}
    prices = dict.fromkeys(price for price, _, _ in rows)
    table = [[price, *(cells[price, method] for method in methods)] for price in prices]
    return "Best ratio on the grid, and its net in €/MWh\n" + aligned(["€/MWh", *methods], table)


def _bids(database: Database, study: str) -> str | None:
    rows = database.rows(
        "SELECT planner, controller, battery_ratio, break_even_eur_per_mwh "
        "FROM marts.bid WHERE study = ? ORDER BY ALL",
        study,
    )
    names = ["planner", "controller", "best ratio", "break-even €/MWh"]
    return aligned(names, rows) if len(rows) > 1 else None


def _battery(bid: Row) -> str:
    line = (
        f"Build a battery of {_size(bid['battery_kwh'])} kWh and "
        f"{_size(bid['battery_kwh'] / bid['duration_h'])} kW (ratio {bid['battery_ratio']:g})"
    )
    if bid["pv_oversizing"] != 1:
        line += f" with {_size(bid['pv_oversizing'] * bid['capacity_kw'])} kW of PV"
    if bid["wear_cost_eur_per_mwh"]:
        line += f", run with a wear cost of {bid['wear_cost_eur_per_mwh']:g} €/MWh"
    return line + "."


def _price(bid: Row) -> str:
    if bid["target_irr"] is not None:
        aim = f"the IRR is {100 * bid['target_irr']:g} %"
    else:
        aim = "the NPV is zero" if bid["size_by"] == "npv" else "the net is zero"
    how = "confirmed by a solve" if bid["is_confirmed"] else "estimated from the grid"
    return f"Bid at least {bid['break_even_eur_per_mwh']:.1f} €/MWh, where {aim} ({how})."


def _cash_flow(bid: Row) -> str:
    irr = "no IRR" if bid["irr"] is None else f"IRR {100 * bid['irr']:.1f} %"
    years = bid["payback_years"]
    payback = "never paid back" if years is None else f"paid back in {years:.1f} years"
    line = (
        f"Cash flow at {bid['price_eur_per_mwh']:g} €/MWh: NPV {round(bid['npv_eur']):,} € at "
        f"{100 * bid['discount_rate']:g} %, {irr}, {payback}"
    )
    needed = bid["cash_flow_break_even_eur_per_mwh"]
    if needed is not None and abs(needed - bid["break_even_eur_per_mwh"]) > 0.5:
        line += f"; it breaks even near {needed:.1f} €/MWh"
    return line + "."


def _risk(bid: Row) -> str:
    return (
        f"Risk from the weather: {bid['break_even_p90_eur_per_mwh']:.1f} €/MWh pays nine times in "
        f"ten; yearly export P50 {_size(bid['export_p50_mwh'])}, P90 "
        f"{_size(bid['export_p90_mwh'])} MWh; "
        f"this size wins {100 * bid['win_share']:.0f} % of draws."
    )


def _cautions(bid: Row) -> list[str]:
    lines = []
    if bid["bound"]:
        lines.append(f"Bound: the best size sits on {bid['bound']}.")
    if bid["missing_seasons"]:
        remedy = (
            "The missing months are made up from other days"
            if bid["annualisation"] == "seasons"
            else 'Simulate a whole year, or set economics.annualisation = "seasons"'
        )
        lines.append(
            f"Warning: the simulated days miss {bid['missing_seasons']}, and the year is taken as "
            f"{bid['export_mwh'] * 1000 / bid['capacity_kw']:,.0f} kWh/kW. {remedy}."
        )
    if bid["foresight"]:
        lines.append(
            f"Caution: this price is too low for a real plant: {bid['foresight']}. "
            "`capfirm init` writes settings without foresight."
        )
    return lines


def _size(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
