"""One period of one scenario: its variables drop out of the Newton system in closed form.

What is left of a cell is its `Link`, and for a planner a share of its period's `Stage`.
docs/method/solver.md derives the formulas.
"""

from capfirm.dispatch.structured import barrier
from capfirm.dispatch.structured.barrier import Move
from capfirm.dispatch.structured.compiling import inlined
from capfirm.dispatch.structured.lanes import Lanes, maximum, minimum
from capfirm.dispatch.structured.layout import Block, Group, Tally


@inlined
def _by_prices(block: Block, power: Lanes, energy: Lanes) -> tuple[Lanes, Lanes]:
    """The slopes of the two balances' terms in the Lagrangian, by charge and by discharge."""
    return power - block.constants.gain * energy, block.constants.drain * energy - power


@inlined
def _slopes(block: Block, group: Group, t: int) -> tuple[Lanes, Lanes, Lanes, Lanes, Lanes]:
    """The Lagrangian's slopes by the power used, charge, discharge, grid and state of charge."""
    power_price, energy_price = group.cells[t].power_price, group.links[t].energy_price
    later_price = group.links[t + 1].energy_price if t + 1 < block.length else 0.0
    by_charge, by_discharge = _by_prices(block, power_price, energy_price)
    return (
        -power_price,
        block.constants.charge_cost + by_charge,
        block.constants.discharge_cost + by_discharge,
        power_price - block.periods[t].price,
        energy_price - later_price,
    )


@inlined
def advance(block: Block, group: Group, t: int, move: Move) -> None:
    """Recover the cell's steps from those of the energy prices and the engagement. Take them."""
    cell, link, stage = group.cells[t], group.links[t], block.stages[t]
    energy, later = link.step, link[1].step if t + 1 < block.length else 0.0
    power = cell.power_step + cell.energy_share * energy + cell.engagement_share * stage.step
    grid = cell.grid_step - cell.grid.inverse * power + cell.following * stage.step

    by_used, by_charge, by_discharge, _, by_soc = _slopes(block, group, t)
    charge, discharge = _by_prices(block, power, energy)
    barrier.advance_box(cell.used, by_used, -power, move)
    barrier.advance_box(cell.charge, by_charge, charge, move)
    barrier.advance_box(cell.discharge, by_discharge, discharge, move)
    barrier.advance_box(cell.soc, by_soc, energy - later, move)
    cell.power_price += power
    link.energy_price += energy

    # Lower the grid power to the band as far as its bounds allow. The rest becomes a residual.
    band, shift = cell.band, stage.taken + cell.band_residual
    wanted = minimum(grid, shift + move.reach * band.slack) if block.capped else grid
    taken = barrier.step_box(cell.grid, grid, wanted, move)
    if block.capped:
        step = stage.step + cell.band_residual - grid
        fits = maximum(shift - taken, -move.reach * band.slack)
        barrier.advance(band, 1.0 / band.slack, step, fits, move)
    for k in range(block.first_terms[t], block.first_terms[t + 1]):
        term = block.terms[k]
        step = term.engagement * stage.step + term.grid * grid
        change = term.engagement * stage.taken + term.grid * taken
        barrier.advance_epigraph(group.epigraphs[k], term, step, change, move)


