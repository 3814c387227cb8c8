"""The rules of today's tenders: tiny days worked by hand, and random ones between the solvers."""

import numpy as np
import pytest

from capfirm.dispatch import audit, cvar
from capfirm.dispatch.feasibility import smallest_ratio
from capfirm.dispatch.problem import Problem
from capfirm.dispatch.solve import solve
from capfirm.settings.dispatch import Battery
from tests.dispatch.days import SOLVERS, cloudy, planned, random_tender, rules_of, storage_of

every_solver = pytest.mark.parametrize("solver", SOLVERS)
CERC = {"preset": "cerc-dsm-2024", "period_minutes": 60}
NO_BATTERY = storage_of(1e-6)


def tiers(*pairs):
    return [{"beyond": beyond, "price_multiple": multiple} for beyond, multiple in pairs]


def one_day(rules, storage, *scenarios, **given):
    pv = np.array([scenarios], dtype=float)
    arrays = {name: np.array([value], dtype=float) for name, value in given.items()}
    return Problem(rules, storage, pv, np.full(pv.shape[:2], 1 / len(scenarios)), **arrays)


@every_solver
def test_delivering_above_the_band_is_planned_where_it_pays(solver):
    """Under-delivery is dear, so 0.15 is engaged. The bright scenario pays 0.25 on 0.7."""
    charges = {"deviation_charges": tiers((0.05, 2)), "over_delivery_charges": tiers((0.05, 0.25))}
    problem = one_day(rules_of(periods=1, **CERC, **charges), NO_BATTERY, [0.1], [0.9])
    solution, _ = solve(problem, solver=solver)
    assert solution.engagement[0, 0] == pytest.approx(0.15, abs=1e-4)
    assert audit.profit(problem, solution)[0] == pytest.approx(50 * (1 - 0.25 * 0.7), rel=1e-4)


@every_solver
def test_power_that_would_earn_nothing_is_curtailed(solver):
    problem = one_day(rules_of(periods=1, **CERC), NO_BATTERY, [0.9], engagement=[0.3])
    assert solve(problem, solver=solver)[0].grid[0, 0, 0] == pytest.approx(0.4, abs=1e-3)


@pytest.mark.parametrize(
    ("tender", "level"),
    [
        ({}, 0.35),
        (CERC, 0.4),
        (CERC | {"capacity_weight": 0.0}, 0.33),
        (CERC | {"deviation_charges": tiers((0.05, 0.5))}, 1.0),
        (CERC | {"over_delivery_charges": []}, 1.0),
        ({"over_delivery": "charged"}, 0.75),  # 2 d + 0.2 = 1
        (CERC | {"preset": "seci-solar-storage-2025", "peak_windows": ["00:00-01:00"]}, 0.5),
    ],
)
def test_the_power_above_which_delivery_stops_paying(tender, level):
    assert rules_of(periods=1, **tender).paying_ceiling(np.array([0.3])) == pytest.approx(level)


@every_solver
def test_a_peak_obligation_is_met_as_far_as_the_battery_goes(solver):
    peak = {"peak_windows": ["01:00-02:00"], "peak_obligation": 0.5, "peak_shortfall_multiple": 1.5}
    storage = storage_of(0.25, duration_h=0.5, charge_efficiency=1.0, discharge_efficiency=1.0)
    plan = planned(rules_of(periods=2, **CERC, **peak), storage, np.array([[0.6, 0]]), solver)
    assert plan.profit[0] == pytest.approx(100 * (0.6 - 1.5 * (0.5 - 0.2)), rel=1e-4)


def test_a_peak_obligation_asks_for_no_battery():
    assert smallest_ratio(rules_of(preset="seci-solar-storage-2025"), Battery()) == 0


@every_solver
def test_a_revision_keeps_its_pinned_periods_and_starts_from_the_real_charge(solver):
    """0.5 is pinned in the dark, with 0.2 to spare in the cells: 0.1 × 0.05 + 0.2 is charged."""
    storage = storage_of(1.0, charge_efficiency=1.0, discharge_efficiency=1.0)
    bounds = {"engagement_min": [0.5, 0], "engagement_max": [0.5, 1], "soc_start": 0.3}
    problem = one_day(rules_of(periods=2, **CERC), storage, [0, 0.4], [0, 0.4], **bounds)
    for solution, _ in (
        solve(problem, solver=solver),
        cvar.solve(problem, 0.5, 0.5, solver=solver),
    ):
        np.testing.assert_allclose(solution.engagement[0], [0.5, 0.4], atol=0.051)
        assert solution.engagement[0, 0] == pytest.approx(0.5, abs=1e-6)
        assert audit.profit(problem, solution)[0] == pytest.approx(100 * (0.6 - 0.205), rel=1e-4)


@pytest.mark.parametrize("solver", ["auto", "piqp"])
def test_an_idle_plant_nominates_nothing_for_the_night(solver):
    pv = cloudy(3, 2, 4, periods=24)
    engagement = planned(rules_of(**CERC), storage_of(0.2), pv, solver).engagement
    np.testing.assert_allclose(engagement[:, :6], 0, atol=1e-6)


@pytest.mark.parametrize("solver", ["auto", "piqp"])
def test_a_day_that_only_burning_energy_makes_cheap_goes_on_to_the_binaries(solver):
    """The cells must shed 0.15, and whatever is exported beyond 0.05 costs five times the price."""
    rules = rules_of(periods=1, **CERC, deviation_charges=tiers((0.05, 5)))
    problem = one_day(rules, storage_of(1.0), [0], engagement=[0], soc_start=0.25)
    solution, record = solve(problem, solver=solver)
    assert record.solver[0] == "highs"
    assert solution.grid[0, 0, 0] == pytest.approx(0.15 * 0.95)


def random_day(seed):
    storage = storage_of(0.5, 10.0, duration_h=2.0, soc_initial=(0.1, 0.4)[seed % 2])
    pv = cloudy(seed, 3, periods=24)
    return one_day(rules_of(**random_tender(seed)), storage, *pv)


@pytest.mark.parametrize("seed", range(24))
def test_the_solvers_agree_on_a_random_tender(seed):
    problem = random_day(seed)
    solvers = SOLVERS[: 3 if seed < 6 else 2]
    answers = [solve(problem, solver=solver) for solver in solvers]
    assert [record.solver[0] for _, record in answers] == ["structured", *solvers[1:]]
    first, *others = (audit.worth(problem, solution)[0] for solution, _ in answers)
    np.testing.assert_allclose(others, first, rtol=1e-4)
