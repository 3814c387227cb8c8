"""Charts of what the bid costs and earns."""

import altair as alt

from capfirm.presentation.charts import style
from capfirm.presentation.charts.style import BLUE, GREY, INK, ORANGE, RUST, SKY, Chart, Symbol
from capfirm.presentation.source import Source
from capfirm.presentation.words import Row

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
    "lcoe": "The paper's LCOE",
    "peak_bonus": "Peak bonus",
    "surplus": "Energy that is not taken",
    "market_revenue": "Market revenue",
    "repricing": "Charges at the bid",
    "ageing_and_timing": "Ageing and timing",
    "augmentation": "Augmentation",
    "cost_of_capital": "Cost of capital",
    "construction_interest": "Interest during construction",
    "tax": "Tax",
    "declining_balance": "Faster depreciation",
    "debt_sizing": "Loan limited by its cover",
    "dscr": "Debt cover",
    "rounding": "Rounding",
    "price_floor": "Up to the lowest bid",
    "bid": "Bid",
}


def lcoe(source: Source, width: int) -> Chart:
    costs = {r["component"]: r["cost_eur_per_mwh"] for r in source.of_bid("marts.lcoe_breakdown")}
    if costs.get("PV") is None:
        raise source.lacks("cost per MWh", "The plant exports nothing: check its PV data.")
    steps = [(name, costs[part]) for part, name in COMPONENTS.items() if part in costs]
    steps.append(("Total cost", sum(cost for _, cost in steps)))
    chart = _waterfall(source, width, steps, "Cost of energy sold")
    return style.finished(chart, "What the energy costs", source.money.case(source.bid()))


def bridge(source: Source, width: int) -> Chart:
    rows = source.rows("FROM marts.bridge WHERE study = $1 ORDER BY position")
    if not rows or any(row["eur_per_mwh"] is None for row in rows):
        raise source.lacks("bid to explain", "No price pays: `capfirm run` says why.")
    steps = [(STEPS[row["step"]], row["eur_per_mwh"]) for row in rows]
    return style.finished(
        _waterfall(source, width, steps, "Price", is_bridge=True),
        "From the paper's LCOE to the bid",
    )


def _waterfall(
    source: Source, width: int, steps: list[tuple[str, float]], title: str, is_bridge: bool = False
) -> Chart:
    """Bars that follow each other, up to the last, which is their sum. A bridge starts at one."""
    money, end = source.money, 0.0
    bars: list[Row] = []
    for place, (name, eur_per_mwh) in enumerate(steps):
        is_sum = place == len(steps) - 1 or (is_bridge and place == 0)
        start, cost = 0.0 if is_sum else end, money.in_price_unit(eur_per_mwh)
        end = start + cost
        if is_bridge and not is_sum and round(cost, money.decimals) == 0:
            continue
        rise = ORANGE if is_bridge and cost > 0 else SKY
        bars.append(
            {"name": name, "start": start, "cost": cost, "end": end, "right": max(start, end)}
            | {"label": money.price_figure(eur_per_mwh, signed=is_bridge and not is_sum)}
            | {"colour": BLUE if is_sum else rise}
        )
    base = style.named_rows(bars, width)
    room = style.with_room(max(bar["right"] for bar in bars), 44, width)
    across = alt.X("start:Q", title=f"{title} ({money.price_unit})", scale=room)
    row_height = 17 if is_bridge and width < style.WIDE else 32
    layers = [
        base.mark_bar(size=min(20, row_height - 5)).encode(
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
        style.fitted(layers, width, 250), "When the money comes back", money.case(bid)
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
