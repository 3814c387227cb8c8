"""Days of one batch may have different rules. Each day must get its own."""

import numpy as np
import pytest

from capfirm.dispatch.problem import Rules
from capfirm.dispatch.replanning import Slot
from capfirm.dispatch.simulate import oracle, revise
from capfirm.settings.tender import Tender
from tests.dispatch.days import SOLVERS, cloudy, planned, rolling, storage_of

PEAK = {"preset": "cerc-dsm-2024", "period_minutes": 60, "peak_windows": ["19:00-21:00"]}
OBLIGATION = {"peak_obligation": 0.5, "peak_shortfall_multiple": 1.5, "peak_bonus_eur_per_mwh": 50}
TENDER = Tender(**PEAK, **OBLIGATION)


@pytest.mark.parametrize("solver", SOLVERS)
def test_two_days_of_a_batch_each_get_their_own_rules(solver):
    """Both days have 0.6 in their first hour, and only the second day then has a peak hour.

    The first day sells 0.6 at 100. The second sells 0.4 at 100, and the 0.2 that the battery holds
    at 150. It pays 1.5 × 150 for the 0.3 that is still due.
    """
    rules = Rules.of(TENDER, 100.0, 60 * np.array([[10, 11], [18, 19]]))
    storage = storage_of(0.25, duration_h=0.5, charge_efficiency=1.0, discharge_efficiency=1.0)
    plan = planned(rules, storage, np.array([[0.6, 0], [0.6, 0]]), solver)
    np.testing.assert_allclose(plan.profit, [60, 40 + 30 - 67.5], atol=1e-3)
    np.testing.assert_allclose(plan.grid, [[0.6, 0], [0.4, 0.2]], atol=1e-3)
    np.testing.assert_allclose(plan.discharge, [[0, 0], [0, 0.2]], atol=1e-3)
    assert set(plan.record.solver) == {solver.replace("auto", "structured")}


@pytest.mark.parametrize("solver", ["auto", "piqp"])
def test_planners_and_controllers_give_a_day_the_same_answer_in_a_mixed_batch(solver):
    clocks = np.array([np.roll(60 * np.arange(24), shift) for shift in (0, -3, 0)])
    storage, scenarios = storage_of(1.0), cloudy(0, 3, 3, periods=24)
    output, forecast = cloudy(1, 2, 3, periods=24)

    def answers(days):
        rules = Rules.of(TENDER, 100.0, clocks[days])
        engagement = planned(rules, storage, scenarios[days], solver).engagement
        soc, rest = (
            np.full(len(days), 0.5),
            (scenarios[days, :, 12:], np.full((len(days), 3), 1 / 3)),
        )
        return np.stack(
            [
                engagement,
                revise(
                    rules, storage, engagement, Slot(0, 12, 13), soc, *rest, solver=solver
                ).engagement,
                oracle(rules, storage, engagement, output[days], solver=solver).grid,
                rolling(rules, storage, engagement, output[days], forecast[days], solver).grid,
            ],
            axis=1,
        )

    np.testing.assert_array_equal(
        answers([0, 1, 2]), np.vstack([answers([day]) for day in range(3)])
    )
