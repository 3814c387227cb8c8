"""The data of the day explorer: as many days of each method's bid as the page has room for."""

from collections.abc import Hashable
from typing import Any

from capfirm.presentation import words
from capfirm.presentation.charts import day_curves
from capfirm.presentation.source import Source, spread
from capfirm.presentation.words import Row

# The page's room for the curves. A value takes at most 7 bytes, up to a rating of 1 GW.
MOST_VALUES = 330_000
CURVES_A_GENERATOR, CURVES_A_METHOD = 4, 3


def explorer(source: Source) -> dict[str, Any]:
    """The days, the methods and their curves, as `page.js` reads them.

    Each distinct curve is stored once, in `curves`. A method's day holds its caption and the index
    of each of its curves.
    """
    bids = source.bids()
    cases = [day_curves.chosen_case(source, bid, None, None) for bid in bids]
    settled = [day_curves.settled_days(source, case) for case in cases]
    notable = [day_curves.notable_days(of_case) for of_case in settled]

    always = {day for of_case in notable for day in of_case.values()}
    periods = round(24 / cases[0]["step_hours"])
    a_day = CURVES_A_GENERATOR * len(source.built) + CURVES_A_METHOD * len(cases)
    room = MOST_VALUES // (periods * a_day)
    others = [day for day in settled[0] if day not in always]
    shown = sorted(always.union(spread(others, room - len(always))))

    places: dict[Hashable, int] = {}

    def stored(curves: Row) -> list[int]:
        values = (tuple(curve) if isinstance(curve, list) else curve for curve in curves.values())
        return [places.setdefault(value, len(places)) for value in values]

    methods = []
    for case, of_case, its_notable in zip(cases, settled, notable, strict=True):
        curves = day_curves.day_curves(source, case, shown)
        methods.append(
            {
                "name": words.method(case),
                "case": source.caption(case),
                "notable": {kind: shown.index(day) for kind, day in its_notable.items()},
                "days": [
                    [day_curves.day_caption(of_case[day], source.money), stored(curves[day])]
                    for day in shown
                ],
            }
        )
    return {
        "days": [{"date": str(day), "name": words.calendar_day(day)} for day in shown],
        "simulated": len(settled[0]),
        "recommended": bids.index(source.bid()),
        "methods": methods,
        "fields": list(curves[shown[0]]),
        "curves": list(places),
    }
