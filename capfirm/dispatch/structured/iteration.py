"""The primal-dual iterations on one block.

An iteration is one sweep through the scenarios. Each cell takes the last Newton step, computes its
residuals, and forms its share of the next system while it is still in the processor's cache. The
next barrier parameter is therefore chosen before the sweep, from the previous point.
"""

from capfirm.core.arrays import Floats
from capfirm.dispatch.structured import banded, cells, cholesky, engagement, schur, tridiagonal
from capfirm.dispatch.structured.answer import keep
from capfirm.dispatch.structured.barrier import Move
from capfirm.dispatch.structured.compiling import compiled, inlined, inlined_early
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
from capfirm.dispatch.structured.layout import Block, Group, Tally, group_of
from capfirm.dispatch.structured.rows import prefetch, zeros_like
from capfirm.dispatch.structured.start import start

_RESIDUAL = 1e-8  # the largest error in an equation of any answer
_CACHED_GROUPS = 40  # with more, each group is read from memory ahead of its turn

# Chosen for few iterations on synthetic days; the optimal objective does not depend on them.
# In each pair, the first value is for a gap that falls as fast as μ, and the second for a slow gap.
_CENTRING = 0.03, 0.8  # σ: each μ as a share of the previous μ
_REACH = 0.955, 0.82  # see `Move`
_KEPT = 0.01, 0.14
_WORST_CASE = 2e-4  # of the largest residual: the gap alone hides one scenario among a thousand
_FIRST_CENTRING = 0.2
_LAST_CENTRE = 0.5  # the least μ, as a share of the μ that would just meet the target gap


@inlined
def _prefetch(block: Block, group: Group, t: int) -> None:
    prefetch(group.cells[t])
    prefetch(group.links[t])
    for k in range(block.first_terms[t], block.first_terms[t + 1]):
        prefetch(group.epigraphs[k])


@compiled
def _sweep(
    block: Block, index: int, coming: int, moving: bool, move: Move, centre: Lanes, tally: Tally
) -> None:
    """Sweep one group. Steps run a period ahead, as a cell needs the next cell's energy price."""
    group, part = group_of(block, index), zeros_like(tally)
    if moving and block.pooled:
        schur.substitute(block, group)
    soc, weight = group.scenario.soc_start, group.scenario.weight
    drift = inherited = passed = in_every_lane(0.0)
    for t in range(-2, block.length):
        if moving and t + 2 < block.length:
            cells.advance(block, group, t + 2, move)
        if t < 0:
            continue
        if coming != index:
            _prefetch(block, group_of(block, coming), t)
        soc = cells.appraise(block, group, t, soc, part)
        drift = cells.linearise(block, group, t, drift, centre)
        link = group.links[t]
        inherited = tridiagonal.factor(link, inherited)
        passed = tridiagonal.forward(link, link.rhs + passed)
    tally.objective += weight * part.objective
    tally.gap += weight * part.gap
    tally.residual = maximum(tally.residual, part.residual)


@inlined_early
def _sweep_all(
    block: Block, matrix: Floats, iteration: int, move: Move, centre: Lanes, tally: Tally
) -> None:
    """Sweep all groups. The direction alternates, so the first groups are still in the cache."""
    if block.planning:
        engagement.advance(block, iteration > 0, move)
    if block.pooled:
        cholesky.clear(matrix)
    first, direction = (block.groups - 1, -1) if iteration % 2 else (0, 1)
    for turn in range(block.groups):
        index, is_last = first + direction * turn, turn == block.groups - 1
        coming = index if is_last or block.groups <= _CACHED_GROUPS else index + direction
        _sweep(block, index, coming, iteration > 0, move, centre, tally)
        if block.pooled:
            slot = turn % schur.SLOTS
            schur.eliminate(block, group_of(block, index), slot)
            if is_last or slot == schur.SLOTS - 1:
                schur.add(block, matrix, slot + 1)
    tally.objective = over_scenarios(block, tally.objective)
    tally.gap = over_scenarios(block, tally.gap)
    if block.pooled:
        tally.residual = largest(tally.residual)
    if block.planning:
        engagement.linearise(block, centre, tally)


@inlined_early
def _solve(block: Block, matrix: Floats) -> None:
    if block.pooled:
        schur.solve(block, matrix)
    elif block.planning:
        banded.factor(block)
        banded.solve(block)
    else:
        tridiagonal.backward(block.links, block.length)


@inlined
def _judge(block: Block, point: Tally, gap: Lanes, running: Lanes, late: bool) -> Lanes:
    """Keep the iterate where it is the best so far. Returns 1 in the lanes that must go on."""
    constants, outcome = block.constants, block.outcome
    enough = minimum(outcome.gap, constants.usable_gap if late else constants.target_gap)
    chosen = running * below(point.residual, _RESIDUAL) * below(gap, enough)
    if total(chosen) > 0:
        keep(block, chosen)
        outcome.gap = where(chosen, gap, outcome.gap)
    return running * below(constants.target_gap, outcome.gap) * below(0.0, gap)  # NaN ends a lane


@inlined
def _between(pair: tuple[float, float], lag: Lanes) -> Lanes:
    return pair[0] + (pair[1] - pair[0]) * lag


@inlined
def _move(centre: Lanes, lag: Lanes) -> Move:
    return Move(centre, _between(_REACH, lag), _between(_KEPT, lag))


@inlined_early
def solve_block(block: Block, matrix: Floats, max_iterations: int) -> None:
    """Solve the block. Each lane that has an answer gets that answer and its gap."""
    constants, scenarios = block.constants, in_every_lane(0.0)
    for group in range(block.groups):
        scenarios += over_scenarios(block, block.scenarios[group].weight)
    bounds = scenarios * ((10 + block.capped) * block.length + 2 * block.first_terms[block.length])
    running, product = start(block)
    move, centre = _move(product, in_every_lane(0.0)), _FIRST_CENTRING * product
    for iteration in range(max_iterations):
        point = zeros_like(block.tally)
        _sweep_all(block, matrix, iteration, move, centre, point)
        scale = maximum(abs(point.objective), scenarios)
        running = _judge(block, point, point.gap / scale, running, 2 * iteration > max_iterations)
        if total(running) == 0:
            break
        _solve(block, matrix)

        behind = point.gap / bounds + _WORST_CASE * point.residual
        lag = behind / (behind + constants.centring_speed * move.centre)
        move = _move(centre, lag)
        lowest = _LAST_CENTRE * constants.target_gap * scale / bounds
        centre = maximum(centre * _between(_CENTRING, lag), lowest)
