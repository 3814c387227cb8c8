from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from capfirm.preparation.preflight import smallest_feasible
from capfirm.simulation.setups import Case
from capfirm.sizing.ageing import Wear, wear_states, worn_case
from tests.sizing.ledger import STUDY, year

AGEING = {"battery.end_of_life_capacity": 0.7, "economics.pv_degradation": 0.01}
OBLIGED = {"tender.peak_obligation": 0.3, "tender.peak_shortfall_multiple": 1.5}


@pytest.mark.parametrize(
    ("changes", "count"),
    [
        (AGEING, 0),
        (AGEING | {"finance.tax_rate": 0.3}, 0),
        (AGEING | {"economics.ageing": "solved"}, 3),
        (AGEING | OBLIGED, 3),
        (AGEING | OBLIGED | {"economics.ageing": "scaled"}, 0),
        (OBLIGED, 0),
        (OBLIGED | {"economics.pv_degradation": 0.01}, 1),
    ],
)
def test_worn_plants_are_solved_only_where_they_matter(changes, count):
    assert len(wear_states(STUDY.changed(changes))) == count


def test_a_worn_battery_keeps_its_power_and_still_meets_a_hard_minimum():
    plant = replace(STUDY.plant(2), duration_h=4)
    worn = worn_case(STUDY, Case("point", "oracle", plant, 100), Wear(0.75, 0.9)).plant
    assert (worn.battery_ratio, worn.duration_h, worn.pv_oversizing) == (1.5, 3, 0.9)
    small = worn_case(STUDY, Case("point", "oracle", STUDY.plant(0.45), 100), Wear(0.75, 1)).plant
    assert smallest_feasible(STUDY, small.duration_h) <= small.battery_ratio == 0.4


@pytest.mark.parametrize(
    ("degradation", "kink", "overstated_mwh"),
    [
        (0, 0.88, [0, 0, 0, 0]),  # The kink is at a capacity that is solved.
        (0.01, 0.88, [0, 0, 0, 0]),
        # The line from 0 MWh at 100 % to 24 at 88 % gives 3, 9, 15, 21 for the true 0, 0, 6, 18.
        (0, 0.94, [3, 9, 9, 3]),
    ],
)
def test_later_years_pay_for_the_peak_that_the_worn_plant_misses(
    ledger, degradation, kink, overstated_mwh
):
    def settled(capacity, pv, error_mwh=0):
        """The peak is met down to the share `kink` of the capacity."""
        missed = 10 + 400 * np.maximum(kink - capacity, 0) + 50 * (1 - pv) + error_mwh
        return year(export=1000 + 100 * capacity + 400 * pv, peak=100 * capacity, penalised=missed)

    changes = AGEING | OBLIGED | {"economics.pv_degradation": degradation}
    case = ledger.add([settled(1, 1)], changes)
    links = [
        wear._asdict() | {"worn_case_id": ledger.add([settled(*wear[:2])], changes)}
        for wear in wear_states(STUDY.changed(changes))
    ]
    ledger.database.append("results.worn_cases", links, study="plant", case_id=case)
    ledger.refresh()
    flows = ledger.rows("intermediate.annual_cash_flows", case, "year")[1:]
    age = np.arange(20)
    errors = np.pad(overstated_mwh, (0, 6))[age % 10]  # in the first four years of each battery
    expected = settled(1 - 0.3 * (age % 10 + 0.5) / 10, (1 - degradation) ** age, errors)
    for column in ("export_mwh", "paid_mwh", "revenue_eur", "penalty_eur"):
        assert flows[column].to_numpy() == approx(expected[column]), column
