"""The chart of one day: generation, promise and delivery, and the battery."""

from datetime import date
from typing import Any

import altair as alt

from capfirm.presentation.charts import day_curves, style
from capfirm.presentation.charts.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    PALE_BLUE,
    PALE_GREY,
    PALE_ORANGE,
    PINK,
    Chart,
    Symbol,
)
from capfirm.presentation.source import Source
from capfirm.presentation.words import Row

GENERATOR_AXES = {"pv": "Solar power", "wind": "Wind power"}
SCENARIOS = {
    "pv": Symbol("8 in 10 scenarios", PALE_ORANGE),
    "wind": Symbol("8 in 10 scenarios", PALE_BLUE),
}
FORECAST = Symbol("Forecast", INK, 1.3, (4, 2))
DELIVERED = Symbol("Delivered", BLUE, 2)
PROMISED = Symbol("Promised", INK, 1.3, (4, 2))
BAND = Symbol("Tolerance band", PALE_BLUE)
DUE = Symbol("Due", PINK, 3)
OFFTAKE = Symbol("Buyer's limit", GREY, 1.3, (1, 2))
PEAK = Symbol("Peak hours", PALE_GREY)
STORED = Symbol("Stored", GREEN, 2)
CAPACITY = Symbol("Capacity", GREY, 1.3, (2, 2))

READINGS = {
    "pv_kw": "Solar (kW)",
    "forecast_kw": "Solar, forecast (kW)",
    "wind_kw": "Wind (kW)",
    "wind_forecast_kw": "Wind, forecast (kW)",
    "due_kw": "Due (kW)",
    "engagement_kw": "Promised (kW)",
    "grid_kw": "Delivered (kW)",
    "soc_kwh": "Stored (kWh)",
}


def one_day(
    source: Source,
    width: int,
    day: date | str = "typical",
    ratio: float | None = None,
    price: float | None = None,
) -> Chart:
    """The day's curves are the chart's one row of data, which the report's explorer replaces."""
    case = day_curves.chosen_case(source, source.bid(), ratio, price)
    settled = day_curves.settled_days(source, case)
    chosen = day_curves.chosen_day(settled, day)
    curves = day_curves.day_curves(source, case, [chosen])[chosen]

    hours = [f"{hour:02}:00" for hour in range(0, 25, 3 if width >= style.WIDE else 6)]
    base = alt.Chart().encode(
        alt.X("clock:O", sort=None, title=None)
        .scale(type="point", padding=0)
        .axis(values=hours, labelAngle=0, grid=True, labelFlush=True)
    )
    clock = base.encoding.x.title(f"Time of day ({case['timezone']})")
    readings = {name: title for name, title in READINGS.items() if name in curves}
    last = base.encode(clock)
    drawn = [(base, 110, _generation(source, base, case, curves, name)) for name in source.built]
    if any(bid["battery_kwh"] for bid in [case, *source.bids()]):
        drawn += [(base, 170, _delivery(source, base, curves)), (last, 80, _storage(source, last))]
    else:
        drawn += [(last, 170, _delivery(source, last, curves))]
    panels = [_panel(on, width, height, *parts, readings) for on, height, parts in drawn]
    chart = (
        alt.vconcat(*panels, data={"values": [curves]}, spacing=22)
        .transform_flatten([name for name, curve in curves.items() if isinstance(curve, list)])
        .transform_calculate(
            band_low_kw="datum.engagement_kw * (1 - datum.below_share) - datum.below_kw",
            band_high_kw="datum.engagement_kw * (1 + datum.above_share) + datum.above_kw",
            owed_kw="datum.due_kw > 0 ? datum.due_kw : null",
        )
        .resolve_scale(stroke="independent", strokeWidth="independent", strokeDash="independent")
    )
    caption = f"{day_curves.day_caption(settled[chosen], source.money)} {source.caption(case)}"
    return style.finished(chart, "A day at the plant", caption)