@inlined
def appraise(block: Block, group: Group, t: int, soc_before: Lanes, tally: Tally) -> Lanes:
    """Find the cell's residuals, and add it to the tally. Returns its state of charge."""
    constants, cell, link, stage = block.constants, group.cells[t], group.links[t], block.stages[t]
    charge, discharge = cell.charge.low.slack, cell.discharge.low.slack
    grid = cell.grid_min + cell.grid.low.slack
    soc = block.periods[t].soc_floor - group.scenario.relaxation + cell.soc.low.slack
    power = cell.power_step = grid - cell.used.low.slack - discharge + charge
    energy = link.rhs = soc - soc_before - constants.gain * charge + constants.drain * discharge
    tally.residual = maximum(tally.residual, maximum(abs(power), abs(energy)))
    tally.objective += constants.charge_cost * charge + constants.discharge_cost * discharge
    tally.objective -= block.periods[t].price * grid
    tally.gap += abs(cell.power_price * power) + abs(link.energy_price * energy)

    by_used, by_charge, by_discharge, by_grid, by_soc = _slopes(block, group, t)
    by_engagement: Lanes = 0.0
    for k in range(block.first_terms[t], block.first_terms[t + 1]):
        term = block.terms[k]
        excess = term.engagement * stage.value + term.grid * grid + term.offset
        barrier.appraise_epigraph(group.epigraphs[k], term, excess, tally)
        multiplier = group.epigraphs[k].margin.dual
        by_grid += term.grid * multiplier
        by_engagement += term.engagement * multiplier
    if block.capped:
        band = cell.band
        residual = cell.band_residual = stage.value + constants.headroom - grid - band.slack
        tally.residual = maximum(tally.residual, abs(residual))
        tally.gap += band.dual * (band.slack + abs(residual))
        by_grid += band.dual
        by_engagement -= band.dual
    if block.planning:
        stage.slope += group.scenario.weight * by_engagement

    tally.gap += (
        barrier.box_gap(cell.used, by_used)
        + barrier.box_gap(cell.charge, by_charge)
        + barrier.box_gap(cell.discharge, by_discharge)
        + barrier.box_gap(cell.grid, by_grid)
        + barrier.box_gap(cell.soc, by_soc)
    )
    return soc


@inlined
def linearise(block: Block, group: Group, t: int, drift: Lanes, centre: Lanes) -> Lanes:
    """Form the cell's share of the Newton system, from the residuals that `appraise` left.

    `drift` is the previous state of charge's step at fixed multipliers. Returns this cell's drift.
    """
    cell, link, stage = group.cells[t], group.links[t], block.stages[t]
    gain, drain = block.constants.gain, block.constants.drain
    by_used, by_charge, by_discharge, by_grid, by_soc = _slopes(block, group, t)

    limits, centring = barrier.box_terms(cell.grid)
    band = on_engagement = 0.0
    if block.capped:
        inverse = 1.0 / cell.band.slack
        band = cell.band.dual * inverse
        on_engagement = centre * inverse - band * cell.band_residual
    own, mixed, on_grid = limits + band, band, centre * centring - by_grid - on_engagement
    first = block.first_terms[t]
    for k in range(first, block.first_terms[t + 1]):
        term = block.terms[k]
        curvature, rhs = barrier.linearise_epigraph(group.epigraphs[k], term, centre)
        block.curvatures[k - first].value = curvature
        own += curvature
        mixed -= curvature * term.grid * term.engagement
        on_grid += term.grid * rhs
        on_engagement += term.engagement * rhs
    grid = cell.grid.inverse = 1.0 / own
    grid_step = cell.grid_step = grid * on_grid
    following = cell.following = grid * mixed

    used, used_step = barrier.linearise_box(cell.used, by_used, centre)
    charge, charge_step = barrier.linearise_box(cell.charge, by_charge, centre)
    discharge, discharge_step = barrier.linearise_box(cell.discharge, by_discharge, centre)
    link.tie, soc_step = barrier.linearise_box(cell.soc, by_soc, centre)

    # No term of the matrix is a difference of large numbers, so all stay accurate near the optimum.
    curvature = 1.0 / (used + charge + discharge + grid)
    energy_share = cell.energy_share = curvature * (gain * charge + drain * discharge)
    cell.engagement_share = curvature * following
    link.coupling = following * energy_share
    link.excess = curvature * (
        (gain * gain * charge + drain * drain * discharge) * (used + grid)
        + (drain - gain) * (drain - gain) * charge * discharge
    )
    imbalance = cell.power_step + grid_step - used_step + (charge_step - discharge_step)
    power_step = cell.power_step = curvature * imbalance
    link.rhs += (
        (soc_step - drift)
        + (drain * discharge_step - gain * charge_step)
        + energy_share * imbalance
    )
    if block.planning:
        left = following * following * (limits + curvature)
        left += band * (1.0 - following) * (1.0 - following)
        for k in range(first, block.first_terms[t + 1]):
            change = block.terms[k].engagement + block.terms[k].grid * following
            left += block.curvatures[k - first].value * change * change
        stage.curvature += group.scenario.weight * left
        stage.rhs += group.scenario.weight * (following * (on_grid - power_step) + on_engagement)
    return soc_step
