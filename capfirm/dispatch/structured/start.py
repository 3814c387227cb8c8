"""Checks that a block is feasible, and places the starting point of the iterations.

Slacks and multipliers are positive at this point and at every later one. Only the two balances
and the ramps may start out violated. The plain numbers here were chosen for few iterations on
synthetic days; the optimal objective does not depend on them.
"""

from capfirm.dispatch.structured.barrier import place, place_box, place_epigraph
from capfirm.dispatch.structured.compiling import compiled, inlined
from capfirm.dispatch.structured.engagement import over_scenarios, own_weight
from capfirm.dispatch.structured.lanes import Lanes, below, in_every_lane, largest, maximum, minimum
from capfirm.dispatch.structured.layout import Block, Epigraph, group_of

# Bounds that meet, as the last state of charge's do, are moved this far apart.
_SLIVER = 1e-9
# Likewise where there is no generation, and for a pinned engagement. The answer is clipped to the
# true bounds, at a cost that the gap does not count.
_LEAST_ROOM = 1e-13
# A shortfall up to this is rounding in the caller's figures: the bounds are relaxed by it.
_FEASIBILITY_TOLERANCE = 4e-7


@inlined
def _grid_range(block: Block, i: int, t: int, engagement: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The limits of the grid power, and by how much they had to be relaxed."""
    period, power, available = block.periods[t], block.constants.power, block.flows[i].available
    high = minimum(maximum(period.production_max, -power), available + power + 1.0)
    top = minimum(high, engagement + block.constants.headroom) if block.capped else high
    low = minimum(maximum(period.production_min, -power - 1.0), minimum(top, available + power))
    relaxed = maximum(
        maximum(period.production_min - low, high - period.production_max), -available
    )
    return low - _SLIVER, high + _SLIVER, relaxed


@compiled
def _shortfall(block: Block, group: int) -> tuple[Lanes, Lanes]:
    """By how much the limits on energy, and on power, would have to be relaxed.

    The states of charge that can be reached form an interval, which is followed through the day.
    A planner has the most room with the highest engagement.
    """
    constants = block.constants
    lowest = highest = block.scenarios[group].soc_start
    energy = power = in_every_lane(0.0)
    for t in range(block.length):
        i, period = group * block.length + t, block.periods[t]
        low, high, relaxed = _grid_range(block, i, t, period.engagement_max)
        if block.capped:
            high = minimum(high, period.engagement_max + constants.headroom)
        charge = minimum(block.flows[i].available - low, constants.power)
        discharge = minimum(high, constants.power)
        highest += minimum(charge * constants.gain, charge * constants.drain)
        lowest -= maximum(discharge * constants.gain, discharge * constants.drain)
        lowest, highest = maximum(lowest, period.soc_floor), minimum(highest, period.soc_ceiling)
        energy, power = maximum(energy, lowest - highest), maximum(power, relaxed)
    return energy, power


@compiled
def _start_engagement(block: Block, product: Lanes) -> None:
    """Start the engagement near the mean generation, raised to stay well within its ramps."""
    length, stages = block.length, block.stages
    for t in range(length):
        period = block.periods[t]
        available = weight = in_every_lane(0.0)
        for group in range(block.groups):
            available += block.scenarios[group].weight * block.flows[group * length + t].available
            weight += block.scenarios[group].weight
        low = maximum(period.engagement_min, period.production_min - block.constants.headroom)
        margin = 0.2 * (period.engagement_max - low)
        mean = over_scenarios(block, available) / over_scenarios(block, weight)
        stages[t].value = minimum(maximum(mean, low + margin), period.engagement_max - margin)
        stages[t].step = period.engagement_max - 0.25 * maximum(margin, 0.0)  # for now, its limit
    for t in range(1, length):
        stages[t].value = maximum(
            stages[t].value, stages[t - 1].value - 0.5 * block.periods[t].ramp
        )
    for t in range(length - 1, 0, -1):
        stages[t - 1].value = maximum(
            stages[t - 1].value, stages[t].value - 0.5 * block.periods[t].ramp
        )
    for t in range(length):
        period, stage = block.periods[t], stages[t]
        level = stage.value = minimum(stage.value, stage.step)
        stage.step = 0.0
        above, under = level - period.engagement_min, period.engagement_max - level
        place_box(stage.level, maximum(above, _LEAST_ROOM), maximum(under, _LEAST_ROOM), product)
        if t > 0:
            change = maximum(level - stages[t - 1].value, -0.75 * period.ramp)
            change, ramp = minimum(change, 0.75 * period.ramp), period.ramp + _SLIVER
            place_box(stage.ramp, ramp + change, ramp - change, product)


@inlined
def _start_cell(
    block: Block, epigraphs: Epigraph, i: int, t: int, relaxation: Lanes, product: Lanes
) -> None:
    constants, period, cell = block.constants, block.periods[t], block.cells[i]
    engagement = block.stages[t].value
    available = maximum(block.flows[i].available, _LEAST_ROOM)
    place_box(cell.used, 0.95 * available, 0.05 * available, product)
    power = maximum(constants.power, _SLIVER)
    flow = 0.2 * minimum(power, 1.0)
    place_box(cell.charge, flow, power - flow, product)
    place_box(cell.discharge, flow, power - flow, product)
    half = 0.5 * (period.soc_ceiling - period.soc_floor) + relaxation
    place_box(cell.soc, half, half, product)

    low, high, _ = _grid_range(block, i, t, period.engagement_max)
    top = engagement + constants.headroom if block.capped else maximum(engagement, low) + 0.1
    top = minimum(top, high)
    grid = low + (0.95 if block.pooled else 0.65) * (top - low)
    cell.grid_min = low
    place_box(cell.grid, grid - low, high - grid, product)
    place(cell.band, engagement + constants.headroom - grid, product)
    for k in range(block.first_terms[t], block.first_terms[t + 1]):
        term = block.terms[k]
        excess = term.engagement * engagement + term.grid * grid + term.offset
        slope = term.linear + 0.5 * term.quadratic + 2.0 * product
        place_epigraph(epigraphs[k], excess, slope, product)

    cell.power_price, cell.power_step = period.price, 0.0
    block.links[i].energy_price, block.links[i].step = period.price / constants.drain, 0.0


@compiled
def start(block: Block) -> tuple[Lanes, Lanes]:
    """Place the first iterate. Returns 1 in the lanes that are feasible, and its slack × dual."""
    price = in_every_lane(0.0)
    for t in range(block.length):
        price += block.periods[t].price
    for k in range(block.first_terms[block.length]):
        price += 0.2 * (block.terms[k].linear + block.terms[k].quadratic)
    product = 0.03 * price / block.length
    if block.planning:
        _start_engagement(block, 0.5 * own_weight(block) * product)
    else:
        for t in range(block.length):
            block.stages[t].value, block.stages[t].step = block.periods[t].engagement, 0.0
            block.stages[t].taken = 0.0
    worst: Lanes = 0.0
    for group in range(block.groups):
        energy, power = _shortfall(block, group)
        worst = maximum(worst, maximum(energy, power))
        epigraphs = group_of(block, group).epigraphs
        block.scenarios[group].relaxation = energy + _SLIVER
        for t in range(block.length):
            _start_cell(block, epigraphs, group * block.length + t, t, energy + _SLIVER, product)
    if block.pooled:
        worst = largest(worst)
    return below(worst, _FEASIBILITY_TOLERANCE), product
