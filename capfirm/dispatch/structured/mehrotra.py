"""Mehrotra's predictor-corrector method on one block."""

from capfirm.arrays import Floats
from capfirm.dispatch.structured import banded, cells, engagement, schur, tridiagonal
from capfirm.dispatch.structured.barrier import Aim
from capfirm.dispatch.structured.compiling import compiled, inlined, pasted
from capfirm.dispatch.structured.engagement import over_scenarios
from capfirm.dispatch.structured.lanes import (
    Lanes,
    below,
    in_every_lane,
    largest,
    maximum,
    minimum,
    total,
    where,
)
from capfirm.dispatch.structured.layout import Block, Tally
from capfirm.dispatch.structured.rows import zeros_like
from capfirm.dispatch.structured.start import start

_RESIDUAL = 1e-8  # the largest error in a balance of any answer
_CAUTIOUS, _BOLD = 0.995, 0.9999  # shares of the way to the first bound


@inlined
def _predicting() -> Aim:
    return Aim(False, in_every_lane(0.0), in_every_lane(0.0))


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
        soc, drift = block.scenarios[group].soc_start, in_every_lane(0.0)
        for t in range(block.length):
            i = group * block.length + t
            cells.linearise(block, i, t, weight, primal, dual, part)
            soc = cells.appraise(block, i, t, weight, soc, part)
            drift = cells.condense(block, i, t, weight, drift, _predicting())
        _add(tally, part, weight)
    _pool(block, tally)
    if block.planning:
        engagement.linearise(block, primal, dual, tally)
        engagement.condense(block, _predicting())


@compiled
def _condense_corrector(block: Block, centre: Lanes, trust: Lanes) -> None:
    aim = Aim(True, centre, trust)
    for t in range(block.length if block.planning else 0):
        block.stages[t].force = 0.0
    for group in range(block.groups):
        weight, drift = block.scenarios[group].weight, in_every_lane(0.0)
        for t in range(block.length):
            drift = cells.condense(block, group * block.length + t, t, weight, drift, aim)
    if block.planning:
        engagement.condense(block, aim)


@pasted
def _factor(block: Block, matrix: Floats) -> None:
    if block.pooled:
        schur.factor(block, matrix)
    elif block.planning:
        banded.factor(block)
    else:
        tridiagonal.factor(block.links, block.length)


@pasted
def _solve(block: Block, matrix: Floats) -> None:
    """Find the steps of the engagement and of the energy prices."""
    if block.pooled:
        schur.solve(block, matrix)
    elif block.planning:
        banded.solve(block)
    else:
        tridiagonal.solve(block.links, block.length)


@inlined
def _expand(block: Block, aim: Aim, tally: Tally) -> None:
    """From those, find the step of every other variable."""
    for group in range(block.groups):
        part = zeros_like(tally)
        for t in range(block.length):
            cells.expand(block, group * block.length + t, t, aim, part)
        _add(tally, part, block.scenarios[group].weight)
    _pool(block, tally)
    if block.planning:
        engagement.expand(block, aim, tally)


@inlined
def _aim(predictor: Tally, products: Lanes, bounds: Lanes) -> Aim:
    """The less the predictor would leave of Σ slack × dual, the less the corrector centres.

    A predictor that is stopped early overstates its second-order term, which is then scaled down.
    """
    primal, dual = 1.0 / maximum(predictor.slack_rate, 1.0), 1.0 / maximum(predictor.dual_rate, 1.0)
    by_dual_steps = -products - predictor.by_slack_steps
    change = primal * (predictor.by_slack_steps + dual * predictor.by_both_steps)
    left = minimum(1.0 + (change + dual * by_dual_steps) / products, 1.0)
    trust = minimum(3.0 * minimum(primal, dual), 1.0)
    return Aim(True, left * left * left * products / bounds, trust)


@inlined
def _step_lengths(corrector: Tally) -> tuple[Lanes, Lanes]:
    """Primal and dual. They stop short of the first bound, and less so as whole steps fit."""
    fits = 1.0 / maximum(maximum(corrector.slack_rate, corrector.dual_rate), 1.0)
    share = _CAUTIOUS + (_BOLD - _CAUTIOUS) * fits
    return share / maximum(corrector.slack_rate, share), share / maximum(corrector.dual_rate, share)


@inlined
def _sizes(block: Block) -> tuple[Lanes, Lanes]:
    """The sum of the scenarios' weights, and the weighted count of inequalities."""
    scenarios: Lanes = 0.0
    for group in range(block.groups):
        scenarios += over_scenarios(block, block.scenarios[group].weight)
    of_a_cell = 12 + block.planning + 2 * block.tier_count
    of_the_engagement = block.planning * (4 * block.length - 2)
    return scenarios, scenarios * (block.length * of_a_cell) + of_the_engagement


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


@inlined
def _judge(block: Block, point: Tally, scenarios: Lanes, running: Lanes) -> Lanes:
    """Keep the iterate where it is the best so far. Returns 1 in the lanes that must go on."""
    constants, outcome = block.constants, block.outcome
    gap = point.gap / maximum(abs(point.objective), scenarios)
    balanced = below(point.residual, _RESIDUAL)
    chosen = running * balanced * below(gap, minimum(outcome.gap, constants.usable_gap))
    if total(chosen) > 0:
        _keep(block, chosen)
        outcome.gap = where(chosen, gap, outcome.gap)
    return running * below(constants.target_gap, outcome.gap) * below(0.0, gap)  # NaN ends a lane


@pasted
def solve_block(block: Block, matrix: Floats, max_iterations: int) -> None:
    """Leaves the answer and its gap in the block, in each lane where it finds one."""
    scenarios, bounds = _sizes(block)
    running = start(block)
    primal = dual = 0.0
    for _ in range(max_iterations):
        point = zeros_like(block.tally)
        _linearise(block, running * primal, running * dual, point)
        running = _judge(block, point, scenarios, running)
        if total(running) == 0:
            break
        _factor(block, matrix)

        predictor = zeros_like(point)
        _solve(block, matrix)
        _expand(block, _predicting(), predictor)

        corrector, aim = zeros_like(point), _aim(predictor, point.products, bounds)
        _condense_corrector(block, aim.centre, aim.trust)
        _solve(block, matrix)
        _expand(block, aim, corrector)
        primal, dual = _step_lengths(corrector)
