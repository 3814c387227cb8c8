"""The same tiny models, worked by hand, on every solver; and the chain that links the solvers."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from unittest.mock import MagicMock

import numpy as np
import pytest
from pyomo.common.errors import ApplicationError

from capfirm.core.errors import CapfirmError, InputError
from capfirm.dispatch import audit, interfaces, piqp_solver, pyomo_solvers, structured
from capfirm.dispatch.problem import Limits, Problem
from capfirm.dispatch.simulate import oracle, plan
from capfirm.dispatch.solve import GAP_TOLERANCE, check_solver, solve
from tests.dispatch.days import SOLVERS, cloudy, planned, rules_of, settled, storage_of
from tests.dispatch.random_problems import random_problem

every_solver = pytest.mark.parametrize("solver", SOLVERS)
HOURLY = {"period_minutes": 60, "peak_windows": (), "ramp": 2.0}
LATE_PEAK = HOURLY | {"peak_windows": ("01:00-02:00",), "peak_ramp": 2.0}
WHOLE = {"soc_min": 0.0, "soc_max": 1.0}


def python(script):
    command, root = [sys.executable, "-c", script], Path(__file__).parents[2]
    return subprocess.run(command, capture_output=True, text=True, check=True, cwd=root)


@every_solver
def test_energy_is_shifted_to_the_peak_until_the_battery_is_full(solver):
    storage = storage_of(0.5, charge_efficiency=0.8, duration_h=0.5, **WHOLE)
    result = planned(rules_of(periods=2, **LATE_PEAK), storage, np.array([[0.9, 0]]), solver)
    assert result.profit[0] == pytest.approx(100 * (0.9 - 0.5 / 0.8) + 300 * 0.5 * 0.95, rel=1e-5)


@every_solver
@pytest.mark.parametrize(("wear_cost", "delivered"), [(170.0, 0.475), (190.0, 0.15)])
def test_wear_steers_but_is_not_in_the_profit(solver, wear_cost, delivered):
    """A stored MWh earns 300 × 0.95 - 100 / 0.95 = 179.7 €."""
    storage = storage_of(0.5, wear_cost, duration_h=0.5, **WHOLE)
    result = planned(rules_of(periods=2, **LATE_PEAK), storage, np.array([[0.9, 0]]), solver)
    expected = 100 * (0.9 - delivered / 0.95**2) + 300 * delivered
    assert result.profit[0] == pytest.approx(expected, rel=1e-5)


@every_solver
def test_the_engagement_balances_lost_revenue_against_the_penalty(solver):
    """With d = e - 0.05, 0.4 (e + 0.05) - 0.6 d (d + 0.2) is largest at d = 7 / 30."""
    pv, probability = np.array([[[0.0], [0.9]]]), np.array([[0.6, 0.4]])
    result = plan(rules_of(periods=1, **HOURLY), storage_of(), pv, probability, solver=solver)
    short = 7 / 30
    assert result.engagement[0, 0] == pytest.approx(short + 0.05, abs=3e-3)
    expected = 100 * (0.4 * (short + 0.1) - 0.6 * short * (short + 0.2))
    assert result.profit[0] == pytest.approx(expected, rel=1e-4)


@every_solver
def test_tiered_charges_stop_the_engagement_where_the_dear_tier_starts(solver):
    tiers = [{"beyond": 0.05, "price_multiple": 0.5}, {"beyond": 0.2, "price_multiple": 3}]
    rules = rules_of(periods=1, deviation_charges=tiers, **HOURLY)
    result = planned(rules, storage_of(), np.array([[[0.1], [0.9]]]), solver)
    assert result.engagement[0, 0] == pytest.approx(0.3, abs=1e-4)
    assert result.profit[0] == pytest.approx(50 * (0.1 - 0.5 * 0.15) + 50 * 0.35, rel=1e-4)


@every_solver
def test_a_free_engagement_sits_in_the_middle_of_its_range(solver):
    result = planned(rules_of(periods=3, **HOURLY), storage_of(), np.full((1, 3), 0.5), solver)
    np.testing.assert_allclose(result.engagement, 0.5, atol=0.025)


@every_solver
def test_the_oracle_spreads_a_shortfall_evenly(solver):
    rules = rules_of(periods=2, **HOURLY)
    storage = storage_of(charge_efficiency=1.0, discharge_efficiency=1.0)
    engagement = np.full((1, 2), 0.5)
    control = oracle(rules, storage, engagement, np.array([[0.6, 0]]), solver=solver)
    np.testing.assert_allclose(control.grid, 0.3, atol=2e-3)
    expected = 2 * 100 * (0.3 - 0.15 * (0.15 + 0.2))
    assert settled(rules, storage, engagement, control)[0] == pytest.approx(expected, rel=1e-4)


@every_solver
def test_an_infeasible_day_is_refused_in_plain_words(solver):
    with pytest.raises(CapfirmError, match="larger battery"):
        planned(rules_of(periods=2, **LATE_PEAK), storage_of(), np.zeros((1, 2)), solver)


@every_solver
def test_energy_is_never_burnt_by_charging_and_discharging_at_once(solver):
    """The band demands a withdrawal in both hours, which only the battery's losses could absorb."""
    rules, engagement = rules_of(periods=2, **HOURLY), np.full((1, 2), -0.06)
    burning = Problem(rules, storage_of(), np.zeros((1, 1, 2)), np.ones((1, 1)), engagement)
    assert np.isfinite(piqp_solver.solve(burning).gap[0])
    with pytest.raises(CapfirmError, match="No dispatch obeys"):
        solve(burning, solver=solver)


