"""The answer of a sizing run, in a few plain lines."""

from typing import Any, NamedTuple

from capfirm.bidding.price import LOWEST_PRICE
from capfirm.methods import method_name
from capfirm.tables import aligned, printable
from capfirm.warehouse.database import Database

Row = dict[str, Any]
NEAR_EUR_PER_MWH = 0.5  # break-evens this close are as good as equal


class Advice(NamedTuple):
    """Whole sentences. Only the remedies name study keys or commands."""

    headline: str
    details: list[str]
    cautions: list[str]
    remedies: list[str]


def summarise(database: Database, study: str) -> str:
    """The best size at each price, each method's bid, and the recommendation."""
    parts = [_best_sizes(database, study), _bids(database, study)]
    return "\n\n".join([*filter(None, parts), "\n".join(recommendation(database, study))])


def summarise_sensitivity(database: Database, study: str) -> str:
    """A line for each value tried, those that move the break-even most first."""
    rows = database.rows(
        """
        SELECT
            setting,
            base_value,
            value,
            battery_ratio,
            batteries,
            break_even_eur_per_mwh,
            format('{:+.1f}', break_even_change_eur_per_mwh),
            if(is_confirmed, 'solved', 'estimated')
        FROM marts.sensitivity
        WHERE study = ?
        ORDER BY
            max(abs(break_even_change_eur_per_mwh)) OVER (PARTITION BY setting) DESC,
            setting,
            try_cast(value AS DOUBLE),
            value
        """,
        study,
    )
    names = ["setting", "from", "to", "ratio", "batteries", "break-even €/MWh", "change", "price"]
    return "\n\n".join([*recommendation(database, study)[:1], aligned(names, rows)])


def recommendation(database: Database, study: str) -> list[str]:
    """`advice` as lines, the headline first. Empty if the study was never sized."""
    if (found := advice(database, study)) is None:
        return []
    return [
        f"Recommendation for {printable(study)}: {found.headline}",
        *(f"  {detail}" for detail in found.details),
        *(f"  Caution: {caution[0].lower()}{caution[1:]}" for caution in found.cautions),
        *(f"  Next: {remedy[0].lower()}{remedy[1:]}" for remedy in found.remedies),
    ]


def advice(database: Database, study: str) -> Advice | None:
    """What to build and bid, how sure that is, and what to beware of."""
    rows = database.records(
        """
        SELECT
            bid.*,
            COLUMNS('_p[59]0_|^win_share$|^extra_battery_share$'),
            npv_eur, irr, payback_years, cash_flow_break_even_eur_per_mwh,
            capacity_kw, annualisation, discount_rate, near_from, near_to
        FROM marts.bid
        CROSS JOIN (
            SELECT min(battery_ratio) AS near_from, max(battery_ratio) AS near_to
            FROM marts.break_even AS other
            WHERE is_admitted
                AND (other.study, other.planner, other.controller)
                    = (bid.study, bid.planner, bid.controller)
                AND other.break_even_eur_per_mwh <= bid.break_even_eur_per_mwh + ?
        )
        JOIN marts.risk USING (study, case_id)
        JOIN marts.returns USING (study, case_id)
        JOIN results.cases USING (study, case_id)
        JOIN results.assumptions USING (study, variant)
        WHERE study = ? AND is_recommended
        """,
        NEAR_EUR_PER_MWH,
        study,
    )
    if not rows:
        return None
    [bid] = rows
    [bid["safest"]] = database.records(
        "SELECT battery_kwh, break_even_p90_eur_per_mwh FROM marts.risk "
        "JOIN (SELECT study, case_id, battery_kwh FROM marts.break_even) USING (study, case_id) "
        "WHERE study = ? AND planner = ? AND controller = ? ORDER BY 2, 1 LIMIT 1",
        *(study, bid["planner"], bid["controller"]),
    )
    if (price := bid["break_even_eur_per_mwh"]) is None:
        return Advice("No price pays for this plant.", [], *_cautions(bid))
    headline = (
        f"Build a {_size(bid['battery_kwh'])} kWh battery and bid at least {price:.1f} €/MWh."
    )
    details = [_battery(bid), _price(bid), _cash_flow(bid), *_risk(bid)]
    return Advice(headline, details, *_cautions(bid))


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
        f"That is {bid['battery_ratio']:g} kWh per kW, with "
        f"{_size(bid['battery_kwh'] / bid['duration_h'])} kW of power"
    )
    if bid["pv_oversizing"] != 1:
        line += f" and {_size(bid['pv_oversizing'] * bid['capacity_kw'])} kW of PV"
    if bid["wear_cost_eur_per_mwh"]:
        line += f", run with a wear cost of {bid['wear_cost_eur_per_mwh']:g} €/MWh"
    return f"{line}. Method: {method_name(bid['planner'], bid['controller']).lower()}."


