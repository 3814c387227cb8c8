"""The storage balance of one scenario, for a given step of the engagement.

Row t reads (excess_t + tie_t + tie_t-1) y_t - tie_t y_t+1 - tie_t-1 y_t-1 = rhs_t.
This is all of a controller's Newton system. `factor` and `forward` take one row, with what the
row before it has passed on, and return what they pass on to the next.
"""

from capfirm.dispatch.structured.compiling import inlined
from capfirm.dispatch.structured.lanes import Lanes, in_every_lane
from capfirm.dispatch.structured.layout import Link


@inlined
def factor(link: Link, inherited: Lanes) -> Lanes:
    """Elimination that tracks each pivot's excess over `tie`, and so never subtracts."""
    excess = link.excess + inherited
    link.inverse = 1.0 / (excess + link.tie)
    link.ratio = link.tie * link.inverse
    return link.ratio * excess


@inlined
def forward(link: Link, rhs: Lanes) -> Lanes:
    link.step = rhs * link.inverse
    return rhs * link.ratio


@inlined
def backward(links: Link, length: int) -> None:
    """Back substitution, which completes each `step`."""
    step = in_every_lane(0.0)
    for t in range(length - 1, -1, -1):
        step = links[t].step = links[t].step + links[t].ratio * step
