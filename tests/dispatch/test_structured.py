"""The structured solver by itself, against hand calculation and PIQP."""

from dataclasses import replace

import numpy as np
import pytest

from capfirm.dispatch import audit, piqp_solver, structured
from capfirm.dispatch.batches import take
from capfirm.dispatch.problem import FEASIBILITY_TOLERANCE, Limits, Rules, Storage
from capfirm.dispatch.solve import solve
from capfirm.dispatch.structured import packing
from capfirm.settings.dispatch import Battery
from capfirm.settings.tender import Tender
from tests.dispatch.random_problems import (
    KINDS,
    clock,
    controlled,
    equally_likely,
    objective,
    objective_error,
    paper_days,
    random_problem,
    sunshine,
)

each_kind = pytest.mark.parametrize("kind", KINDS)


def of_kind(kind, plan):
    """A planner's problem as one of the `KINDS`. The controller's plan expected more sun."""
    if kind == "stochastic":
        return plan
    alone = equally_likely(plan.rules, plan.storage, plan.available[:, :1])
    if kind == "one scenario":
        return alone
    return controlled(
        alone, structured.solve(replace(alone, available=1.3 * alone.available)).engagement
    )


def assert_optimal(problem, limits=None):
    limits = limits or Limits.of(problem)
    ours = audit.without_overlap(problem, structured.solve(problem, limits))
    theirs = piqp_solver.solve(problem, limits)
    assert (ours.gap <= 1e-6).all()
    assert (audit.violation(problem, ours, limits) <= FEASIBILITY_TOLERANCE).all()
    errors = objective_error(problem, ours, theirs)[np.isfinite(theirs.gap)]  # PIQP can give up
    assert errors.size
    assert (np.abs(errors) <= 1e-5).all()


def assert_same(one, other):
    for name, array in vars(one).items():
        np.testing.assert_array_equal(array, getattr(other, name), name)


def test_a_dark_day_buys_just_enough_for_the_peak_when_the_bonus_is_nil():
    rules = Rules.of(Tender(peak_bonus_eur_per_mwh=0, ramp=1, peak_ramp=1), 100.0, clock())
    problem = equally_likely(rules, Storage.of(Battery(), 0.5), np.zeros((1, 3, 96)))
    delivered = 0.15 * 2  # the peak minimum, for two hours
    profit = audit.profit(problem, structured.solve(problem))
    assert profit == pytest.approx(100 * (delivered - delivered / 0.95**2), rel=1e-5)


def test_a_controller_spreads_a_shortfall_evenly_under_the_quadratic_penalty():
    """0.05 h of charge over the last four quarters gives 0.05 in each, against 0.5 engaged."""
    plan = paper_days(1, 1)
    lossless = replace(plan, storage=Storage.of(Battery(discharge_efficiency=1), 0.5))
    problem = controlled(lossless, np.full((1, 96), 0.5), 92, soc_start=np.array([0.1]))
    solution = structured.solve(problem)
    np.testing.assert_allclose(solution.grid, 0.05, atol=1e-5)
    assert audit.profit(problem, solution) == pytest.approx(100 * (0.05 - 0.4 * 0.6), rel=1e-6)


@each_kind
@pytest.mark.parametrize("seed", range(10))
def test_random_tenders_and_batteries_agree_with_piqp(kind, seed):
    """The first of the problems of `python -m benchmarks.accuracy`."""
    assert_optimal(random_problem(seed, kind))


EDGES = {
    "dark": {"sun": 0.0},
    "barely feasible": {"sun": 0.0, "ratio": 1.0001 * 0.15 * 2 / 0.95 / 0.8},
    "no deadband": {"tender": {"deadband": 0.0}},
    "no withdrawal": {"sun": 1.5, "tender": {"production_min": 0.0, "peak_production_min": 0.0}},
    "no penalty": {"tender": {"penalty_factor": 0.0}},
    "harsh penalty": {"tender": {"penalty_factor": 1000.0}},
    "frozen engagement": {"tender": {"ramp": 1e-4, "peak_ramp": 1e-4}},
    "no losses": {"battery": {"charge_efficiency": 1.0, "discharge_efficiency": 1.0}},
    "full at midnight": {"battery": {"soc_initial": 0.9}, "tender": {"peak_windows": []}},
    "tiny battery": {"ratio": 1e-6, "tender": {"peak_windows": []}},
    "huge battery": {"ratio": 20.0, "battery": {"duration_h": 0.1}},
    "prohibitive wear": {"wear_cost": 1e4},
    "token price": {"price": 0.01},
    "92 periods": {"hours": 23},
    "100 periods": {"hours": 25},
}