def _price(bid: Row) -> str:
    if bid["break_even_eur_per_mwh"] <= LOWEST_PRICE:
        return "The plant pays at any price: check its costs and the peak bonus."
    if bid["target_irr"] is not None:
        aim = f"the IRR reaches {100 * bid['target_irr']:g} %"
    elif bid["size_by"] == "npv":
        aim = "the NPV reaches zero"
    else:
        aim = "revenue covers the levelised cost"
    how = "confirmed by simulating it" if bid["is_confirmed"] else "estimated from other prices"
    return f"It is the lowest price at which {aim}, {how}."


def _cash_flow(bid: Row) -> str:
    irr = "no IRR" if bid["irr"] is None else f"IRR {100 * bid['irr']:.1f} %"
    years = bid["payback_years"]
    payback = "never paid back" if years is None else f"paid back in {years:.1f} years"
    line = (
        f"Cash flow at {bid['price_eur_per_mwh']:g} €/MWh: NPV {round(bid['npv_eur']):,} € at "
        f"{100 * bid['discount_rate']:g} %, {irr}, {payback}"
    )
    needed = bid["cash_flow_break_even_eur_per_mwh"]
    if needed is not None and needed > 0 and abs(needed - bid["break_even_eur_per_mwh"]) > 0.5:
        line += f"; it breaks even near {needed:.1f} €/MWh"
    return line + "."


def _risk(bid: Row) -> list[str]:
    safe = bid["break_even_p90_eur_per_mwh"]
    if safe is None or bid["export_p90_mwh"] is None:
        return []
    safe = max(safe, LOWEST_PRICE)
    wins = f"This size is the cheapest in {100 * bid['win_share']:.0f} % of resampled years"
    if bid["near_from"] < bid["near_to"]:
        wins += (
            f"; sizes within {NEAR_EUR_PER_MWH:g} €/MWh of it were found from "
            f"{bid['near_from']:g} to {bid['near_to']:g} kWh per kW"
        )
    return [
        f"Weather risk: {safe:.1f} €/MWh pays nine times in ten; the yearly export is "
        f"{_size(bid['export_p50_mwh'])} MWh (P50) and {_size(bid['export_p90_mwh'])} MWh (P90).",
        f"{wins}.",
    ]


def _fragility(bid: Row) -> list[str]:
    """Whether a little more cycling would cost a battery, and which size is safer."""
    own, safest = bid["break_even_p90_eur_per_mwh"], bid["safest"]["break_even_p90_eur_per_mwh"]
    if own is None or bid["break_even_eur_per_mwh"] is None:
        return []
    lines = []
    if bid["extra_battery_share"] >= 0.1:
        lines.append(
            "This size is close to needing one more replacement: it does in "
            f"{100 * bid['extra_battery_share']:.0f} % of resampled years."
        )
    if max(safest, LOWEST_PRICE) < own - 2 * NEAR_EUR_PER_MWH:
        lines.append(
            f"A {_size(bid['safest']['battery_kwh'])} kWh battery is safer: it pays nine times in "
            f"ten at {max(safest, LOWEST_PRICE):.1f} €/MWh, against {own:.1f}."
        )
    return lines


def _cautions(bid: Row) -> tuple[list[str], list[str]]:
    """The cautions, and the remedies for them."""
    cautions, remedies = _fragility(bid), []
    if bid["bound"]:
        cautions.append(f"The best size is at a limit: {bid['bound']}.")
        if "considered" in bid["bound"]:
            remedies.append("Widen [grid] or the limits in [bid]; a better size may lie beyond.")
    if bid["battery_ratio"] < bid["aged_min_ratio"]:
        cautions.append("Once worn, this battery cannot meet the tender on a day without sun.")
        remedies.append(f"Set bid.min_ratio = {bid['aged_min_ratio']:g}.")
    if bid["missing_seasons"]:
        is_weighted = bid["annualisation"] == "seasons"
        cautions.append(
            f"The simulated days miss a season ({bid['missing_seasons']}); "
            f"{'weighted' if is_weighted else 'scaled up'} to a year, they export "
            f"{bid['export_mwh'] * 1000 / bid['capacity_kw']:,.0f} kWh per kW."
        )
        other = "" if is_weighted else ', or set economics.annualisation = "seasons"'
        remedies.append(f"Simulate a whole year{other}.")
    if bid["foresight"]:
        cautions.append(f"This price is optimistic, because here {bid['foresight']}.")
        remedies.append(
            'Set forecast.training = "walk-forward", dispatch.controllers = ["rolling"] and a '
            "planner that forecasts."
        )
    return cautions, remedies


def _size(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
