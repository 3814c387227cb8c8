"""Problem (5) of the paper as a Pyomo model, binaries included.

Powers are per unit of the rating, so the paper's P_c is 1. Money is in units of Δt × the off-peak
price. `w` is the paper's scenario ω.
"""

from itertools import product
from typing import Any

import pyomo.environ as pyo

from capfirm.core.arrays import Floats
from capfirm.dispatch.problem import CENTRING_WEIGHT, Limits, Objective, Problem, Rules

Model = Any  # Pyomo's components are attributes made at run time


def build(problem: Problem, limits: Limits, day: int, *, tangent_cuts: bool = False) -> Model:
    """One day's MIQP. With `tangent_cuts`, a variable stands in for each squared excess."""
    _, scenarios, periods = problem.available.shape
    rules = problem.rules.on_days(day)
    objective = Objective.of(rules, problem.storage)
    m = pyo.ConcreteModel()
    m.periods = pyo.RangeSet(0, periods - 1)
    m.cells = pyo.Set(initialize=list(product(range(scenarios), range(periods))))
    m.penalties = pyo.Set(initialize=range(len(objective.penalties)))

    m.engagement = pyo.Var(m.periods)
    m.production = pyo.Var(m.cells)
    m.excess = pyo.Var(m.penalties, m.cells, within=pyo.NonNegativeReals)
    m.used = pyo.Var(m.cells, within=pyo.NonNegativeReals)
    m.charge = pyo.Var(m.cells, within=pyo.NonNegativeReals)
    m.discharge = pyo.Var(m.cells, within=pyo.NonNegativeReals)
    m.is_charging = pyo.Var(m.cells, within=pyo.Binary)
    m.soc = pyo.Var(m.cells)
    if tangent_cuts:
        m.square = pyo.Var(m.penalties, m.cells, within=pyo.NonNegativeReals)
    else:
        m.square = pyo.Expression(m.penalties, m.cells, rule=lambda m, *at: m.excess[at] ** 2)

    if problem.engagement is None:
        _engagement_rules(m, rules, limits, day)
    else:
        for t in m.periods:
            m.engagement[t].fix(float(problem.engagement[day, t]))
    _plant(m, problem, limits, day)
    _battery(m, problem, limits, day)
    _steering(m, objective, CENTRING_WEIGHT if problem.engagement is None else 0.0)
    _expected_cost(m, objective, problem.probability[day])
    return m


def _expected_cost(m: Model, objective: Objective, probability: Floats) -> None:
    price, penalties = objective.price, objective.penalties

    @m.Expression(m.cells)
    def penalty(m: Model, w: int, t: int) -> Any:  # (5b)
        return sum(
            each.linear[t] * m.excess[h, w, t] + each.quadratic[t] * m.square[h, w, t]
            for h, each in enumerate(penalties)
        )

    @m.Constraint(m.penalties, m.cells)
    def deviation_beyond_band(m: Model, h: int, w: int, t: int) -> Any:  # (5c)
        a, b, offset, *_ = penalties[h]  # the paper's are 1, -1 and minus the deadband
        return m.excess[h, w, t] >= a * m.engagement[t] + b * m.production[w, t] + offset[t]

    @m.Objective(sense=pyo.minimize)
    def expected_cost(m: Model) -> Any:  # (5a)
        return sum(
            probability[w] * (-price[t] * m.production[w, t] + m.penalty[w, t] + m.steering[w, t])
            for w, t in m.cells
        )


def _engagement_rules(m: Model, rules: Rules, limits: Limits, day: int) -> None:
    after_first = list(m.periods)[1:]

    @m.Constraint(m.cells)
    def no_overproduction(m: Model, w: int, t: int) -> Any:  # (5d)
        if not rules.has_cliff:
            return pyo.Constraint.Skip
        return m.production[w, t] <= m.engagement[t] + rules.headroom

    @m.Constraint(after_first)
    def ramp_up(m: Model, t: int) -> Any:  # (5e)
        return m.engagement[t] - m.engagement[t - 1] <= rules.ramp[t]

    @m.Constraint(after_first)
    def ramp_down(m: Model, t: int) -> Any:  # (5f)
        return m.engagement[t - 1] - m.engagement[t] <= rules.ramp[t]

    @m.Constraint(m.periods)
    def highest_engagement(m: Model, t: int) -> Any:  # (5g)
        return m.engagement[t] <= limits.engagement_max[day, t]

    @m.Constraint(m.periods)
    def lowest_engagement(m: Model, t: int) -> Any:  # (5h)
        return m.engagement[t] >= limits.engagement_min[day, t]


