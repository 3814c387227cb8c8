"""Charts of the choice of plant and price."""

import json
import math

import altair as alt
import numpy as np

from capfirm.presentation import words
from capfirm.presentation.charts import style
from capfirm.presentation.charts.style import BLUE, PINK, RUST, Chart
from capfirm.presentation.money import Money
from capfirm.presentation.source import Source, spread
from capfirm.presentation.words import Row

CELLS_A_SIDE = 20
POINTS_A_LINE = 100
PLANTS_LISTED = 10
LOSS_TO_GAIN = ["#e08214", "#fde3bb", "#ffffff", "#d3e8f5", "#5ba6d6"]


def net(source: Source, width: int) -> Chart:
    bids = source.bids()
    grid = source.rows(
        "SELECT planner, controller, battery_ratio, battery_kwh, price_eur_per_mwh, "
        "net_eur_per_mwh FROM marts.sizing WHERE study = $1 ORDER BY ALL"
    )
    if len(grid) == len(source.all_bids()):
        raise source.lacks("grid to compare", "Give [grid] a second price or battery ratio.")
    # With one price the chart only ranks sizes by net, which is not what a financed bid goes by.
    if source.terms()["is_financed"] and len({case["price_eur_per_mwh"] for case in grid}) == 1:
        raise source.lacks("prices to compare", "Give [grid] a second price.")
    prices, ratios = (
        spread(sorted({case[axis] for case in grid}), CELLS_A_SIDE)
        for axis in ("price_eur_per_mwh", "battery_ratio")
    )
    methods = [words.method(bid) for bid in bids]
    shown = [c for c in grid if c["price_eur_per_mwh"] in prices and c["battery_ratio"] in ratios]
    money = source.money
    cells = [_cell(case, prices, ratios, money) for case in shown if words.method(case) in methods]
    line = [point for bid in bids for point in _break_even_line(source, bid, prices, ratios)]

    columns = 1 if width < style.WIDE else {1: 1, 2: 2, 4: 2}.get(len(bids), 3)
    panel = min((width - 64) // columns - 14, 130 * len(prices) + 90)
    height = min(max(30 * len(ratios), 110), 300 if len(bids) == 1 else 210)
    cell_width, cell_height = panel / len(prices), height / len(ratios)
    base = alt.Chart().encode(
        alt.X(
            "x:Q",
            title=f"Price bid ({money.price_unit})",
            **_cell_axis([*map(money.in_price_unit, prices)], math.ceil(23 / cell_width)),
        ),
        alt.Y(
            "y:Q",
            title="Battery (kWh per kW of plant)" if height > 170 else "Battery (kWh/kW)",
            **_cell_axis(ratios, math.ceil(14 / cell_height)),
        ),
    )
    layers = [_tiles(base, cells, cell_width, cell_height, money)]
    if line:
        on_line = base.transform_filter("datum.is_line").encode(order="y:Q")
        layers.append(on_line.mark_line(color=PINK, strokeWidth=3, clip=True))
    if cell_width >= 24 and cell_height >= 14:
        figures = base.transform_filter("isValid(datum.net)").encode(
            text=alt.Text("net:Q", format=f",.{max(money.decimals - 1, 0)}f")
        )
        layers.append(figures.mark_text(fontSize=10 if cell_width < 36 else 12))
    panels = alt.layer(*layers, data={"values": cells + line}, width=panel, height=height).facet(
        alt.Facet("method:N", title=None, sort=methods),
        columns=columns,
        spacing={"row": 22, "column": 14},
    )
    notes = ["The pink line is the break-even: the lowest price that pays."] if line else []
    if len(shown) < len(grid):
        notes.append(f"{len(shown):,} of the {len(grid):,} cases are shown, evenly spaced.")
    return style.finished(
        panels.resolve_scale(x="independent"),
        "Which batteries and prices make money",
        " ".join(notes),
    )


def break_even(source: Source, width: int) -> Chart:
    """A curve over the battery's energy if nothing else was varied, and else a row a plant."""
    bid = source.bid()
    plants = _sizes_tried(source, bid)
    if len(plants) < 2 or not source.has_tariff:
        raise source.lacks("two plants with a price", "Add to grid.battery_ratios.")
    notes = [f"Method: {words.method(bid).lower()}."]
    is_curve = not any(source.plants.shape(plant, plants) for plant in plants)
    if not is_curve:
        plants.sort(key=lambda plant: (not plant["is_best"], plant["break_even_eur_per_mwh"]))
        if len(plants) > PLANTS_LISTED:
            notes.append(f"These are the cheapest {PLANTS_LISTED} of {len(plants)} plants.")
        plants = plants[:PLANTS_LISTED]
    if not all(plant["is_confirmed"] for plant in plants if not plant["is_best"]):
        notes.append("The prices of the other plants are estimated from runs at another price.")
    if not all(plant["is_admitted"] for plant in plants):
        notes.append("Hollow points are sizes that the tender or the study's limits rule out.")
    tried = [
        {
            "name": source.plants.among(plant, plants),
            "battery": plant["battery_kwh"] / source.plants.kw_per_unit,
            "price": source.money.in_price_unit(plant["break_even_eur_per_mwh"]),
            "label": ("The bid: " if plant["is_best"] else "")
            + source.money.price_figure(plant["break_even_eur_per_mwh"]),
            "is_best": plant["is_best"],
            "colour": RUST if plant["is_best"] else BLUE,
            "filling": "white" if not plant["is_admitted"] else RUST if plant["is_best"] else BLUE,
        }
        for plant in plants
    ]
    chart = (_price_curve if is_curve else _price_rows)(source, tried, width)
    return style.finished(chart, "The plants that were tried", " ".join(notes))


def _price_curve(source: Source, tried: list[Row], width: int) -> Chart:
    base = style.table(tried).encode(
        alt.X("battery:Q", title=f"Battery ({source.plants.energy_unit})")
        .scale(zero=False, nice=False, padding=24)
        .axis(tickCount=width // 120),
        alt.Y("price:Q", title=style.price_axis(source.money))
        .scale(zero=False, padding=34)
        .axis(tickCount=6),
    )
    [best] = (plant for plant in tried if plant["is_best"])
    is_left = 2 * best["battery"] < tried[0]["battery"] + tried[-1]["battery"]
    label = base.transform_filter("datum.is_best").mark_text(
        align="left" if is_left else "right", dy=18, fontWeight="bold"
    )
    layers = [base.mark_line(color=style.PALE_BLUE), _points(base), label.encode(text="label:N")]
    return style.fitted(layers, width, 250)


def _price_rows(source: Source, tried: list[Row], width: int) -> Chart:
    base = style.named_rows(tried, width).encode(
        alt.X("price:Q", title=style.price_axis(source.money))
        .scale(zero=False, nice=False, padding=44)
        .axis(tickCount=width // 110)
    )
    layers = [_points(base), base.mark_text(align="left", dx=9).encode(text="label:N")]
    return style.fitted(layers, width, style.row_height(tried, width) * len(tried))


def _points(base: alt.Chart) -> alt.Chart:
    return base.mark_point(opacity=1, size=60).encode(
        alt.Stroke("colour:N", scale=None),
        alt.Fill("filling:N", scale=None),
        tooltip=[alt.Tooltip("name:N", title="Plant"), alt.Tooltip("label:N", title="Price")],
    )


def _sizes_tried(source: Source, bid: Row) -> list[Row]:
    sizes = [size for size in source.sizes(bid) if size["break_even_eur_per_mwh"] is not None]
    kept = spread(sizes, POINTS_A_LINE)
    return [size for size in sizes if size["is_best"] or size in kept]


def _shape(size: Row) -> list[float]:
    return [size[key] for key in ("duration_h", "pv_oversizing", "wind_oversizing", "soc_initial")]


def _cell(case: Row, prices: list[float], ratios: list[float], money: Money) -> Row:
    """Cells are equally large however the grid is spaced, so x and y count them."""
    earned = case["net_eur_per_mwh"]
    return {
        "method": words.method(case),
        "x": prices.index(case["price_eur_per_mwh"]),
        "y": ratios.index(case["battery_ratio"]),
        "price": money.in_price_unit(case["price_eur_per_mwh"]),
        "kwh": round(case["battery_kwh"], 1),
        "net": None if earned is None else round(money.in_price_unit(earned), money.decimals + 1),
    }


def _break_even_line(
    source: Source, bid: Row, prices: list[float], ratios: list[float]
) -> list[Row]:
    # With a cash flow behind it, the break-even is not where the paper's net changes sign.
    if len(prices) < 2 or bid["size_by"] != "net":
        return []
    [grid] = source.rows("FROM results.cases WHERE study = $1 AND is_grid LIMIT 1")
    points = [
        (_place(size["break_even_eur_per_mwh"], prices), _place(size["battery_ratio"], ratios))
        for size in _sizes_tried(source, bid)
        if _shape(size) == _shape(grid) and ratios[0] <= size["battery_ratio"] <= ratios[-1]
    ]
    if not any(-0.5 < x < len(prices) - 0.5 for x, _ in points):
        return []
    # The line runs on to the outer edges of its first and last cells.
    (first_x, first_y), (last_x, last_y) = points[0], points[-1]
    points = [(first_x, first_y - 0.5), *points, (last_x, last_y + 0.5)]
    return [{"method": words.method(bid), "x": x, "y": y, "is_line": True} for x, y in points]


def _place(value: float, axis: list[float]) -> float:
    """Where `value` lies among the cells of `axis`. Beyond its ends, the end step goes on."""
    if len(axis) == 1:
        return 0.0
    left = int(np.clip(np.searchsorted(axis, value) - 1, 0, len(axis) - 2))
    return round(left + (value - axis[left]) / (axis[left + 1] - axis[left]), 3)


def _cell_axis(values: list[float], every: int) -> Row:
    labels = json.dumps([f"{value:.4g}" if value < 1000 else f"{value:,.0f}" for value in values])
    return {
        "scale": alt.Scale(domain=[-0.5, len(values) - 0.5], nice=False, zero=False),
        "axis": alt.Axis(
            values=list(range(0, len(values), every)),
            labelExpr=f"{labels}[datum.value]",
            labelFontSize=11,
            labelFlush=False,
            grid=False,
            domain=False,
            ticks=False,
            labelPadding=5,
        ),
    }


def _loss_to_gain(cells: list[Row]) -> alt.Scale:
    """White at zero, and a step to either side so that a small loss is not taken for a gain."""
    reach = max(abs(cell["net"] or 0) for cell in cells) or 1
    domain = [share * reach for share in (-1, -0.005, 0, 0.005, 1)]
    return alt.Scale(domain=domain, range=LOSS_TO_GAIN, interpolate="rgb")


def _tiles(
    base: alt.Chart, cells: list[Row], width: float, height: float, money: Money
) -> alt.Chart:
    legend = alt.Legend(
        title=f"Loss or margin ({money.price_unit})",
        type="gradient",
        gradientLength=240,
        gradientThickness=10,
        direction="horizontal",
        tickCount=5,
    )
    return (
        base.transform_filter("isValid(datum.net)")
        .mark_rect(width=width, height=height, stroke="white", strokeWidth=1)
        .encode(
            fill=alt.Fill("net:Q", scale=_loss_to_gain(cells), legend=legend),
            tooltip=[
                alt.Tooltip("method:N", title="Method"),
                alt.Tooltip("kwh:Q", title="Battery (kWh)", format=","),
                alt.Tooltip("price:Q", title=f"Price ({money.price_unit})"),
                alt.Tooltip("net:Q", title=f"Margin ({money.price_unit})"),
            ],
        )
    )
