"""A planner's engagement: its bounds and ramps, on top of what the cells have passed on."""

from capfirm.dispatch.structured.barrier import Aim, advance_box, box_gap, box_pull, propose_box
from capfirm.dispatch.structured.compiling import compiled, inlined
from capfirm.dispatch.structured.lanes import Lanes, total
from capfirm.dispatch.structured.layout import Block, Tally


@inlined
def over_scenarios(block: Block, lanes: Lanes) -> Lanes:
    return total(lanes) if block.pooled else lanes


@compiled
def linearise(block: Block, primal: Lanes, dual: Lanes, tally: Tally) -> None:
    """Take the last step, complete the engagement's rows of the Newton matrix, add to the gap."""
    later_slope: Lanes = 0.0
    for t in range(block.length - 1, -1, -1):
        stage, ramp = block.stages[t], block.stages[t].ramp
        ramp_slope = stage.ramp_stiffness = 0.0
        if t > 0:
            stage.ramp_stiffness = advance_box(ramp, primal, dual, tally)
            tally.gap += ramp.low.slack * ramp.low.dual + ramp.high.slack * ramp.high.dual
            ramp_slope = ramp.high.dual - ramp.low.dual
        own_stiffness = advance_box(stage.level, primal, dual, tally)
        stage.stiffness = over_scenarios(block, stage.stiffness) + own_stiffness
        slope = over_scenarios(block, stage.slope) + ramp_slope - later_slope
        tally.gap += box_gap(stage.level, slope)
        later_slope = ramp_slope


@inlined
def condense(block: Block, aim: Aim) -> None:
    """Complete the engagement's rows of the right-hand side."""
    later_pull: Lanes = 0.0
    for t in range(block.length - 1, -1, -1):
        stage = block.stages[t]
        ramp_pull = box_pull(stage.ramp, aim) if t > 0 else 0.0
        own_force = box_pull(stage.level, aim) + ramp_pull - later_pull
        stage.force = over_scenarios(block, stage.force) + own_force
        later_pull = ramp_pull


@inlined
def expand(block: Block, aim: Aim, tally: Tally) -> None:
    for t in range(block.length):
        stage = block.stages[t]
        propose_box(stage.level, stage.step, aim, tally)
        if t > 0:
            propose_box(stage.ramp, stage.step - stage[-1].step, aim, tally)