def _plant(m: Model, problem: Problem, limits: Limits, day: int) -> None:
    @m.Constraint(m.cells)
    def generation_available(m: Model, w: int, t: int) -> Any:  # (5i)
        return m.used[w, t] <= problem.available[day, w, t]

    @m.Constraint(m.cells)
    def power_balance(m: Model, w: int, t: int) -> Any:  # (5n)
        return m.production[w, t] == m.used[w, t] + m.discharge[w, t] - m.charge[w, t]

    @m.Constraint(m.cells)
    def highest_production(m: Model, w: int, t: int) -> Any:  # (5o), and a controller's (5d)
        return m.production[w, t] <= limits.production_max[day, t]

    @m.Constraint(m.cells)
    def lowest_production(m: Model, w: int, t: int) -> Any:  # (5p)
        return m.production[w, t] >= limits.production_min[day, t]


def _battery(m: Model, problem: Problem, limits: Limits, day: int) -> None:
    storage, hours = problem.storage, problem.rules.hours

    @m.Constraint(m.cells)
    def charge_only_when_charging(m: Model, w: int, t: int) -> Any:  # (5j)
        return m.charge[w, t] <= m.is_charging[w, t] * storage.power

    @m.Constraint(m.cells)
    def discharge_only_when_not_charging(m: Model, w: int, t: int) -> Any:  # (5k)
        return m.discharge[w, t] <= (1 - m.is_charging[w, t]) * storage.power

    @m.Constraint(m.cells)
    def lowest_state_of_charge(m: Model, w: int, t: int) -> Any:  # (5l)
        return m.soc[w, t] >= limits.soc_floor[day, t]

    @m.Constraint(m.cells)
    def highest_state_of_charge(m: Model, w: int, t: int) -> Any:  # (5m)
        return m.soc[w, t] <= storage.soc_max

    @m.Constraint(m.cells)
    def storage_balance(m: Model, w: int, t: int) -> Any:  # (5q) and (5r)
        before = m.soc[w, t - 1] if t else limits.soc_start[day]
        gained = storage.charge_efficiency * m.charge[w, t]
        drawn = m.discharge[w, t] / storage.discharge_efficiency
        return m.soc[w, t] - before == hours * (gained - drawn)

    @m.Constraint(range(problem.available.shape[1]))
    def final_state_of_charge(m: Model, w: int) -> Any:  # (5s)
        return m.soc[w, m.periods.last()] == limits.soc_end[day]


def _steering(m: Model, objective: Objective, centring: float) -> None:
    """What the paper does not have: the wear cost and the three tie-breaks."""
    m.withdrawal = pyo.Var(m.cells, within=pyo.NonNegativeReals)
    m.off_centre = pyo.Var(m.cells, within=pyo.NonNegativeReals)

    @m.Constraint(m.cells)
    def withdrawal_is_negative_production(m: Model, w: int, t: int) -> Any:
        return m.withdrawal[w, t] >= -m.production[w, t]

    @m.Constraint((-1, 1), m.cells)
    def off_centre_is_absolute_deviation(m: Model, sign: int, w: int, t: int) -> Any:
        return m.off_centre[w, t] >= sign * (m.production[w, t] - m.engagement[t])

    @m.Expression(m.cells)
    def steering(m: Model, w: int, t: int) -> Any:
        return (
            objective.charge * m.charge[w, t]
            + objective.discharge * m.discharge[w, t]
            + objective.withdrawal * m.withdrawal[w, t]
            + centring * m.off_centre[w, t]
        )