@pytest.mark.parametrize("solver", ["highs", "scip_direct"])
def test_the_binaries_decide_where_the_relaxation_is_too_hopeful(solver):
    """At a negative price the relaxation is paid to burn energy in both hours. The MIQP can only
    withdraw 0.05 in one and give back what is left of it in the other."""
    rules = rules_of(periods=2, penalty_factor=0.0, **HOURLY)
    rules = replace(rules, price=np.full(2, -100.0))
    result = planned(rules, storage_of(1.0), np.zeros((1, 2)), solver)
    assert result.profit[0] == pytest.approx(100 * 0.05 * (1 - 0.95**2), rel=1e-4)


@pytest.mark.parametrize("solver", ["auto", "piqp"])
def test_a_lossless_battery_needs_no_fallback(solver):
    storage = storage_of(charge_efficiency=1.0, discharge_efficiency=1.0)
    record = planned(rules_of(), storage, cloudy(0, 6, 4), solver).record
    assert set(record.solver) == {solver.replace("auto", "structured")}


def test_piqp_tries_again_where_it_takes_a_feasible_day_for_infeasible():
    problem = random_problem(2, "stochastic")
    solution, record = solve(problem, solver="piqp")
    assert set(record.solver) == {"piqp"}
    expected = audit.profit(problem, solve(problem)[0])
    np.testing.assert_allclose(audit.profit(problem, solution), expected, rtol=1e-3)


def test_only_the_days_that_fail_go_down_the_chain(monkeypatch):
    problem = Problem(
        rules_of(period_minutes=60), storage_of(), cloudy(1, 4, 1, periods=24), np.ones((4, 1))
    )
    expected = audit.profit(problem, solve(problem)[0])
    real_structured, real_piqp = structured.solve, piqp_solver.solve

    def faulty_structured(*arguments):
        solution = real_structured(*arguments)
        solution.gap[1] = 1e-3
        solution.soc[2, 0, 5] = np.nan
        solution.engagement[3, 12] += 0.5
        return solution

    def faulty_piqp(*arguments):
        solution = real_piqp(*arguments)
        solution.gap[-1] = np.inf
        return solution

    monkeypatch.setattr(structured, "solve", faulty_structured)
    monkeypatch.setattr(piqp_solver, "solve", faulty_piqp)
    solution, record = solve(problem)
    assert list(record.solver) == ["structured", "piqp", "piqp", "highs"]
    np.testing.assert_allclose(audit.profit(problem, solution), expected, rtol=1e-4)


@pytest.mark.parametrize(
    ("series", "period", "change"),
    [
        ("used", 2, 0.01),
        ("used", 2, -0.01),
        ("soc", 40, 0.01),
        ("soc", 95, 0.01),
        ("charge", 78, 0.01),
        ("engagement", 10, 0.2),
        ("engagement", 48, -0.2),
    ],
)
def test_the_audit_sees_a_planted_fault(series, period, change):
    problem = Problem(rules_of(), storage_of(), cloudy(2, 2, 1), np.ones((2, 1)))
    solution, _ = solve(problem)
    getattr(solution, series)[1, ..., period] += change
    sound, faulty = audit.violation(problem, solution)
    assert sound < 1e-6
    assert faulty > 0.009


