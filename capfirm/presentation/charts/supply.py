"""Charts of how the recommended plant meets what is due."""

from datetime import timedelta

import altair as alt

from capfirm.presentation import words
from capfirm.presentation.charts import style
from capfirm.presentation.charts.style import (
    GREEN,
    INK,
    PALE_BLUE,
    RUST,
    Chart,
    Symbol,
)
from capfirm.presentation.source import NoData, Source
from capfirm.presentation.words import Row

# The colours of a share that is delivered. The scale is the same in every study.
SHARES, SHADES = [50, 80, 95, 100], ["#e0672b", "#f5b56b", "#fdf0d5", PALE_BLUE]
USED = {"pv": Symbol("PV used", style.ORANGE), "wind": Symbol("Wind used", style.SKY)}
CURTAILED = Symbol("Curtailed", "#cfd5da")
DELIVERED = Symbol("Delivered", PALE_BLUE)
SHORT = Symbol("Short", RUST)
DUE = Symbol("Due", INK, 1.5)


def fulfilment(source: Source, width: int) -> Chart:
    cells = source.rows(
        # Rounded down, so that 100 means that nothing is missing.
        "SELECT month, hour, floor(100 * delivered_share + 0.05)::INTEGER AS share "
        "FROM marts.bid_fulfilment WHERE study = $1 ORDER BY ALL"
    )
    if not cells:
        raise _nothing_due(source)
    is_wide = width >= style.WIDE
    base = style.table(
        [cell | {"month": words.MONTHS[cell["month"] - 1]} for cell in cells]
    ).encode(
        alt.X("hour:O", title=f"Hour of the day ({source.terms()['timezone']})")
        .scale(domain=list(range(24)))
        .axis(labelAngle=0, values=list(range(0, 24, 1 if is_wide else 3)), ticks=False),
        alt.Y("month:O", title=None).scale(domain=list(words.MONTHS)).axis(ticks=False),
    )
    shade = alt.Fill("share:Q", title="Delivered (% of what is due)").scale(
        domain=SHARES, range=SHADES, clamp=True, interpolate="rgb"
    )
    layers = [
        base.mark_rect(stroke="white").encode(
            shade.legend(direction="horizontal", gradientLength=200, gradientThickness=10),
            tooltip=["month:O", "hour:O", alt.Tooltip("share:Q", title="Delivered (%)")],
        ),
        *([base.mark_text(fontSize=10).encode(text="share:Q")] if is_wide else []),
    ]
    return style.finished(
        style.fitted(layers, width, 12 * 21),
        "When the plant delivers what is due",
        "Before outages and purchases. A blank cell has nothing due, or no simulated day.",
    )


def hard_week(source: Source, width: int) -> Chart:
    periods = source.rows("FROM marts.bid_hard_week WHERE study = $1 ORDER BY period_start")
    if not periods:
        raise _nothing_due(source)
    first, last, plants = periods[0]["day"], periods[-1]["day"], source.plants
    days = [first + timedelta(n) for n in range((last - first).days + 1)]
    names = [f"{day.day} {words.MONTHS[day.month - 1]}" for day in days]
    across = (
        alt.X("days:Q", title=None)
        .scale(domain=[0, len(days)], nice=False)
        .axis(values=list(range(len(days))), labelExpr=f"{names}[datum.value]", labelAlign="left")
    )
    base = alt.Chart().encode(across)

    def area(symbol: Symbol, low: str, high: str, title: str) -> alt.Chart:
        up = alt.Y(f"{high}:Q", title=title).axis(tickCount=4, minExtent=44)
        return base.mark_area(color=symbol.colour, interpolate="step-after").encode(
            up, y2=f"{low}:Q"
        )

    made, sent = (f"{name} ({plants.power_unit})" for name in ("Generation", "To the grid"))
    stack = {"pv": ("zero", "pv"), "wind": ("pv", "used")}
    generation = [area(USED[name], *stack[name], made) for name in source.built]
    generation += [area(CURTAILED, "used", "available", made)]
    delivery = [area(DELIVERED, "zero", "grid", sent), area(SHORT, "met", "due", sent)]
    delivery += [
        base.mark_line(color=INK, strokeWidth=1.2, interpolate="step-after").encode(y="due:Q")
    ]
    panels = [
        alt.layer(*generation, style.key(width, *map(USED.__getitem__, source.built), CURTAILED)),
        alt.layer(*delivery, style.key(width, DELIVERED, SHORT, DUE)),
    ]
    if source.bid()["battery_kwh"]:
        title = f"Stored ({plants.energy_unit})"
        panels.append(alt.layer(area(Symbol("Stored", GREEN), "zero", "stored", title)))
    curves = _week_curves(source, periods)
    chart = (
        alt.vconcat(
            *(panel.properties(width=width - 78, height=110) for panel in panels),
            data={"values": [curves]},
            spacing=18,
        )
        .transform_flatten([name for name in curves if name != "zero"])
        .resolve_scale(stroke="independent", strokeWidth="independent", strokeDash="independent")
    )
    due, short = (sum(period[name] for period in periods) for name in ("due_kw", "shortfall_kw"))
    caption = f"{words.calendar_day(first)} to {words.calendar_day(last)}"
    caption += f": {words.percent(short / due)} of what is due is missed." if due else "."
    return style.finished(chart, "The hardest week", caption)


def _week_curves(source: Source, periods: list[Row]) -> Row:
    """The edges of the areas, in the plant's units. A day that was not simulated is a gap."""
    step_days = source.settings["tender.period_minutes"] / 1440
    points: list[Row] = []
    for period, following in zip(periods, [*periods[1:], None], strict=True):
        used = period["pv_used_kw"] + period["wind_used_kw"]
        edges = {
            "pv": period["pv_used_kw"],
            "used": used,
            "available": used + period["curtailed_kw"],
            "grid": period["grid_kw"],
            "due": period["due_kw"],
            "met": period["due_kw"] - period["shortfall_kw"],
            "stored": period["soc_kwh"],
        }
        point = {name: round(kw / source.plants.kw_per_unit, 2) for name, kw in edges.items()}
        start = (period["day"] - periods[0]["day"]).days + period["minute_of_day"] / 1440
        points.append(point | {"days": round(start, 4)})
        if following is None or (following["day"] - period["day"]).days > 1:
            end = {"days": round(start + step_days, 4)}
            points += [point | end, dict.fromkeys(point, 0) | end]
    return {name: [point[name] for point in points] for name in points[0]} | {"zero": 0}


def _nothing_due(source: Source) -> NoData:
    return source.lacks(
        "energy that is due", "Size it with [[tender.supply]] or a peak_obligation."
    )
