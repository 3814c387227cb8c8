"""What the solver stores. Every column holds one number for each lane.

A *block* is what is solved together. With one scenario, its lanes are WIDTH independent days.
With more, it is one day: the lanes are *pooled*, each *group* of WIDTH scenarios shares the
engagement, and whatever belongs to the day as a whole is the same in every lane.

Costs are in units of Δt × the off-peak price. A scenario's costs and multipliers are not
multiplied by its probability; its weight enters only where scenarios are summed.
"""

from typing import NamedTuple

from capfirm.core.arrays import Ints
from capfirm.dispatch.structured.compiling import inlined
from capfirm.dispatch.structured.lanes import Lanes
from capfirm.dispatch.structured.rows import Entry, Row

# The problem and its answer.


class Constants(Row):
    gain: Lanes  # Δt η_c: energy stored for a unit of charge
    drain: Lanes  # Δt / η_d: energy drawn for a unit of discharge
    power: Lanes
    charge_cost: Lanes
    discharge_cost: Lanes
    headroom: Lanes  # of the grid power over the engagement; may be infinite
    target_gap: Lanes
    usable_gap: Lanes
    centring_speed: Lanes  # the higher, the faster the barrier parameter falls for a given gap


class Term(Row):
    """A `Penalty` in one period."""

    engagement: Lanes
    grid: Lanes
    offset: Lanes
    linear: Lanes
    quadratic: Lanes


class Period(Row):
    price: Lanes
    ramp: Lanes
    engagement_min: Lanes
    engagement_max: Lanes
    production_min: Lanes
    production_max: Lanes
    soc_floor: Lanes
    soc_ceiling: Lanes
    engagement: Lanes  # given to a controller; a planner's answer


class Scenario(Row):
    weight: Lanes  # probability × S, so 1 on average; 0 in a lane that only fills up its group
    soc_start: Lanes
    relaxation: Lanes  # how far the bounds on the state of charge are moved apart; set by `start`


class Flows(Row):
    """One period of one scenario: the generation on offer, and the answer."""

    available: Lanes
    used: Lanes
    charge: Lanes
    discharge: Lanes
    soc: Lanes


class Outcome(Row):
    gap: Lanes


# The iterate and its Newton step.


class Bound(Row):
    """One inequality: its slack and its multiplier stay positive."""

    slack: Lanes
    dual: Lanes


class Box(Row):
    """A quantity between two bounds."""

    low: Bound
    high: Bound
    inverse: Lanes  # 1 / (curvature × both slacks)


class Epigraph(Row):
    """The cost of a `Term`, through a variable that is at least 0 and at least its excess."""

    size: Bound  # that variable
    margin: Bound  # that variable less the excess
    inverse: Lanes  # as in `Box`


class Cell(Row):
    """One period of one scenario. The epigraphs of its penalties have a table of their own."""

    used: Box
    charge: Box
    discharge: Box
    grid: Box  # its `inverse` is that of the whole curvature, with the band's and the epigraphs'
    soc: Box
    band: Bound  # (5d), where the block is `capped`
    band_residual: Lanes
    grid_min: Lanes  # the value of `grid` at its lower bound
    power_price: Lanes  # λ, the multiplier of the power balance (5n)
    # The step of λ is the first of these, plus the others times the steps of y and e. Until the
    # cell is linearised, the first holds the residual of the balance, as the link's `rhs` does.
    power_step: Lanes
    energy_share: Lanes
    engagement_share: Lanes
    # Likewise that of `grid`, if λ did not change.
    grid_step: Lanes
    following: Lanes  # κ: how far it follows e


class Link(Row):
    """A cell's row in the tridiagonal system of the storage balance (5r)."""

    energy_price: Lanes  # y, its multiplier
    step: Lanes
    excess: Lanes  # q
    tie: Lanes  # the scaling of the state of charge, which ties this row to the next
    coupling: Lanes  # v, to the engagement
    rhs: Lanes  # h, the right-hand side
    inverse: Lanes  # 1 / pivot
    ratio: Lanes  # tie / pivot


class Stage(Row):
    """One period of the engagement. A controller uses only `value`, and steps of 0."""

    value: Lanes
    level: Box  # (5g), (5h)
    ramp: Box  # (5e), (5f); unused in the first period, where `ramp_curvature` is 0
    ramp_curvature: Lanes
    ramp_residual: Lanes  # the change of the engagement, less the change that `ramp` holds
    slope: Lanes  # of the Lagrangian; the cells add their share to this and the next two
    curvature: Lanes
    rhs: Lanes
    step: Lanes
    taken: Lanes  # the part of the step that fits within the bounds
    # The inverse of a 2 × 2 pivot of the banded system.
    inverse_engagement: Lanes
    inverse_mixed: Lanes
    inverse_energy: Lanes


class Factors(Row):
    """What one period of a group adds to the Schur complement: see `schur`."""

    head: Lanes
    tail: Lanes
    ratio: Lanes


class Tally(Row):
    """What is known of a point, over all the cells of a block."""

    objective: Lanes
    gap: Lanes
    residual: Lanes  # the largest of any equation


class Block(NamedTuple):
    """Tables of a cell's rows hold group after group, each period after period."""

    length: int  # T
    groups: int
    planning: bool
    capped: bool  # a planner whose grid power must stay under the band
    pooled: bool
    first_terms: Ints  # of each period, and then the number of terms
    constants: Constants
    terms: Term
    periods: Period
    scenarios: Scenario
    flows: Flows
    outcome: Outcome
    cells: Cell
    epigraphs: Epigraph  # for each group, one for each term
    links: Link
    stages: Stage
    tally: Tally
    curvatures: Entry  # of the epigraphs of one cell
    factors: Factors  # period after period, one for each group of a batch


class Group(NamedTuple):
    """The rows of WIDTH scenarios."""

    scenario: Scenario
    flows: Flows
    cells: Cell
    epigraphs: Epigraph
    links: Link


@inlined
def group_of(block: Block, index: int) -> Group:
    first, scenario = index * block.length, block.scenarios[index]
    epigraphs = block.epigraphs[index * block.first_terms[block.length]]
    return Group(scenario, block.flows[first], block.cells[first], epigraphs, block.links[first])
