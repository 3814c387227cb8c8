"""Charts of what could move the break-even price: weather, assumptions and forecasts."""

from itertools import groupby
from typing import Any

import altair as alt

from capfirm.presentation import terms, words
from capfirm.presentation.charts import style
from capfirm.presentation.charts.style import BLUE, GREY, INK, ORANGE, RUST, SKY, Chart, Symbol
from capfirm.presentation.money import Money
from capfirm.presentation.risk import p90_covers
from capfirm.presentation.source import Source
from capfirm.presentation.words import Row

SIZES_SHOWN = 6
SETTINGS_SHOWN = 20


def risk(source: Source, width: int) -> Chart:
    bid = source.bid()
    money = source.money
    judged = [size for size in source.sizes() if size["break_even_p90_eur_per_mwh"] is not None]
    leading = sorted(
        judged, key=lambda s: (not s["is_best"], -s["win_share"], s["break_even_p50_eur_per_mwh"])
    )
    designs = [size for size in judged if size in leading[:SIZES_SHOWN]]
    if not designs or not source.has_tariff:
        raise source.lacks("spread of prices", "It needs 28 simulated days, and a plant that pays.")
    rows = [
        {
            "name": _design_name(source, design, designs),
            "p50": money.in_price_unit(design["break_even_p50_eur_per_mwh"]),
            "p90": money.in_price_unit(design["break_even_p90_eur_per_mwh"]),
        }
        for design in designs
    ]
    base = style.named_rows(rows, width)
    across = alt.X("p50:Q", title=style.price_axis(money)).scale(zero=False, nice=False, padding=44)
    layers = [
        base.mark_bar(size=3, color=GREY).encode(across.axis(tickCount=width // 110), x2="p90:Q"),
        *_labelled_points(base, "p50", BLUE, "circle", -1, money),
        *_labelled_points(base, "p90", RUST, "diamond", 1, money),
        style.key(
            width,
            Symbol("Even odds (P50)", BLUE),
            Symbol("9 times in 10 (P90)", RUST),
            narrow_columns=1,
        ),
    ]
    return style.finished(
        style.fitted(layers, width, max(style.row_height(rows, width), 40) * len(rows)),
        "How much the weather matters",
        f"{p90_covers(source.terms())} Method: {words.method(bid).lower()}.",
    )


def sensitivity(source: Source, width: int) -> Chart:
    trials = source.rows(
        "SELECT setting, base_value, value, break_even_change_eur_per_mwh AS change "
        "FROM marts.sensitivity WHERE study = $1 ORDER BY setting, change"
    )
    if all(trial["change"] is None for trial in trials):
        raise source.lacks("sensitivity results", "Make them with `capfirm sensitivity`.")
    money, by_setting = source.money, groupby(trials, lambda trial: trial["setting"])
    swings = [_swing(list(group), money) for _, group in by_setting]
    swings = sorted(swings, key=lambda swing: swing["low"] - swing["high"])[:SETTINGS_SHOWN]
    base = style.named_rows(swings, width)
    title = f"Change{' in the price needed' if width >= style.WIDE else ''} ({money.price_unit})"
    across = alt.X("low:Q", title=title).scale(nice=False, padding=54 if width < style.WIDE else 90)
    font = 10 if width < style.WIDE else 12
    layers = [
        base.mark_bar(size=18, color=SKY).encode(
            across.axis(
                labelExpr="(datum.value > 0 ? '+' : '') + datum.label", tickCount=width // 90
            ),
            x2=alt.datum(0),
        ),
        base.mark_bar(size=18, color=ORANGE).encode(x="high:Q", x2=alt.datum(0)),
        style.table([{"zero": 0}]).mark_rule(color=INK).encode(x="zero:Q"),
        base.mark_text(align="right", dx=-4, fontSize=font).encode(x="low:Q", text="low_at:N"),
        base.mark_text(align="left", dx=4, fontSize=font).encode(x="high:Q", text="high_at:N"),
    ]
    notes = [f"Changes are from {money.price(source.bid()['break_even_eur_per_mwh'])}."]
    notes += [
        f"No price pays if {terms.name(trial['setting'], money).lower()} is {_tried(trial, money)}."
        for trial in trials
        if trial["change"] is None
    ][:SETTINGS_SHOWN]
    return style.finished(
        style.fitted(layers, width, (44 if width < style.WIDE else 34) * len(swings)),
        "Which assumptions move the price",
        " ".join(notes),
    )


def foresight(source: Source, width: int) -> Chart:
    bids = [bid for bid in source.bids() if bid["break_even_eur_per_mwh"] is not None]
    if len(bids) < 2 or not source.has_tariff:
        raise source.lacks(
            "two methods that pay", "Add to dispatch.planners or dispatch.controllers."
        )
    money = source.money
    lowest = min(bid["break_even_eur_per_mwh"] for bid in bids)
    rows: list[Row] = []
    for bid in bids:
        price = bid["break_even_eur_per_mwh"]
        extra = f" ({money.price_figure(price - lowest, signed=True)})" if price > lowest else ""
        rows.append(
            {
                "name": words.method(bid),
                "price": money.in_price_unit(price),
                "label": money.price_figure(price) + extra,
                "colour": BLUE if bid["is_recommended"] else SKY,
            }
        )
    scale = style.with_room(max(row["price"] for row in rows), 86, width)
    base = style.named_rows(rows, width).encode(
        alt.X("price:Q", title=style.price_axis(money), scale=scale).axis(tickCount=width // 110)
    )
    layers = [
        base.mark_bar(size=20).encode(color=alt.Color("colour:N", scale=None)),
        base.transform_calculate(price="max(datum.price, 0)")
        .mark_text(align="left", dx=5)
        .encode(text="label:N"),
    ]
    return style.finished(
        style.fitted(layers, width, 38 * len(rows)),
        "What foresight is worth",
        "Each method with its own best plant. The recommendation rests on the dark bar.",
    )


def _design_name(source: Source, design: Row, designs: list[Row]) -> str:
    """The sizes that tell the plant from the others, and how often it wins."""
    name = source.plants.among(design, designs) if len(designs) > 1 else "The plant"
    name += " (chosen)" if design["is_best"] else ""
    wins = f"best in {100 * design['win_share']:.0f} % of draws".replace(" ", style.NO_BREAK)
    return f"{name}: {wins}" if len(designs) > 1 else name


def _labelled_points(
    base: alt.Chart, field: str, colour: str, shape: str, side: int, money: Money
) -> list[Any]:
    placed = base.encode(x=f"{field}:Q")
    return [
        placed.mark_point(color=colour, shape=shape, filled=True, size=130, opacity=1),
        placed.mark_text(align="left" if side > 0 else "right", dx=10 * side).encode(
            text=alt.Text(f"{field}:Q", format=f",.{money.decimals}f")
        ),
    ]


def _swing(trials: list[Row], money: Money) -> Row:
    """One setting's furthest fall and rise of the price, with the values that cause them."""
    key = trials[0]["setting"]
    unchanged = {"change": 0.0}
    paying = [unchanged, *(trial for trial in trials if trial["change"] is not None)]
    low, high = (pick(paying, key=lambda trial: trial["change"]) for pick in (min, max))
    now = f"(now {_tried(trials[0], money, 'base_value')})".replace(" ", style.NO_BREAK)
    is_flat = low is high and len(paying) > 1
    return {
        "name": f"{terms.name(key, money)} {now}",
        "low": money.in_price_unit(low["change"]),
        "high": money.in_price_unit(high["change"]),
        "low_at": "" if low is unchanged else _tried(low, money),
        "high_at": "no change" if is_flat else "" if high is unchanged else _tried(high, money),
    }


def _tried(trial: Row, money: Money, column: str = "value") -> str:
    return terms.value(trial["setting"], terms.parsed(trial[column]), money, short=True)
