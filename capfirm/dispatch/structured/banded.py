"""The Newton system of a planner with one scenario.

With the steps of the engagement and of the energy price paired, it is tridiagonal in 2 × 2 blocks:
[[stiffness, coupling], [coupling, -leak]] in each period, tied to the next by diag(ramp, -carry).
"""

from capfirm.dispatch.structured.compiling import compiled
from capfirm.dispatch.structured.lanes import Lanes
from capfirm.dispatch.structured.layout import Block


@compiled
def factor(block: Block) -> None:
    """Block elimination that tracks each pivot's excess over its tie, and so never subtracts."""
    stiffness = coupling = leak = 0.0
    for t in range(block.length):
        stage, link = block.stages[t], block.links[t]
        ramp = stage[1].ramp_stiffness if t + 1 < block.length else 0.0
        stiffness += stage.stiffness
        coupling += link.coupling
        leak += link.leak
        upper, lower, mixed = stiffness + ramp, leak + link.carry, coupling * coupling
        scale = 1.0 / (upper * lower + mixed)
        stage.inverse_engagement = lower * scale
        stage.inverse_mixed = coupling * scale
        stage.inverse_energy = -upper * scale
        stiffness = ramp * scale * (stiffness * lower + mixed)
        leak = link.carry * scale * (leak * upper + mixed)
        coupling = ramp * link.carry * stage.inverse_mixed


@compiled
def solve(block: Block) -> None:
    """From the stages' `force` and the links' `load` to the `step` of both."""
    force: Lanes = 0.0
    load: Lanes = 0.0
    for t in range(block.length):
        stage, link = block.stages[t], block.links[t]
        force, load = stage.force + force, load - link.load
        stage.step = stage.inverse_engagement * force + stage.inverse_mixed * load
        link.step = stage.inverse_mixed * force + stage.inverse_energy * load
        force = stage[1].ramp_stiffness * stage.step if t + 1 < block.length else 0.0
        load = -link.carry * link.step
    for t in range(block.length - 2, -1, -1):
        stage, link = block.stages[t], block.links[t]
        force, load = stage[1].ramp_stiffness * stage[1].step, -link.carry * link[1].step
        stage.step += stage.inverse_engagement * force + stage.inverse_mixed * load
        link.step += stage.inverse_mixed * force + stage.inverse_energy * load