def _generation(
    source: Source, base: alt.Chart, case: Row, curves: Row, generator: str
) -> tuple[list[Any], list[Symbol]]:
    output, forecast, low, high = day_curves.GENERATOR_CURVES[generator]
    label = "Modelled" if source.settings.get(f"{generator}.from_weather") else "Measured"
    actual, scenarios = style.GENERATORS[generator]._replace(label=label), SCENARIOS[generator]
    rating_kw = case["capacity_kw"] * case[f"{generator}_oversizing"]
    layers = [
        _line(base, FORECAST, forecast),
        _line(base, actual, output),
        _power_axis(source, GENERATOR_AXES[generator], rating_kw),
    ]
    if curves[low][0] is None:
        return layers, [actual, FORECAST]
    return [_range(base, scenarios, low, high), *layers], [actual, FORECAST, scenarios]


def _delivery(source: Source, base: alt.Chart, curves: Row) -> tuple[list[Any], list[Symbol]]:
    is_revised = bool(source.settings.get("tender.revision_times"))
    promised = PROMISED._replace(label="Promise in force") if is_revised else PROMISED
    # By the study and not by the day, as the explorer shows every day in this one chart.
    terms = {DUE: "owed_kw"} if source.supply()["due_mwh"] else {}
    terms |= {OFFTAKE: "offtake_kw"} if source.settings.get("tender.supply") else {}
    layers = [
        _range(base, BAND, "band_low_kw", "band_high_kw"),
        *(_line(base, symbol, curve) for symbol, curve in terms.items()),
        _line(base, DELIVERED, "grid_kw"),
        _line(base, promised, "engagement_kw"),
        _power_axis(source, "Power to the grid", source.plants.capacity_kw),
    ]
    return layers, [DELIVERED, promised, BAND, *terms, *([PEAK] if any(curves["is_peak"]) else [])]


def _storage(source: Source, base: alt.Chart) -> tuple[list[Any], list[Symbol]]:
    title = f"Battery ({source.plants.energy_unit})"
    up = alt.Y("soc_kwh:Q", title=title, axis=_axis(source, ticks=3))
    layers = [
        base.mark_area(color=GREEN, opacity=0.15).encode(up.stack(None)),
        base.mark_line(color=GREEN, strokeWidth=STORED.thickness).encode(up),
        _line(base, CAPACITY, "battery_kwh"),
    ]
    return layers, [STORED, CAPACITY]


def _panel(
    base: alt.Chart,
    width: int,
    height: int,
    layers: list[Any],
    symbols: list[Symbol],
    readings: dict[str, str],
) -> alt.LayerChart:
    """The curves over the shaded peak hours, with a tooltip for each period."""
    peak = base.mark_area(color=PEAK.colour, interpolate="step-after").encode(
        alt.Y("is_peak:Q", axis=None, stack=None).scale(domain=[0, 1])
    )
    pointer = base.mark_rule(opacity=0, strokeWidth=8).encode(
        tooltip=[
            alt.Tooltip("clock:N", title="Time"),
            *(alt.Tooltip(f"{name}:Q", title=title) for name, title in readings.items()),
        ]
    )
    stacked = alt.layer(peak, alt.layer(*layers), pointer, style.key(width, *symbols))
    return stacked.resolve_scale(y="independent").properties(width=width - 78, height=height)


def _power_axis(source: Source, name: str, rating_kw: float) -> alt.Chart:
    """An invisible layer that stretches the axis to the rating, so that days can be compared."""
    title = f"{name} ({source.plants.power_unit})"
    up = alt.Y("rating_kw:Q", title=title, axis=_axis(source, ticks=5)).scale(nice=False)
    return style.table([{"rating_kw": rating_kw}]).mark_rule(opacity=0).encode(up)


def _axis(source: Source, ticks: int) -> alt.Axis:
    """The curves are in kW and kWh. Their labels are in the plant's unit."""
    label = f"format(datum.value / {source.plants.kw_per_unit}, ',')"
    return alt.Axis(tickCount=ticks, minExtent=44, labelExpr=label)


def _line(base: alt.Chart, symbol: Symbol, field: str) -> alt.Chart:
    return base.mark_line(
        color=symbol.colour,
        strokeWidth=symbol.thickness,
        strokeDash=list(symbol.dash),
        interpolate="step-after",
    ).encode(y=f"{field}:Q")


def _range(base: alt.Chart, symbol: Symbol, low: str, high: str) -> alt.Chart:
    area = base.mark_area(color=symbol.colour, interpolate="step-after")
    return area.encode(y=f"{low}:Q", y2=f"{high}:Q")
