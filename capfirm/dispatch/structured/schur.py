"""The Newton system of a planner with several scenarios.

Eliminating each scenario's tridiagonal system Y leaves a dense T × T system in the engagement:
its own rows plus Σ weight × V Y⁻¹ V, with V the diagonal of couplings.
"""

from capfirm.arrays import Floats
from capfirm.dispatch.structured import cholesky, tridiagonal
from capfirm.dispatch.structured.compiling import compiled
from capfirm.dispatch.structured.lanes import Lanes, largest, total
from capfirm.dispatch.structured.layout import Block, Entry, Link


@compiled
def _add_share(links: Link, length: int, weight: Lanes, running: Entry, entries: Entry) -> None:
    """Add one group's share to the upper triangle, from its last row to its first.

    Y⁻¹ is semiseparable: above the diagonal, row t is `ratio` times row t + 1.
    """
    diagonal: Lanes = 0.0
    for t in range(length - 1, -1, -1):
        ratio, coupling = links[t].ratio, links[t].coupling
        diagonal = links[t].inverse + ratio * ratio * diagonal
        running[t].value = diagonal * coupling
        factor = weight * coupling
        entries.value += factor * running[t].value
        for later in range(t + 1, length):
            value = running[later].value = running[later].value * ratio
            entries[later - t].value += factor * value
        entries = entries[length - t]


@compiled
def factor(block: Block, matrix: Floats) -> None:
    length, running, entries = block.length, block.entries, block.entries[block.length]
    for i in range(length * (length + 1) // 2):
        entries[i].value = 0.0
    for group in range(block.groups):
        links = block.links[group * length]
        tridiagonal.factor(links, length)
        _add_share(links, length, block.scenarios[group].weight, running, entries)
    for t in range(length - 1, -1, -1):
        for later in range(t, length):
            matrix[t, later] = total(entries[later - t].value)
        entries = entries[length - t]
        matrix[t, t] += largest(block.stages[t].stiffness)
    for t in range(1, length):
        ramp = largest(block.stages[t].ramp_stiffness)
        matrix[t - 1, t - 1] += ramp
        matrix[t - 1, t] -= ramp
        matrix[t, t] += ramp
    cholesky.factor(matrix, length)


@compiled
def solve(block: Block, matrix: Floats) -> None:
    """From the stages' `force` and the links' `load` to the `step` of both."""
    length, stages, vector = block.length, block.stages, matrix[len(matrix) - 1]
    for t in range(length):
        stages[t].step = 0.0
    for group in range(block.groups):
        links, weight = block.links[group * length], block.scenarios[group].weight
        tridiagonal.solve(links, length)
        for t in range(length):
            stages[t].step += weight * links[t].coupling * links[t].step
    for t in range(length):
        vector[t] = largest(stages[t].force) - total(stages[t].step)
    cholesky.solve(matrix, length, vector)
    for t in range(length):
        stages[t].step = vector[t]
    for group in range(block.groups):
        links = block.links[group * length]
        for t in range(length):
            links[t].load += links[t].coupling * stages[t].step
        tridiagonal.solve(links, length)
