"""The Newton system of a planner with several scenarios.

Eliminating each scenario's tridiagonal system Y leaves a dense T × T system in the engagement:
its own rows plus Σ weight × V Y⁻¹ V, with V the diagonal of couplings.

Y⁻¹ is semiseparable: above the diagonal, row t is `ratio` times row t + 1. The matrix is therefore
filled from the left, WIDTH columns at a time, and each entry is Σ head × tail over the scenarios.
A row's *head* is its weighted coupling times the ratios up to those columns, and a column's *tail*
is the remaining ratios times its diagonal entry of Y⁻¹ V.
"""

from capfirm.core.arrays import Floats
from capfirm.dispatch.structured import cholesky, tridiagonal
from capfirm.dispatch.structured.compiling import compiled, inlined
from capfirm.dispatch.structured.lanes import WIDTH, in_every_lane, largest, totals
from capfirm.dispatch.structured.layout import Block, Group
from capfirm.dispatch.structured.rows import in_lanes

SLOTS = 8  # groups that are added to the matrix together; their `factors` fit the nearest cache

# Long products of ratios stop here. Subnormal numbers are very slow on some processors.
_NEGLIGIBLE = 1e-100


@inlined
def eliminate(block: Block, group: Group, slot: int) -> None:
    """Pass on the right-hand side of a factored group, and leave its factors in `slot`."""
    step = diagonal = in_every_lane(0.0)
    for t in range(block.length - 1, -1, -1):
        link, factors = group.links[t], block.factors[t * SLOTS + slot]
        step = link.step + link.ratio * step
        diagonal = link.inverse + link.ratio * link.ratio * diagonal
        factors.head = group.scenario.weight * link.coupling
        factors.tail, factors.ratio = diagonal * link.coupling, link.ratio
        block.stages[t].rhs -= factors.head * step
    for t in range(block.length, block.length + -block.length % WIDTH):
        factors = block.factors[t * SLOTS + slot]
        factors.head = factors.tail = factors.ratio = 0.0


@inlined
def substitute(block: Block, group: Group) -> None:
    """Compute the steps of the group's energy prices from the engagement's step."""
    passed = in_every_lane(0.0)
    for t in range(block.length):
        link = group.links[t]
        passed = tridiagonal.forward(link, link.rhs + link.coupling * block.stages[t].step + passed)
    tridiagonal.backward(group.links, block.length)


@inlined
def _add_corner(block: Block, matrix: Floats, slots: int, left: int) -> None:
    """Add the diagonal block of WIDTH columns, from its last row up, and complete their tails.

    The first column's `ratio` becomes the product of all four, and the heads move past them.
    """
    for row in range(WIDTH - 1, -1, -1):
        a = b = c = d = in_every_lane(0.0)
        for slot in range(slots):
            first = block.factors[left * SLOTS + slot]
            own = first[row * SLOTS]
            for column in range(row + 1, WIDTH):
                first[column * SLOTS].tail *= own.ratio
            a, b = a + own.head * first.tail, b + own.head * first[SLOTS].tail
            c, d = c + own.head * first[2 * SLOTS].tail, d + own.head * first[3 * SLOTS].tail
            if row < WIDTH - 1:
                own.ratio *= own[SLOTS].ratio
            own.head *= own.ratio
        in_lanes(matrix, left + row, left).value += totals(a, b, c, d)


@inlined
def _add_above(block: Block, matrix: Floats, slots: int, left: int) -> None:
    """Add the rows above a diagonal block, two at a time to save reading the tails."""
    for row in range(0, left, 2):
        a = b = c = d = next_a = next_b = next_c = next_d = in_every_lane(0.0)
        for slot in range(slots):
            first, own = block.factors[left * SLOTS + slot], block.factors[row * SLOTS + slot]
            upper, lower, ratio = own.head, own[SLOTS].head, first.ratio
            a, next_a = a + upper * first.tail, next_a + lower * first.tail
            b, next_b = b + upper * first[SLOTS].tail, next_b + lower * first[SLOTS].tail
            c, next_c = c + upper * first[2 * SLOTS].tail, next_c + lower * first[2 * SLOTS].tail
            d, next_d = d + upper * first[3 * SLOTS].tail, next_d + lower * first[3 * SLOTS].tail
            own.head, own[SLOTS].head = upper * ratio + _NEGLIGIBLE, lower * ratio + _NEGLIGIBLE
        in_lanes(matrix, row, left).value += totals(a, b, c, d)
        in_lanes(matrix, row + 1, left).value += totals(next_a, next_b, next_c, next_d)


@compiled
def add(block: Block, matrix: Floats, slots: int) -> None:
    """Add the shares of the groups in the first `slots`. Only the upper triangle is valid."""
    for left in range(0, block.length, WIDTH):
        _add_corner(block, matrix, slots, left)
        _add_above(block, matrix, slots, left)


@compiled
def solve(block: Block, matrix: Floats) -> None:
    """Add the engagement's own rows, and compute each stage's `step` from its `rhs`."""
    length, stages, vector = block.length, block.stages, cholesky.vector_row(matrix)
    for t in range(length):
        matrix[t, t] += largest(stages[t].curvature)
        matrix[vector, t] = largest(stages[t].rhs)
    for t in range(1, length):
        ramp = largest(stages[t].ramp_curvature)
        matrix[t - 1, t - 1] += ramp
        matrix[t - 1, t] -= ramp
        matrix[t, t] += ramp
    cholesky.factor(matrix, length)
    cholesky.solve(matrix, length)
    for t in range(length):
        stages[t].step = matrix[vector, t]
