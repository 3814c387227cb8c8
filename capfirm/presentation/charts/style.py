"""What all charts share: colours, type, keys and the frame."""

import json
import re
import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

import altair as alt

from capfirm.presentation.money import Money
from capfirm.presentation.words import Row

Chart = alt.LayerChart | alt.FacetChart | alt.VConcatChart

# Pixels: the report's column, which fits A4 and Letter, and a phone's.
WIDE, NARROW = 720, 340
NO_BREAK = "\N{NO-BREAK SPACE}"

# Okabe and Ito's hues, which stay distinct under the common colour blindnesses.
BLUE, SKY, ORANGE, RUST, GREEN = "#0072b2", "#56b4e9", "#e69f00", "#d55e00", "#009e73"
PINK = "#cc79a7"
PALE_BLUE, PALE_ORANGE = "#c4e2f5", "#f9e2b0"
INK, GREY, PALE_GREY = "#1c2630", "#66717c", "#e9ecef"

_TEXT = {"labelFontSize": 12, "titleFontSize": 12, "labelColor": INK, "titleColor": INK}
_CONFIG: dict[str, Any] = {
    "font": "Arial, Helvetica, Liberation Sans, sans-serif",
    "background": "white",
    "aria": False,
    "view": {"stroke": None},
    "title": {
        "anchor": "start",
        "color": INK,
        "fontSize": 17,
        "offset": 14,
        "subtitleColor": GREY,
        "subtitleFontSize": 12,
        "subtitlePadding": 6,
    },
    "axis": _TEXT
    | {
        "titleFontWeight": "normal",
        "titlePadding": 8,
        "domainColor": GREY,
        "tickColor": GREY,
        "gridColor": PALE_GREY,
    },
    "legend": _TEXT | {"orient": "top", "titleFontWeight": "normal", "labelLimit": 320},
    "header": _TEXT | {"labelFontWeight": "bold"},
    "text": {"color": INK, "fontSize": 12},
}


class Symbol(NamedTuple):
    """An entry of a key: a line, or a swatch if it is thick."""

    label: str
    colour: str
    thickness: float = 11
    dash: tuple[int, int] = (1, 0)


GENERATORS = {"pv": Symbol("PV", RUST, 2), "wind": Symbol("Wind", BLUE, 2)}


def table(rows: Sequence[Row]) -> alt.Chart:
    """A chart of `rows`. As plain values they are free of Altair's limit on a frame's length."""
    return alt.Chart({"values": list(rows)})


def key(width: int, *symbols: Symbol, narrow_columns: int = 2) -> alt.Chart:
    """An invisible layer that gives its chart a key, in which lines look like lines."""
    labels, colours, thicknesses, dashes = map(list, zip(*symbols, strict=True))
    legend = alt.Legend(
        title=None,
        columns=narrow_columns if width < WIDE else 0,
        offset=8,
        symbolType="stroke",
        symbolSize=320,
        symbolOpacity=1,
        clipHeight=14,
    )
    return (
        table([{"label": labels[0]}])
        .mark_point(opacity=0)
        .encode(
            alt.Stroke("label:N", legend=legend).scale(domain=labels, range=colours),
            alt.StrokeWidth("label:O", legend=legend).scale(
                type="ordinal", domain=labels, range=thicknesses
            ),
            alt.StrokeDash("label:N", legend=legend).scale(domain=labels, range=dashes),
        )
    )


def named_rows(rows: Sequence[Row], width: int) -> alt.Chart:
    """A chart with a line for each row's `name`, in the order given, with long names wrapped."""
    names = list(dict.fromkeys(row["name"] for row in rows))
    lines = f"{json.dumps({name: _wrapped(name, width) for name in names})}[datum.value]"
    return table(rows).encode(
        alt.Y("name:N", title=None)
        .scale(domain=names)
        .axis(
            labelExpr=lines,
            labelOffset=alt.ExprRef(f"-6.5 * (length({lines}) - 1)"),
            labelLineHeight=13,
            labelLimit=0,
            labelPadding=8,
            ticks=False,
            domain=False,
        )
    )


def row_height(rows: Sequence[Row], width: int) -> int:
    """The pixels that the longest name of `named_rows` needs."""
    return 14 + 13 * max(len(_wrapped(row["name"], width)) for row in rows)


def _wrapped(name: str, width: int) -> list[str]:
    if ", " in name:  # A list breaks only between its items.
        name = re.sub(r"(?<![,:]) (?!\()", NO_BREAK, name)
    return textwrap.wrap(name, 22 if width < WIDE else 36, max_lines=6, placeholder="…")


def price_axis(money: Money) -> str:
    return f"Lowest price that pays ({money.price_unit})"


def with_room(longest: float, label_pixels: int, width: int) -> alt.Scale:
    """A scale for named rows that leaves room for a label after the longest bar."""
    plot = width - (130 if width < WIDE else 220)
    return alt.Scale(domainMax=longest * plot / (plot - label_pixels), nice=False)


def fitted(layers: Sequence[Any], width: int, height: int) -> alt.LayerChart:
    """The layers in `width` pixels, axes included, around a plot that is `height` high."""
    autosize = alt.AutoSizeParams(type="fit-x", contains="padding")
    return alt.LayerChart(layer=list(layers), width=width, height=height, autosize=autosize)


def finished(chart: Chart, title: str, subtitle: str = "") -> Chart:
    """The report takes the title as its section's heading, and the subtitle as a caption."""
    heading = alt.TitleParams(title, subtitle=textwrap.wrap(subtitle, 115))
    return chart.properties(title=heading).configure(**_CONFIG)
