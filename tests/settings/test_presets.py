"""The presets hold the rules of their sources, worked out here by hand."""

import numpy as np
import pytest

from capfirm.settings.presets import PRESETS
from capfirm.settings.tender import Tender

HOURS = 60 * np.arange(24)


def test_the_assured_peak_buys_four_hours_and_forgives_a_tenth():
    tender = Tender(preset="seci-assured-peak-2026")
    terms = tender.period_terms(1, HOURS)
    assert terms.due.tolist() == terms.offtake.tolist() == [0] * 19 + [1] * 4 + [0]
    assert set(terms.shortfall_multiple[19:23]) == {1.5} and set(terms.allowance[19:23]) == {0.1}
    assert tender.purchase_max == 0.05


def test_round_the_clock_has_three_floors_and_a_ceiling_by_day():
    tender = Tender(preset="seci-round-the-clock-2026")
    terms = tender.period_terms(7, HOURS)
    assert terms.due.tolist() == [0.7] * 8 + [0.5] * 10 + [0.9] * 6
    assert terms.offtake.tolist() == [1] * 8 + [0.6] * 10 + [1] * 6
    assert set(terms.shortfall_multiple) == {1.5} and not terms.allowance.any()
    assert tender.purchase_max == 0.05


@pytest.mark.parametrize("preset", ["seci-assured-peak-2026", "seci-round-the-clock-2026"])
def test_what_is_due_follows_a_peak_that_the_buyer_moves_before_dawn(preset):
    tender = Tender(preset=preset)
    before, after = (t.period_terms(1, HOURS) for t in (tender, tender.with_peak(["02:00-06:00"])))
    assert set(after.due[2:6]) == {before.due[20]} and after.due[20] == before.due[2]


@pytest.mark.parametrize(
    ("preset", "short", "excess"),
    [
        # 50 of 100 MW are engaged, and the plant is 20 MW off. The charge is in MW at the price.
        ("cerc-dsm-2024", 0.1 * 5 + 10, 0.1 * 5 + 10),
        ("cerc-dsm-2024-wind", 0.1 * 5 + 5, 0.1 * 5 + 5),
        ("cerc-dsm-2027", 0.5 * 15, 15),
        ("seci-round-the-clock-2026", 0.1 * 2.5 + 15, 0.1 * 2.5 + 15),
    ],
)
def test_the_charge_for_a_deviation(preset, short, excess):
    tender = Tender(preset=preset)
    base_mw = 100 * tender.capacity_weight + 50 * (1 - tender.capacity_weight)
    charges = [
        sum(hinge.linear * max(20 - hinge.beyond * base_mw, 0) for hinge in hinges)
        for hinges in (tender.hinges, tender.over_hinges)
    ]
    assert charges == pytest.approx([short, excess])


def test_released_presets_keep_the_first_year_of_the_deviation_rule():
    for preset in ("cerc-dsm-2024", "seci-solar-storage-2025"):
        assert PRESETS[preset].rules["capacity_weight"] == 1