@pytest.mark.parametrize("solver", SOLVERS[:3])
def test_a_controller_s_own_limits_are_obeyed(solver):
    rules, storage = rules_of(periods=2, **HOURLY), storage_of(1.0, discharge_efficiency=1.0)
    problem = Problem(
        rules,
        storage,
        np.zeros((1, 1, 2)),
        np.ones((1, 1)),
        np.array([[0.9, 0.2]]),
        np.array([0.6]),
    )
    limits = replace(Limits.of(problem), soc_floor=np.array([[0.4, 0.1]]), soc_end=np.array([0.3]))
    solution, _ = solve(problem, limits, solver=solver)
    np.testing.assert_allclose(solution.grid[0, 0], [0.2, 0.1], atol=1e-4)


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("hihgs", "not a solver"),
        ("/bin/true", "not a solver"),
        ("baron", "not installed"),
        ("appsi_highs", "mixed-integer quadratic"),
        ("gdpopt", "mixed-integer quadratic"),
    ],
)
def test_a_solver_that_cannot_run_is_bad_input(name, reason):
    with pytest.raises(InputError, match=f"dispatch.solver.*{reason}"):
        check_solver(name)


@every_solver
def test_a_solver_that_can_run_is_accepted(solver):
    assert check_solver(solver) is None


class Licensed:
    """Stands in for one of Pyomo's interfaces to a solver whose licence limits a model's size."""

    def __init__(self, interface, error):
        self.interface, self.error, self.options = interface, error, {}

    def available(self, exception_flag):
        if not self.interface.endswith("_direct"):
            raise ApplicationError("no executable")
        return True

    def solve(self, model, load_solutions):
        assert min(self.options.get("mipgap", 1), self.options.get("MIPGap", 1)) <= GAP_TOLERANCE
        raise self.error


@pytest.mark.parametrize(
    ("name", "error"),
    [
        ("cplex", Exception("CPLEX Error  1016: Community Edition.", None, 1016)),
        ("gurobi_persistent", OSError(10010, "Model too large for size-limited license")),
    ],
)
def test_the_interface_that_works_is_given_the_gap_and_its_licence_is_named(
    monkeypatch, name, error
):
    factory = MagicMock(side_effect=lambda interface: Licensed(interface, error))
    factory.__contains__.return_value = True
    monkeypatch.setattr(interfaces.pyo, "SolverFactory", factory)
    monkeypatch.setattr(interfaces, "find", interfaces.find.__wrapped__)
    with pytest.raises(InputError, match=f"dispatch.solver: '{name}' has no licence that covers"):
        planned(rules_of(periods=1, **HOURLY), storage_of(), np.zeros((1, 1)), name)


@pytest.mark.parametrize("name", ["gurobi", "gurobi_persistent", "cplex", "cplex_persistent"])
def test_a_commercial_solver_where_its_package_is_installed(name):
    pytest.importorskip(interfaces.VENDORS[name.split("_")[0]].package)
    check_solver(name)
    test_the_engagement_balances_lost_revenue_against_the_penalty(name)
    with pytest.raises(CapfirmError, match="larger battery"):
        planned(rules_of(periods=2, **LATE_PEAK), storage_of(), np.zeros((1, 2)), name)


def test_a_solver_s_limit_is_not_blamed_on_the_battery(monkeypatch):
    monkeypatch.setitem(pyomo_solvers.HIGHS_OPTIONS, "time_limit", 0.0)
    with pytest.raises(CapfirmError, match="highs stopped at a limit") as refusal:
        planned(rules_of(period_minutes=60), storage_of(), cloudy(0, 1, periods=24), "highs")
    assert "battery" not in str(refusal.value)


@pytest.mark.parametrize(
    "sabotage", ["os.environ['NUMBA_DISABLE_JIT'] = '1'", "sys.modules['numba'] = None"]
)
def test_without_numba_one_warning_is_given_and_piqp_solves(sabotage):
    run = python(f"""
import os, sys
{sabotage}
from capfirm.dispatch.solve import check_solver
from tests.dispatch.days import cloudy, planned, rules_of, storage_of
check_solver("auto")
for seed in (0, 1):
    print(*planned(rules_of(), storage_of(), cloudy(seed, 1)).record.solver)
""")
    assert run.stdout.split() == ["piqp", "piqp"]
    assert run.stderr.count("Warning: numba cannot be used") == 1


def test_the_default_route_imports_no_fallback():
    script = """
import sys
import capfirm.dispatch.simulate
assert "numba" not in sys.modules
from tests.dispatch.days import cloudy, planned, rolling, rules_of, storage_of
pv, rules, storage = cloudy(0, 2), rules_of(), storage_of()
rolling(rules, storage, planned(rules, storage, pv).engagement, pv, pv[::-1], solver="auto")
print(*{"pyomo", "piqp", "pandas", "scipy.sparse", "duckdb", "prefect"} & set(sys.modules))
"""
    assert python(script).stdout.split() == []