def edge(sun=1.0, ratio=1.0, price=100.0, wear_cost=0.0, hours=24, tender=(), battery=()):
    minute = clock(hours=hours)
    return equally_likely(
        Rules.of(Tender(**dict(tender)), price, minute),
        Storage.of(Battery(**dict(battery)), ratio, wear_cost),
        sun * sunshine(np.random.default_rng(1), minute, 2, 3),
    )


@each_kind
@pytest.mark.parametrize("name", EDGES)
def test_edges_of_the_settings_agree_with_piqp(kind, name):
    assert_optimal(of_kind(kind, edge(**EDGES[name])))


@each_kind
@pytest.mark.parametrize("periods", range(1, 14))
def test_lengths_and_counts_that_do_not_fill_the_lanes(kind, periods):
    rng = np.random.default_rng(periods)
    rules = Rules.of(Tender(), 100.0, clock()[80 - periods : 80])  # ends in the peak
    pv = rng.uniform(0.2, 0.9, (periods % 5 + 1, periods + 1, periods))
    assert_optimal(of_kind(kind, equally_likely(rules, Storage.of(Battery(), 0.5), pv)))


def test_many_scenarios_agree_with_piqp():
    assert_optimal(paper_days(1, 100, ratio=1.25, price=400.0))


def test_many_scenarios_need_few_iterations(monkeypatch):
    monkeypatch.setattr(packing, "MAX_ITERATIONS", 30)
    assert (structured.solve(paper_days(3, 200)).gap <= packing.GAP).all()


@each_kind
def test_a_day_that_the_first_attempt_fails_on_is_solved_by_the_second(kind, monkeypatch):
    problem = of_kind(kind, paper_days(2, 3))
    for name in ("_SPEED", "_LONE_SPEED"):
        monkeypatch.setattr(packing, name, 0.0)  # the centre then falls too slowly to arrive
    monkeypatch.setattr(packing, "MAX_ITERATIONS", 40)
    assert (packing._attempt(problem, Limits.of(problem), 0.0).gap == np.inf).all()
    assert_optimal(problem)


def test_a_controller_keeps_to_the_limits_it_is_given():
    problem = of_kind("controller", paper_days(3, 1, ratio=1.0, seed=1))
    reserve = np.where(np.arange(96) > 40, 0.2, 0.1)
    limits = replace(
        Limits.of(problem), soc_floor=np.tile(reserve, (3, 1)), soc_end=np.array([0.2, 0.25, 0.3])
    )
    assert (structured.solve(problem).soc < reserve - 0.05).any(), "the reserve must bind"
    assert_optimal(problem, limits)


def test_a_scenario_counts_by_its_probability():
    """Three copies of one scenario and one of another are a 3 : 1 mix of the two."""
    two = replace(paper_days(2, 2), probability=np.tile([0.75, 0.25], (2, 1)))
    four = equally_likely(two.rules, two.storage, two.available[:, [0, 1, 0, 0]])
    costs = [objective(problem, structured.solve(problem)) for problem in (two, four)]
    np.testing.assert_allclose(*costs, rtol=3e-7)


def test_a_scenario_that_cannot_happen_is_still_feasible_and_costs_nothing():
    two = replace(paper_days(2, 2), probability=np.tile([1.0, 0.0], (2, 1)))
    one, solution = of_kind("one scenario", two), structured.solve(two)
    assert (audit.violation(two, audit.without_overlap(two, solution)) <= 1e-6).all()
    np.testing.assert_allclose(
        objective(two, solution), objective(one, piqp_solver.solve(one)), rtol=1e-5
    )


