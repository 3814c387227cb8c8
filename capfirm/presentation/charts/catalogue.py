"""Every chart by its public name, in the report's order."""

from collections.abc import Callable

from capfirm.presentation.charts import dispatch, inputs, money, sizes, supply, uncertainty
from capfirm.presentation.charts.style import Chart

# Each takes a `Source` and a width in pixels, and raises `NoData` if it has nothing to show.
CHARTS: dict[str, Callable[..., Chart]] = {
    "bridge": money.bridge,
    "revenue": money.revenue,
    "fulfilment": supply.fulfilment,
    "hard_week": supply.hard_week,
    "net": sizes.net,
    "break_even": sizes.break_even,
    "lcoe": money.lcoe,
    "cash_flow": money.cash_flow,
    "dscr": money.dscr,
    "risk": uncertainty.risk,
    "sensitivity": uncertainty.sensitivity,
    "foresight": uncertainty.foresight,
    "day": dispatch.one_day,
    "calibration": inputs.calibration,
    "coverage": inputs.coverage,
}
