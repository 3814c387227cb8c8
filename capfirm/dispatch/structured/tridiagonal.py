"""The storage balance of one scenario, for a given step of the engagement.

Row t reads (leak_t + carry_t + carry_t-1) y_t - carry_t y_t+1 - carry_t-1 y_t-1 = load_t.
This is all of a controller's Newton system.
"""

from capfirm.dispatch.structured.compiling import compiled
from capfirm.dispatch.structured.lanes import Lanes
from capfirm.dispatch.structured.layout import Link


@compiled
def factor(links: Link, length: int) -> None:
    """Elimination that tracks each pivot's excess over `carry`, and so never subtracts."""
    inherited: Lanes = 0.0
    for t in range(length):
        link = links[t]
        excess = link.leak + inherited
        link.inverse = 1.0 / (excess + link.carry)
        link.ratio = link.carry * link.inverse
        inherited = link.ratio * excess


@compiled
def solve(links: Link, length: int) -> None:
    """From `load` to `step`."""
    passed: Lanes = 0.0
    for t in range(length):
        link = links[t]
        load = link.load + passed
        link.step = load * link.inverse
        passed = load * link.ratio
    step: Lanes = 0.0
    for t in range(length - 1, -1, -1):
        step = links[t].step = links[t].step + links[t].ratio * step