@each_kind
def test_an_answer_does_not_depend_on_its_batch(kind):
    problem = random_problem(3, kind, days=7)
    together = structured.solve(problem)
    for days in ([6], [5, 2], [6, 5, 4, 3, 2, 1, 0]):
        days = np.array(days)
        assert_same(structured.solve(take(problem, days)), take(together, days))


def test_a_lowered_minimum_on_one_day_changes_no_other():
    """Only the second day can fall short of the obligation, which lies below the peak minimum."""
    problem = of_kind(
        "controller", edge(tender={"peak_obligation": 0.1, "peak_shortfall_multiple": 2})
    )
    limits, first = Limits.of(problem), np.array([0])
    limits.production_min[1] = limits.production_min[1].clip(max=0)
    alone = structured.solve(take(problem, first), take(limits, first))
    assert_same(alone, take(structured.solve(problem, limits), first))


@each_kind
@pytest.mark.parametrize("spoilt", [np.nan, np.inf, -1.0])
def test_a_day_of_nonsense_is_not_passed_and_spoils_no_other(kind, spoilt):
    sound = of_kind(kind, paper_days(3, 3))
    sound = replace(
        sound, rules=sound.rules.from_period(1), available=sound.available[..., 1:]
    )  # leaves padding
    if sound.engagement is not None:
        sound = replace(sound, engagement=sound.engagement[:, 1:])
    pv, others = sound.available.copy(), np.array([0, 2])
    pv[1, -1, 50] = spoilt
    solution = structured.solve(replace(sound, available=pv))
    assert solution.gap[1] == np.inf
    assert_same(take(solution, others), structured.solve(take(sound, others)))


@each_kind
def test_a_battery_that_is_just_too_small_gets_no_answer(kind):
    problem = of_kind(kind, edge(sun=0.0))
    too_small = Storage.of(Battery(), 0.9999 * 0.15 * 2 / 0.95 / 0.8)
    assert (structured.solve(replace(problem, storage=too_small)).gap == np.inf).all()


@each_kind
@pytest.mark.parametrize("stop", [1e-2, 1e-3])
def test_the_gap_of_an_early_stop_covers_its_true_error(kind, stop, monkeypatch):
    problems = [random_problem(seed, kind, days=2) for seed in range(20, 26)]
    monkeypatch.setattr(packing, "GAP", stop)
    monkeypatch.setattr(packing, "USABLE_GAP", stop)
    errors, gaps = [], []
    for problem in problems:
        rough = structured.solve(problem)
        errors.extend(objective_error(problem, rough, piqp_solver.solve(problem)))
        gaps.extend(rough.gap)
    assert max(errors) > stop / 100, "the answers must be poor for this to show anything"
    assert max(gaps) <= stop
    assert (np.array(errors) <= np.array(gaps) * (1 + stop) + 1e-6).all()


@each_kind
def test_the_gap_holds_where_a_steep_charge_magnifies_every_rounding(kind):
    """Without sun, peak or withdrawals nothing can be done, so the optimum is 0."""
    tiers = [{"beyond": 0.0, "price_multiple": 50.0}]
    idle = {"peak_windows": [], "production_min": 0.0, "engagement_min": 0.0, "deadband": 0.0}
    problem = of_kind(kind, edge(sun=0.0, tender=idle | {"deviation_charges": tiers}))
    if kind == "controller":
        problem = replace(problem, engagement=np.zeros((2, 96)))
    solution = structured.solve(problem)
    assert (objective(problem, solution) <= solution.gap + 1e-8).all()
    assert (solution.gap <= 1e-6).all()


@each_kind
@pytest.mark.parametrize("fault", [{"MAX_ITERATIONS": 4}, {"GAP": 0.05, "USABLE_GAP": 0.05}])
def test_an_unfinished_answer_is_caught_and_goes_to_piqp(kind, fault, monkeypatch):
    problem = of_kind(kind, paper_days(2, 3))
    good = structured.solve(problem)
    for name, value in fault.items():
        monkeypatch.setattr(packing, name, value)
    solution, record = solve(problem)
    assert "piqp" in set(record.solver)
    assert (np.abs(objective_error(problem, solution, good)) <= 1e-5).all()
