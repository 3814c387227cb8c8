"""Charts of what the bid costs and earns."""

import altair as alt

from capfirm.presentation.charts import style
from capfirm.presentation.charts.style import BLUE, GREY, INK, ORANGE, RUST, SKY, Chart, Symbol
from capfirm.presentation.source import Source
from capfirm.presentation.words import Row, number

COMPONENTS = {
    "PV": "Solar plant",
    "wind": "Wind farm",
    "first battery": "First battery",
    "power conversion": "Power conversion",
    "grid connection": "Grid connection",
    "fixed investment": "Land and development",
    "replacements": "Replacement batteries",
    "O&M": "Operation and upkeep",
    "withdrawal": "Power bought from the grid",
    "purchases": "Market purchases",
    "penalty": "Penalties",
}
STEPS = {
    "lcoe": "Levelised cost",
    "peak_bonus": "Peak bonus",
    "surplus": "Energy not taken",
    "market_revenue": "Market revenue",
    "repricing": "Charges at the bid",
    "ageing_and_timing": "Ageing and timing",
    "augmentation": "Added battery cells",
    "cost_of_capital": "Cost of capital",
    "construction_interest": "Construction interest",
    "tax": "Tax",
    "declining_balance": "Faster depreciation",
    "debt_sizing": "Smaller loan",
    "dscr": "Debt cover",
    "rounding": "Rounding",
    "price_floor": "Up to the least price",
    "bid": "Bid",
}
REVENUE = {
    "contract_revenue_eur": ("From the buyer", 1),
    "market_revenue_eur": ("Surplus sold on the market", 1),
    "purchase_eur": ("Purchases to cover shortfalls", -1),
    "shortfall_eur": ("Shortfall charges", -1),
    "yearly_shortfall_eur": ("Charge for a short year", -1),
    "deviation_and_breach_eur": ("Deviations and breaches", -1),
}


def lcoe(source: Source, width: int) -> Chart:
    costs = {r["component"]: r["cost_eur_per_mwh"] for r in source.of_bid("marts.lcoe_breakdown")}
    if costs.get("O&M") is None:
        raise source.lacks("cost per MWh", "The plant exports nothing: check its data.")
    steps = [(name, costs[part]) for part, name in COMPONENTS.items() if part in costs]
    steps.append(("Total cost", sum(cost for _, cost in steps)))
    money = source.money
    title = f"Cost of the energy exported ({money.price_unit})"
    chart = _waterfall(width, steps, title, money.in_price_unit(1), money.decimals)
    return style.finished(chart, "What the energy costs", source.caption(source.bid()))


def bridge(source: Source, width: int) -> Chart:
    rows = source.rows("FROM marts.bridge WHERE study = $1 ORDER BY position")
    if not rows or not source.has_tariff or any(row["eur_per_mwh"] is None for row in rows):
        raise source.lacks("bid to explain", "`capfirm run` says why it advises no price.")
    steps, money = [(STEPS[row["step"]], row["eur_per_mwh"]) for row in rows], source.money
    title = f"Price ({money.price_unit})"
    chart = _waterfall(width, steps, title, money.in_price_unit(1), money.decimals, is_bridge=True)
    return style.finished(chart, "From the cost of energy to the bid")


def revenue(source: Source, width: int) -> Chart:
    bid, year, money = source.bid(), source.supply(), source.money
    if year["price_eur_per_mwh"] is None or not (year["due_mwh"] or source.market()):
        raise source.lacks("bid under a supply contract", "Give it [[tender.supply]] or [market].")
    steps = [(name, sign * year[key]) for key, (name, sign) in REVENUE.items() if year[key]]
    steps.append(("Revenue after charges", sum(eur for _, eur in steps)))
    unit_eur, unit = money.scale(year["contract_revenue_eur"] + year["market_revenue_eur"])
    chart = _waterfall(width, steps, f"In a year ({unit})", 1 / unit_eur, 2)
    caption = source.caption(bid | {"price_eur_per_mwh": year["price_eur_per_mwh"]})
    return style.finished(chart, "Where the money comes from", caption)


