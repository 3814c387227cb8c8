"""Charts of what the study rests on: the forecasts and the measurements."""

import json

import altair as alt

from capfirm.presentation import words
from capfirm.presentation.charts import style
from capfirm.presentation.charts.style import BLUE, GREY, ORANGE, PALE_BLUE, Chart, Symbol
from capfirm.presentation.source import Source

STATES = (
    Symbol("Simulated", BLUE),
    Symbol("Usable, not simulated", PALE_BLUE),
    Symbol("Set aside", ORANGE),
)


def calibration(source: Source, width: int) -> Chart:
    levels = source.rows(
        "SELECT generator, 100 * nominal AS nominal, 100 * observed AS observed "
        "FROM marts.generation_calibration "
        "WHERE study = $1 AND observed IS NOT NULL AND list_contains($2, generator) "
        "AND EXISTS (FROM results.scenarios WHERE study = $1 AND scenario <> 0) ORDER BY ALL",
        source.built,
    )
    if not levels:
        raise source.lacks("scenarios", "Size it with forecast.scenarios of 2 or more.")
    position = (
        alt.X("nominal:Q", title="Chance that the scenarios gave (%)").axis(tickCount=5),
        alt.Y("observed:Q", title="How often it happened (%)").axis(tickCount=5),
    )
    lines = {name: style.GENERATORS[name] for name in source.built}
    diagonal = style.table([{"nominal": end, "observed": end} for end in (0, 100)])
    found = style.table(levels).encode(
        *position,
        tooltip=[
            alt.Tooltip("nominal:Q", title="Chance given (%)", format=".0f"),
            alt.Tooltip("observed:Q", title="Happened (%)", format=".1f"),
        ],
    )
    layers = [
        diagonal.mark_line(color=GREY, strokeDash=[4, 3], strokeWidth=1.5).encode(*position),
        *(
            found.transform_filter(alt.datum.generator == name).mark_line(
                color=line.colour, point=alt.OverlayMarkDef(color=line.colour)
            )
            for name, line in lines.items()
        ),
        style.key(width, *lines.values(), Symbol("Ideal", GREY, 1.5, (4, 3))),
    ]
    return style.finished(
        style.fitted(layers, min(width, 400), 260), "Whether the forecasts can be trusted"
    )


def coverage(source: Source, width: int) -> Chart:
    counts = source.rows(
        """
        SELECT
            12 * year(day) + month(day) - 1 AS month,
            CASE WHEN is_simulated THEN 0 WHEN is_usable THEN 1 ELSE 2 END AS rank,
            count(*) AS days
        FROM marts.coverage WHERE study = $1 GROUP BY ALL ORDER BY ALL
        """
    )
    if not counts:
        raise source.lacks("loaded data", "Load them with `capfirm check`.")
    rows = [
        count | {"state": STATES[count["rank"]].label, "colour": STATES[count["rank"]].colour}
        for count in counts
    ]
    # Whole years, so that a missing season shows as a gap.
    years = range(counts[0]["month"] // 12, counts[-1]["month"] // 12 + 1)
    months = range(12 * years.start, 12 * years.stop)
    every = next((n for n in (1, 3, 6) if len(months) / n <= width / 50), 12)
    month_name = f"{json.dumps(words.MONTHS)}[datum.value % 12]"
    year_name = "datum.value % 12 ? '' : '' + datum.value / 12"
    bars = (
        style.table(rows)
        .mark_bar()
        .encode(
            alt.X("month:O", title="Month")
            .scale(domain=list(months))
            .axis(
                values=list(months[::every]),
                labelExpr=f"[{month_name}, {year_name}]",
                labelAngle=0,
                labelOverlap=True,
            ),
            alt.Y("days:Q", title="Days").scale(domain=[0, 31], nice=False).axis(tickCount=4),
            alt.Fill("colour:N", scale=None),
            order="rank:Q",
            tooltip=[alt.Tooltip("state:N", title="Use"), alt.Tooltip("days:Q", title="Days")],
        )
    )
    present = [STATES[rank] for rank in sorted({count["rank"] for count in counts})]
    return style.finished(
        style.fitted([bars, style.key(width, *present)], width, 130), "The data behind the figures"
    )
