"""The CVaR planner against the formulation of Rockafellar and Uryasev, solved whole by SCIP."""

import numpy as np
import pyomo.environ as pyo
import pytest

from capfirm.dispatch import audit, cvar, miqp
from capfirm.dispatch.problem import Limits, Problem
from capfirm.dispatch.simulate import plan
from tests.dispatch.days import SOLVERS, cloudy, rules_of, storage_of


def risk_adjusted(profits, probability, weight, level):
    tail = max(var - probability @ np.maximum(var - profits, 0) / (1 - level) for var in profits)
    return (1 - weight) * probability @ profits + weight * tail


def optimum_in_one_model(problem, weight, level):
    m, probability = miqp.build(problem, Limits.of(problem), 0), problem.probability[0]
    scenarios, price = range(len(probability)), problem.rules.price
    m.expected_cost.deactivate()
    m.is_charging.domain = pyo.UnitInterval
    m.profit, m.var = pyo.Var(scenarios), pyo.Var()
    m.below_var = pyo.Var(scenarios, within=pyo.NonNegativeReals)
    m.tail = pyo.ConstraintList()
    for w in scenarios:
        earned = sum(price[t] / 100 * m.production[w, t] - m.penalty[w, t] for t in m.periods)
        m.tail.add(m.profit[w] <= earned)
        m.tail.add(m.below_var[w] >= m.var - m.profit[w])
    mean = sum(probability[w] * m.profit[w] for w in scenarios)
    tail = m.var - sum(probability[w] * m.below_var[w] for w in scenarios) / (1 - level)
    m.goal = pyo.Objective(expr=(1 - weight) * mean + weight * tail, sense=pyo.maximize)
    pyo.SolverFactory("scip_direct").solve(m)
    return 100 * pyo.value(m.goal)


@pytest.mark.parametrize(
    ("solver", "weight", "level"),
    [
        ("auto", 0.3, 0.9),
        ("auto", 0.8, 0.5),
        ("auto", 1.0, 0.7),
        ("piqp", 1.0, 0.95),
        ("highs", 0.5, 0.7),
    ],
)
def test_it_reaches_the_optimum_of_the_whole_model(solver, weight, level):
    pv = cloudy(5, 1, 5, periods=24)
    pv *= pv.sum(axis=2).mean() / pv.sum(axis=2, keepdims=True)  # so that the worst is not obvious
    probability = np.array([[0.1, 0.3, 0.2, 0.15, 0.25]])
    problem = Problem(rules_of(period_minutes=60), storage_of(), pv, probability)
    solution, record = cvar.solve(problem, weight, level, solver=solver)
    reached = risk_adjusted(
        audit.scenario_profit(problem, solution)[0], probability[0], weight, level
    )
    assert reached == pytest.approx(optimum_in_one_model(problem, weight, level), rel=3e-4)
    assert record.violation[0] < 1e-6


@pytest.mark.parametrize("solver", SOLVERS)
def test_caution_lowers_the_engagement_and_the_profit_stays_the_expected_one(solver):
    """Half the weight on the dark half makes its weight 0.75: 0.25 = 0.75 (2 d + 0.2)."""
    rules = rules_of(periods=1, period_minutes=60)
    pv, probability = np.array([[[0.0], [0.9]]]), np.full((1, 2), 0.5)
    result = plan(
        rules, storage_of(), pv, probability, solver=solver, cvar_weight=0.5, cvar_level=0.5
    )
    short = 1 / 15
    assert result.engagement[0, 0] == pytest.approx(short + 0.05, abs=2e-3)
    assert result.profit[0] == pytest.approx(50 * (short + 0.1 - short * (short + 0.2)), rel=1e-2)
