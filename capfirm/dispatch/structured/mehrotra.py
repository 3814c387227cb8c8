"""Mehrotra's predictor-corrector method on one block."""

from capfirm.arrays import Floats
from capfirm.dispatch.structured import banded, cells, engagement, schur, tridiagonal
from capfirm.dispatch.structured.compiling import compiled, inlined
from capfirm.dispatch.structured.engagement import over_scenarios
from capfirm.dispatch.structured.lanes import Lanes, below, largest, maximum, minimum, total, where
from capfirm.dispatch.structured.layout import Block, Tally
from capfirm.dispatch.structured.rows import zeros_like
from capfirm.dispatch.structured.start import start

GAP = 1e-7  # relative; the iterations stop here
USABLE_GAP = 1e-5  # if they stall, the best answer below this is returned
RESIDUAL = 1e-8  # the largest error in a balance of any answer
MAX_ITERATIONS = 80


@inlined
def _add(tally: Tally, part: Tally, weight: Lanes) -> None:
    tally.objective += weight * part.objective
    tally.gap += weight * part.gap
    tally.products += weight * part.products
    tally.by_slack_steps += weight * part.by_slack_steps
    tally.by_both_steps += weight * part.by_both_steps
    tally.residual = maximum(tally.residual, part.residual)
    tally.slack_rate = maximum(tally.slack_rate, part.slack_rate)
    tally.dual_rate = maximum(tally.dual_rate, part.dual_rate)


@inlined
def _pool(block: Block, tally: Tally) -> None:
    if block.pooled:
        tally.objective, tally.gap = total(tally.objective), total(tally.gap)
        tally.products, tally.residual = total(tally.products), largest(tally.residual)
        tally.by_slack_steps = total(tally.by_slack_steps)
        tally.by_both_steps = total(tally.by_both_steps)
        tally.slack_rate, tally.dual_rate = largest(tally.slack_rate), largest(tally.dual_rate)


@compiled
def _linearise(block: Block, primal: Lanes, dual: Lanes, tally: Tally) -> None:
    """Take the last step, appraise the new point and form the predictor's system."""
    for i in range(block.groups * block.length):
        block.links[i].energy_price += dual * block.links[i].step
    for t in range(block.length if block.planning else 0):
        block.stages[t].slope = block.stages[t].stiffness = block.stages[t].force = 0.0
    for group in range(block.groups):
        part, weight = zeros_like(tally), block.scenarios[group].weight
        soc, drift = block.scenarios[group].soc_start, 0.0
        for t in range(block.length):
            i = group * block.length + t
            cells.linearise(block, i, t, weight, primal, dual, part)
            soc = cells.appraise(block, i, t, weight, soc, part)
            drift = cells.condense(block, i, t, weight, drift, 0.0, False)
        _add(tally, part, weight)
    _pool(block, tally)
    if block.planning:
        engagement.linearise(block, primal, dual, tally)
        engagement.condense(block, 0.0, False)


@compiled
def _condense_corrector(block: Block, centre: Lanes) -> None:
    for t in range(block.length if block.planning else 0):
        block.stages[t].force = 0.0
    for group in range(block.groups):
        weight, drift = block.scenarios[group].weight, 0.0
        for t in range(block.length):
            drift = cells.condense(block, group * block.length + t, t, weight, drift, centre, True)
    if block.planning:
        engagement.condense(block, centre, True)


@inlined
def _factor(block: Block, matrix: Floats) -> None:
    if block.pooled:
        schur.factor(block, matrix)
    elif block.planning:
        banded.factor(block)
    else:
        tridiagonal.factor(block.links, block.length)


@inlined
def _solve(block: Block, matrix: Floats, centre: Lanes, correcting: bool, tally: Tally) -> None:
    """Find the Newton step of every variable."""
    if block.pooled:
        schur.solve(block, matrix)
    elif block.planning:
        banded.solve(block)
    else:
        tridiagonal.solve(block.links, block.length)
    for group in range(block.groups):
        part = zeros_like(tally)
        for t in range(block.length):
            cells.expand(block, group * block.length + t, t, centre, correcting, part)
        _add(tally, part, block.scenarios[group].weight)
    _pool(block, tally)
    if block.planning:
        engagement.expand(block, centre, correcting, tally)


@inlined
def _centring(block: Block, predictor: Tally, products: Lanes) -> Lanes:
    """σ: the less the predictor would leave of Σ slack × dual, the less it needs centring."""
    primal, dual = 1.0 / maximum(predictor.slack_rate, 1.0), 1.0 / maximum(predictor.dual_rate, 1.0)
    by_dual_steps = -products - predictor.by_slack_steps
    change = primal * (predictor.by_slack_steps + dual * predictor.by_both_steps)
    left = minimum(1.0 + (change + dual * by_dual_steps) / products, 1.0)
    return left * left * (0.0 + (1 - 0.0) * left)


@compiled
def _keep(block: Block, chosen: Lanes) -> None:
    """Make the iterate the answer in the chosen lanes."""
    for t in range(block.length):
        period = block.periods[t]
        if block.planning:
            level = period.engagement_min + block.stages[t].level.low.slack
            period.engagement = where(chosen, level, period.engagement)
        for i in range(t, block.groups * block.length, block.length):
            cell, flows = block.cells[i], block.flows[i]
            soc = maximum(cell.soc_min + cell.soc.low.slack, period.soc_floor)
            flows.soc = where(chosen, minimum(soc, period.soc_ceiling), flows.soc)
            flows.pv_used = where(chosen, minimum(cell.pv_used.low.slack, flows.pv), flows.pv_used)
            flows.charge = where(chosen, cell.charge.low.slack, flows.charge)
            flows.discharge = where(chosen, cell.discharge.low.slack, flows.discharge)


@compiled
def solve_block(block: Block, matrix: Floats) -> None:
    """Leaves the answer and its gap in the block, in each lane where it finds one."""
    scenarios: Lanes = 0.0
    for group in range(block.groups):
        scenarios += over_scenarios(block, block.scenarios[group].weight)
    bounds = scenarios * (block.length * (12 + block.planning + 2 * block.tier_count))
    bounds += block.planning * (4 * block.length - 2)

    running = start(block)
    primal = dual = 0.0
    for _ in range(MAX_ITERATIONS):
        point = zeros_like(block.tally)
        _linearise(block, primal, dual, point)
        gap = point.gap / maximum(abs(point.objective), scenarios)
        usable = below(point.residual, RESIDUAL) * below(
            gap, minimum(block.outcome.gap, USABLE_GAP)
        )
        chosen = running * usable
        if total(chosen) > 0:
            _keep(block, chosen)
            block.outcome.gap = where(chosen, gap, block.outcome.gap)
        running *= below(1e-07, block.outcome.gap) * below(0.0, gap)  # a NaN is not above 0
        if total(running) == 0:
            return

        _factor(block, matrix)
        predictor, corrector = zeros_like(point), zeros_like(point)
        _solve(block, matrix, 0.0, False, predictor)
        centre = _centring(block, predictor, point.products) * point.products / bounds
        _condense_corrector(block, centre)
        _solve(block, matrix, centre, True, corrector)
        primal = running * 0.995 / maximum(corrector.slack_rate, 0.995)
        dual = running * 0.995 / maximum(corrector.dual_rate, 0.995)
