"""The Newton system of a planner with one scenario.

With the steps of the engagement and of the energy price paired, it is tridiagonal in 2 × 2 blocks:
[[curvature, coupling], [coupling, -excess]] in each period, tied to the next by diag(ramp, -tie).
"""

from capfirm.dispatch.structured.compiling import compiled
from capfirm.dispatch.structured.lanes import Lanes
from capfirm.dispatch.structured.layout import Block


@compiled
def factor(block: Block) -> None:
    """Block elimination that tracks each pivot's excess over its tie, and so never subtracts."""
    curvature = coupling = excess = 0.0
    for t in range(block.length):
        stage, link = block.stages[t], block.links[t]
        ramp = stage[1].ramp_curvature if t + 1 < block.length else 0.0
        curvature += stage.curvature
        coupling += link.coupling
        excess += link.excess
        upper, lower, mixed = curvature + ramp, excess + link.tie, coupling * coupling
        scale = 1.0 / (upper * lower + mixed)
        stage.inverse_engagement = lower * scale
        stage.inverse_mixed = coupling * scale
        stage.inverse_energy = -upper * scale
        curvature = ramp * scale * (curvature * lower + mixed)
        excess = link.tie * scale * (excess * upper + mixed)
        coupling = ramp * link.tie * stage.inverse_mixed


@compiled
def solve(block: Block) -> None:
    """Compute the `step` of each stage and each link from their `rhs`."""
    upper: Lanes = 0.0
    lower: Lanes = 0.0
    for t in range(block.length):
        stage, link = block.stages[t], block.links[t]
        upper, lower = stage.rhs + upper, lower - link.rhs
        stage.step = stage.inverse_engagement * upper + stage.inverse_mixed * lower
        link.step = stage.inverse_mixed * upper + stage.inverse_energy * lower
        upper = stage[1].ramp_curvature * stage.step if t + 1 < block.length else 0.0
        lower = -link.tie * link.step
    for t in range(block.length - 2, -1, -1):
        stage, link = block.stages[t], block.links[t]
        upper, lower = stage[1].ramp_curvature * stage[1].step, -link.tie * link[1].step
        stage.step += stage.inverse_engagement * upper + stage.inverse_mixed * lower
        link.step += stage.inverse_mixed * upper + stage.inverse_energy * lower
