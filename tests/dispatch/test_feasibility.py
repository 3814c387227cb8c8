import numpy as np
import pytest

from capfirm.dispatch import piqp_solver
from capfirm.dispatch.feasibility import explain_infeasibility, smallest_ratio
from capfirm.dispatch.problem import Problem, Storage
from capfirm.settings.dispatch import Battery
from tests.dispatch.days import rules_of


def test_the_paper_s_tender_needs_a_ratio_of_0_395():
    """0.15 × 2 h ÷ 0.95 ÷ 0.8 = 0.3947."""
    assert smallest_ratio(rules_of(), Battery()) == 0.395
    assert explain_infeasibility(rules_of(), Battery(), 0.395) is None
    message = explain_infeasibility(rules_of(), Battery(), 0.394)
    assert "tender.peak_production_min = 0.15" in message
    assert "at least 0.395" in message


def test_without_a_peak_no_battery_is_needed():
    assert smallest_ratio(rules_of(peak_windows=()), Battery()) == 0


def test_a_slow_battery_is_told_what_duration_would_do():
    message = explain_infeasibility(rules_of(), Battery(duration_h=4.0), 0.5)
    assert "at least 0.6," in message
    assert "battery.duration_h of at most 3.33" in message


@pytest.mark.parametrize(
    ("tender", "battery", "remedy"),
    [
        ({"production_min": 0.0}, {}, "more negative tender.production_min"),
        ({"production_min": 0.01}, {}, "tender.production_min = 0.01"),
        ({"peak_windows": ("01:00-03:00",)}, {}, "battery.soc_initial"),
        ({}, {"soc_initial": 0.9}, "battery.soc_initial"),
        ({}, {"duration_h": 500.0}, "battery.duration_h"),
        ({"peak_production_min": 0.4, "engagement_max": 0.3}, {}, "tender.engagement_max = 0.3"),
    ],
)
def test_rules_that_no_battery_meets(tender, battery, remedy):
    rules, battery = rules_of(**tender), Battery(**battery)
    assert smallest_ratio(rules, battery) is None
    message = explain_infeasibility(rules, battery, 1.0)
    assert message.startswith("No battery")
    assert remedy in message


@pytest.mark.parametrize("seed", range(30))
def test_a_solver_agrees_on_either_side_of_the_smallest_ratio(seed):
    rng = np.random.default_rng(seed)
    start = rng.integers(4, 21)
    rules = rules_of(
        period_minutes=60,
        peak_windows=(f"{start}:00-{start + rng.integers(1, 4)}:00",),
        peak_production_min=rng.uniform(0.05, 0.4),
        production_min=rng.uniform(-0.15, 0),
        ramp=rng.uniform(0.001, 0.1),
        peak_ramp=rng.uniform(0.001, 0.1),
    )
    battery = Battery(duration_h=rng.uniform(0.5, 5), soc_initial=rng.uniform(0.1, 0.7))

    def solvable(ratio):
        dark = Problem(rules, Storage.of(battery, ratio), np.zeros((1, 1, 24)), np.ones((1, 1)))
        return np.isfinite(piqp_solver.solve(dark).gap[0])

    ratio = smallest_ratio(rules, battery)
    if ratio is None:
        assert not solvable(20)
    else:
        assert solvable(ratio)
        assert not solvable(ratio - 0.002)
