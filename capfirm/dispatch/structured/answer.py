"""Copies an iterate into the answer."""

from capfirm.dispatch.structured.compiling import compiled
from capfirm.dispatch.structured.lanes import Lanes, maximum, minimum, where
from capfirm.dispatch.structured.layout import Block, group_of


@compiled
def keep(block: Block, chosen: Lanes) -> None:
    """Store the iterate in the chosen lanes, clipped to the bounds that `start` had relaxed."""
    power = block.constants.power
    for t in range(block.length if block.planning else 0):
        period = block.periods[t]
        level = minimum(
            maximum(block.stages[t].value, period.engagement_min), period.engagement_max
        )
        period.engagement = where(chosen, level, period.engagement)
    for index in range(block.groups):
        group = group_of(block, index)
        for t in range(block.length):
            period, cell, flows = block.periods[t], group.cells[t], group.flows[t]
            soc = period.soc_floor + maximum(cell.soc.low.slack - group.scenario.relaxation, 0.0)
            flows.soc = where(chosen, minimum(soc, period.soc_ceiling), flows.soc)
            flows.used = where(chosen, minimum(cell.used.low.slack, flows.available), flows.used)
            flows.charge = where(chosen, minimum(cell.charge.low.slack, power), flows.charge)
            discharge = minimum(cell.discharge.low.slack, power)
            flows.discharge = where(chosen, discharge, flows.discharge)
