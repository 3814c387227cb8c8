"""The barrier terms of a bound, of a box and of a penalty's epigraph.

`centre` is the barrier parameter μ.

Newton's method on slack × dual = centre makes the new multiplier (centre - dual × step) / slack,
where `step` is the slack's. So a bound adds centre / slack to the right-hand side of its variable,
and the barrier's curvature dual / slack to its diagonal.

Steps are projected: each slack and each multiplier is kept positive separately, without shortening
the other steps. That leaves residuals in the equations between them, which the next step corrects.
"""

from typing import NamedTuple

from capfirm.dispatch.structured.compiling import inlined
from capfirm.dispatch.structured.lanes import Lanes, maximum, minimum
from capfirm.dispatch.structured.layout import Bound, Box, Epigraph, Tally, Term

# No deviation is larger: engagements are at most 2 and withdrawals at most 1.
_LARGEST_EXCESS = 3.0
# A large scaling amplifies rounding errors. This cap damps steps, and does not move the optimum.
_LEAST_CURVATURE = 1e-7


class Move(NamedTuple):
    """How a Newton step is taken."""

    centre: Lanes  # the barrier parameter that the step aims at
    reach: Lanes  # the share of a slack that may be used up
    kept: Lanes  # the least share of a multiplier that must remain


@inlined
def _inverses(one: Bound, other: Bound) -> tuple[Lanes, Lanes]:
    """The inverses of two slacks, computed with one division."""
    both = 1.0 / (one.slack * other.slack)
    return both * other.slack, both * one.slack


@inlined
def place(bound: Bound, slack: Lanes, product: Lanes) -> None:
    bound.slack, bound.dual = slack, product / slack


@inlined
def advance(bound: Bound, inverse: Lanes, step: Lanes, taken: Lanes, move: Move) -> None:
    """Move the slack by `taken`, and the multiplier as for the slack's whole Newton `step`."""
    bound.dual = maximum((move.centre - bound.dual * step) * inverse, move.kept * bound.dual)
    bound.slack += taken


@inlined
def place_box(box: Box, above_low: Lanes, below_high: Lanes, product: Lanes) -> None:
    place(box.low, above_low, product)
    place(box.high, below_high, product)


@inlined
def step_box(box: Box, step: Lanes, wanted: Lanes, move: Move) -> Lanes:
    """Move the box by as much of the step `wanted` as fits. Returns the step taken."""
    low, high = _inverses(box.low, box.high)
    taken = minimum(maximum(wanted, -move.reach * box.low.slack), move.reach * box.high.slack)
    advance(box.low, low, step, taken, move)
    advance(box.high, high, -step, -taken, move)
    return taken


@inlined
def advance_box(box: Box, slope: Lanes, change: Lanes, move: Move) -> None:
    """Take the step that follows from the Lagrangian's slope and its change."""
    step = _drift(box, slope, move.centre) - box.inverse * (box.low.slack * box.high.slack) * change
    step_box(box, step, step, move)


@inlined
def box_gap(box: Box, slope: Lanes) -> Lanes:
    """What the Lagrangian, with this slope, would gain from moving to the better bound."""
    return maximum(slope * box.low.slack, -slope * box.high.slack)


@inlined
def box_terms(box: Box) -> tuple[Lanes, Lanes]:
    """The barrier's curvature, and what a unit of centre adds to the right-hand side."""
    low, high = _inverses(box.low, box.high)
    return box.low.dual * low + _LEAST_CURVATURE + box.high.dual * high, low - high


@inlined
def _drift(box: Box, slope: Lanes, centre: Lanes) -> Lanes:
    """The step that the box would take if no multiplier of a balance changed."""
    low, high = box.low.slack, box.high.slack
    return box.inverse * (centre * (high - low) - slope * (low * high))


@inlined
def linearise_box(box: Box, slope: Lanes, centre: Lanes) -> tuple[Lanes, Lanes]:
    """The box's scaling, which is one over its curvature, and its `_drift`."""
    low, high = box.low, box.high
    both = low.slack * high.slack
    box.inverse = 1.0 / (low.dual * high.slack + (high.dual * low.slack + _LEAST_CURVATURE * both))
    return box.inverse * both, _drift(box, slope, centre)


@inlined
def place_epigraph(epigraph: Epigraph, excess: Lanes, slope: Lanes, product: Lanes) -> None:
    """Start an epigraph with two multipliers that add up to about `slope`."""
    room = product / slope
    size = maximum(excess, 0.0) + room * (1.0 + room / (room + abs(excess)))
    place(epigraph.size, size, product)
    place(epigraph.margin, size - excess, product)


@inlined
def _slope(epigraph: Epigraph, term: Term) -> Lanes:
    return term.linear + 2.0 * term.quadratic * epigraph.size.slack


@inlined
def advance_epigraph(epigraph: Epigraph, term: Term, step: Lanes, taken: Lanes, move: Move) -> None:
    """Move an epigraph, given the Newton `step` of its excess and the part that was `taken`."""
    size, margin = epigraph.size.slack, epigraph.margin.slack
    by_size, by_margin = _inverses(epigraph.size, epigraph.margin)
    rhs = move.centre * (size + margin) - _slope(epigraph, term) * (size * margin)
    size_step = epigraph.inverse * (rhs + epigraph.margin.dual * size * step)
    least = maximum(-move.reach * size, taken - move.reach * margin)
    growth = maximum(size_step, least)
    advance(epigraph.size, by_size, size_step, growth, move)
    advance(epigraph.margin, by_margin, size_step - step, growth - taken, move)


@inlined
def appraise_epigraph(epigraph: Epigraph, term: Term, excess: Lanes, tally: Tally) -> None:
    size, slope = epigraph.size.slack, _slope(epigraph, term) - epigraph.margin.dual
    tally.objective += size * (term.linear + term.quadratic * size)
    tally.gap += epigraph.margin.dual * epigraph.margin.slack
    tally.gap += maximum(slope * size, -slope * _LARGEST_EXCESS)
    tally.residual = maximum(tally.residual, abs(excess + epigraph.margin.slack - size))  # rounding


@inlined
def linearise_epigraph(epigraph: Epigraph, term: Term, centre: Lanes) -> tuple[Lanes, Lanes]:
    """Eliminate the epigraph's variable. Returns the excess's curvature and right-hand side."""
    size, margin = epigraph.size, epigraph.margin
    own = size.dual + 2.0 * term.quadratic * size.slack
    inverse = epigraph.inverse = 1.0 / (own * margin.slack + margin.dual * size.slack)
    rhs = centre * (margin.dual - own) - margin.dual * size.slack * _slope(epigraph, term)
    return inverse * (own * margin.dual), inverse * rhs
