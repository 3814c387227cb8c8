"""The report's charts, each as a function of the warehouse that returns an Altair chart.

`study` is by default the one sized last. `planner` and `controller` choose a method, by default
the recommended one. A study that lacks a chart's data raises `InputError`.
"""

from __future__ import annotations

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

from capfirm.warehouse import DEFAULT_WAREHOUSE

if TYPE_CHECKING:
    from capfirm.presentation.charts.style import Chart

__all__ = [
    "break_even",
    "bridge",
    "calibration",
    "cash_flow",
    "coverage",
    "day",
    "dscr",
    "foresight",
    "fulfilment",
    "hard_week",
    "lcoe",
    "net",
    "revenue",
    "risk",
    "sensitivity",
]


def net(
    *,
    study: str | None = None,
    planner: str | None = None,
    controller: str | None = None,
    warehouse: str | Path = DEFAULT_WAREHOUSE,
) -> Chart:
    """Net (11) by price and battery ratio, with the break-even line: the paper's Figure 2.

    By default it has a panel for every method.
    """
    return _draw("net", study, warehouse, planner, controller)


def break_even(
    *,
    study: str | None = None,
    planner: str | None = None,
    controller: str | None = None,
    warehouse: str | Path = DEFAULT_WAREHOUSE,
) -> Chart:
    """The lowest price that pays for each plant that was tried, with the bid marked."""
    return _draw("break_even", study, warehouse, planner, controller)


def lcoe(
    *,
    study: str | None = None,
    planner: str | None = None,
    controller: str | None = None,
    warehouse: str | Path = DEFAULT_WAREHOUSE,
) -> Chart:
    """The parts of the bid's levelised cost of energy (10)."""
    return _draw("lcoe", study, warehouse, planner, controller)


def cash_flow(
    *,
    study: str | None = None,
    planner: str | None = None,
    controller: str | None = None,
    warehouse: str | Path = DEFAULT_WAREHOUSE,
) -> Chart:
    """The bid's cash flow by year, and its running total."""
    return _draw("cash_flow", study, warehouse, planner, controller)


def bridge(*, study: str | None = None, warehouse: str | Path = DEFAULT_WAREHOUSE) -> Chart:
    """The steps from the levelised cost of energy (10) to the recommended bid."""
    return _draw("bridge", study, warehouse)


def revenue(*, study: str | None = None, warehouse: str | Path = DEFAULT_WAREHOUSE) -> Chart:
    """A year's contract and market revenue at the recommended bid, less purchases and charges."""
    return _draw("revenue", study, warehouse)


def fulfilment(*, study: str | None = None, warehouse: str | Path = DEFAULT_WAREHOUSE) -> Chart:
    """The share of the due energy that the recommended plant delivers, by month and hour."""
    return _draw("fulfilment", study, warehouse)


def hard_week(*, study: str | None = None, warehouse: str | Path = DEFAULT_WAREHOUSE) -> Chart:
    """The seven days in which the recommended plant falls furthest short of what is due."""
    return _draw("hard_week", study, warehouse)


def dscr(*, study: str | None = None, warehouse: str | Path = DEFAULT_WAREHOUSE) -> Chart:
    """Each year's debt service cover ratio at the recommended bid. It needs `[finance]`."""
    return _draw("dscr", study, warehouse)


def risk(
    *,
    study: str | None = None,
    planner: str | None = None,
    controller: str | None = None,
    warehouse: str | Path = DEFAULT_WAREHOUSE,
) -> Chart:
    """P50 and P90 of the break-even price for the leading sizes, and how often each wins."""
    return _draw("risk", study, warehouse, planner, controller)


def sensitivity(*, study: str | None = None, warehouse: str | Path = DEFAULT_WAREHOUSE) -> Chart:
    """A tornado of the break-even price, from the results of `capfirm sensitivity`."""
    return _draw("sensitivity", study, warehouse)


def foresight(*, study: str | None = None, warehouse: str | Path = DEFAULT_WAREHOUSE) -> Chart:
    """The break-even price of each planner and controller."""
    return _draw("foresight", study, warehouse)


def day(
    day: date | str = "typical",
    *,
    study: str | None = None,
    planner: str | None = None,
    controller: str | None = None,
    battery_ratio: float | None = None,
    price_eur_per_mwh: float | None = None,
    warehouse: str | Path = DEFAULT_WAREHOUSE,
) -> Chart:
    """One day's generation, engagement, delivery and state of charge, on the site's clock.

    `day` is a date, or "best", "typical" (the median) or "worst" by profit. The case is the bid's,
    unless `battery_ratio` and `price_eur_per_mwh` name one on the grid.
    """
    case = {"ratio": battery_ratio, "price": price_eur_per_mwh}
    return _draw("day", study, warehouse, planner, controller, day=day, **case)


def calibration(*, study: str | None = None, warehouse: str | Path = DEFAULT_WAREHOUSE) -> Chart:
    """How often each generator's output stayed under each quantile of its scenarios."""
    return _draw("calibration", study, warehouse)


def coverage(*, study: str | None = None, warehouse: str | Path = DEFAULT_WAREHOUSE) -> Chart:
    """The days of each month that were simulated, merely usable or set aside."""
    return _draw("coverage", study, warehouse)


def _draw(
    name: str, study: str | None, warehouse: str | Path, *method: str | None, **choices: Any
) -> Chart:
    from capfirm.presentation.charts.catalogue import CHARTS
    from capfirm.presentation.charts.style import WIDE
    from capfirm.presentation.source import opened

    with opened(warehouse, study, *method) as source:
        return CHARTS[name](source, WIDE, **choices)