def _waterfall(
    width: int,
    steps: list[tuple[str, float]],
    title: str,
    per_eur: float,
    decimals: int,
    is_bridge: bool = False,
) -> Chart:
    """A bar for each step, starting where the one before ends. The last step is their sum.

    `per_eur` turns the steps' euros into the axis's unit. A bridge's first step is a sum too.
    """
    end = 0.0
    bars: list[Row] = []
    for place, (name, eur) in enumerate(steps):
        is_sum = place == len(steps) - 1 or (is_bridge and place == 0)
        start, cost = 0.0 if is_sum else end, eur * per_eur
        end = start + cost
        if not is_sum and round(cost, decimals) == 0:
            continue
        # Orange is against the bidder: a step up to the bid, or money that is paid out.
        is_against = cost > 0 if is_bridge else cost < 0
        bars.append(
            {"name": name, "start": start, "cost": cost, "end": end, "right": max(start, end)}
            | {"label": number(cost, decimals, signed=is_bridge and not is_sum)}
            | {"colour": BLUE if is_sum else ORANGE if is_against else SKY}
        )
    base = style.named_rows(bars, width)
    room = style.with_room(max(bar["right"] for bar in bars), 44, width)
    across = alt.X("start:Q", title=title, scale=room)
    row_height = 15 if is_bridge and width < style.WIDE else 32
    layers = [
        base.mark_bar(size=min(20, row_height - 4)).encode(
            across.axis(tickCount=width // 90), x2="end:Q", color=alt.Color("colour:N", scale=None)
        ),
        base.mark_text(align="left", dx=5).encode(x="right:Q", text="label:N"),
    ]
    return style.fitted(layers, width, row_height * len(bars))


def cash_flow(source: Source, width: int) -> Chart:
    bid, money = source.bid(), source.money
    if flows := source.bid_years() if bid["is_recommended"] else []:
        bid = bid | {"price_eur_per_mwh": bid["break_even_eur_per_mwh"]}
    else:
        flows = source.of_bid("marts.cash_flow", "year")
    unit_eur, unit = money.scale(max(abs(year["cumulative_eur"]) for year in flows))
    shown = {
        "cash_flow": "Cash flow",
        "replacement": "After replacements of",
        "cumulative": "Running total",
    }
    years = [
        {"year": year["year"]} | {name: year[f"{name}_eur"] / unit_eur for name in shown}
        for year in flows
    ]
    tips = (alt.Tooltip(f"{n}:Q", title=f"{t} ({unit})", format=",.2f") for n, t in shown.items())
    base = _by_year(years, width).encode(tooltip=[alt.Tooltip("year:O", title="Year"), *tips])
    sign = alt.when("datum.cash_flow < 0").then(alt.value(ORANGE)).otherwise(alt.value(SKY))
    layers = [
        base.mark_bar().encode(alt.Y("cash_flow:Q", title=f"Cash ({unit})"), color=sign),
        style.table([{"zero": 0}]).mark_rule(color=GREY).encode(y="zero:Q"),
        base.mark_line(color=INK).encode(y="cumulative:Q"),
        style.key(
            width,
            Symbol("Cash in", SKY),
            Symbol("Cash out", ORANGE),
            Symbol("Running total", INK, 2),
        ),
    ]
    return style.finished(
        style.fitted(layers, width, 250), "When the money comes back", source.caption(bid)
    )


def dscr(source: Source, width: int) -> Chart:
    served = (year for year in source.bid_years() if year["dscr"] is not None)
    if not (years := [{"year": year["year"], "dscr": year["dscr"]} for year in served]):
        raise source.lacks("debt", "Give it a [finance] section with a debt_share.")
    least = source.terms()["min_dscr"]
    points = _by_year(years, width).encode(
        alt.Y("dscr:Q", title="DSCR (×)").scale(zero=False, padding=10).axis(tickCount=4),
        tooltip=[
            alt.Tooltip("year:O", title="Year"),
            alt.Tooltip("dscr:Q", title="DSCR", format=".2f"),
        ],
    )
    # The axis starts at bare cover, or the rounding of a level DSCR would fill it.
    floor = style.table([{"dscr": 1}]).mark_rule(opacity=0).encode(y="dscr:Q")
    layers = [
        floor,
        style.table([{"dscr": least}]).mark_rule(color=RUST, strokeWidth=2).encode(y="dscr:Q"),
        points.mark_line(color=BLUE, point=alt.OverlayMarkDef(color=BLUE)),
        style.key(width, Symbol("At the bid", BLUE, 2), Symbol(f"Minimum, {least:g}", RUST, 2)),
    ]
    height = 220 if width >= style.WIDE else 90
    return style.finished(style.fitted(layers, width, height), "Debt service cover by year")


def _by_year(years: list[Row], width: int) -> alt.Chart:
    every = next((n for n in (1, 2, 5) if len(years) / n <= width / 24), 10)
    labelled = [year["year"] for year in years if year["year"] % every == 0]
    return style.table(years).encode(
        alt.X("year:O", title="Year of the project").axis(labelAngle=0, values=labelled)
    )
