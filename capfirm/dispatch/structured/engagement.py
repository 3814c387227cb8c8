"""A planner's engagement: its bounds and ramps, added to the terms that come from the cells."""

from capfirm.dispatch.structured import barrier
from capfirm.dispatch.structured.barrier import Move
from capfirm.dispatch.structured.compiling import compiled, inlined
from capfirm.dispatch.structured.lanes import Lanes, in_every_lane, maximum, total
from capfirm.dispatch.structured.layout import Block, Tally

_MOST_WEIGHT = 64


@inlined
def over_scenarios(block: Block, lanes: Lanes) -> Lanes:
    return total(lanes) if block.pooled else lanes


@inlined
def own_weight(block: Block) -> int:
    """The barrier parameter of the engagement's bounds, as a multiple of a cell's.

    All scenarios act on these bounds. At a weight of 1, many scenarios would push the engagement
    to a bound long before the optimum is near. Too high a weight also slows convergence.
    """
    return min(block.groups, _MOST_WEIGHT)


@compiled
def advance(block: Block, moving: bool, move: Move) -> None:
    """Take the last step, and clear the sums that the cells add to."""
    move = Move(own_weight(block) * move.centre, move.reach, move.kept)
    for t in range(block.length):
        stage = block.stages[t]
        stage.slope = stage.curvature = stage.rhs = 0.0
        if moving:
            stage.taken = barrier.step_box(stage.level, stage.step, stage.step, move)
            stage.value += stage.taken
        if moving and t > 0:
            step = stage.step - stage[-1].step + stage.ramp_residual
            barrier.step_box(stage.ramp, step, step, move)


@compiled
def linearise(block: Block, centre: Lanes, tally: Tally) -> None:
    """Add to the gap, and complete the engagement's rows of the Newton system."""
    centre *= own_weight(block)
    later_slope = later_rhs = in_every_lane(0.0)
    for t in range(block.length - 1, -1, -1):
        stage, ramp = block.stages[t], block.stages[t].ramp
        ramp_slope = ramp_rhs = stage.ramp_curvature = in_every_lane(0.0)
        if t > 0:
            held = 0.5 * (ramp.low.slack - ramp.high.slack)
            residual = stage.ramp_residual = stage.value - stage[-1].value - held
            ramp_slope = ramp.high.dual - ramp.low.dual
            tally.gap += barrier.box_gap(ramp, -ramp_slope) + abs(ramp_slope * residual)
            tally.residual = maximum(tally.residual, abs(residual))
            stage.ramp_curvature, centring = barrier.box_terms(ramp)
            ramp_rhs = centre * centring - stage.ramp_curvature * residual
        slope = over_scenarios(block, stage.slope) + ramp_slope - later_slope
        tally.gap += barrier.box_gap(stage.level, slope)
        curvature, centring = barrier.box_terms(stage.level)
        stage.curvature = over_scenarios(block, stage.curvature) + curvature
        stage.rhs = over_scenarios(block, stage.rhs) + centre * centring + ramp_rhs - later_rhs
        later_slope, later_rhs = ramp_slope, ramp_rhs
