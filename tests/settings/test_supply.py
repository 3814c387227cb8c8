"""`[[tender.supply]]`: the terms that it gives each period, and what it refuses."""

import re

import numpy as np
import pytest
from pydantic import ValidationError

from capfirm.settings.load import describe_mistakes
from capfirm.settings.study import Study
from capfirm.settings.tender import Tender

HOURS = 60 * np.arange(24)
CERC = {"preset": "cerc-dsm-2024", "peak_windows": ["19:00-23:00"]}
NIGHT = CERC | {"peak_choice": ["18:00-24:00", "00:00-10:00"]}


def test_a_later_entry_replaces_an_earlier_one_in_its_hours_and_months():
    supply = [
        {"hours": ["06:00-24:00"], "due": 0.7, "shortfall_multiple": 1.5, "allowance": 0.1},
        {"hours": "peak", "months": [6], "due": [h / 100 for h in range(24)], "offtake": 0.5},
    ]
    minute = np.array([5 * 60 + 45, 6 * 60, 19 * 60, 22 * 60 + 45, 23 * 60])
    terms = Tender(**CERC, supply=supply).period_terms(np.array([[5], [6]]), minute)
    assert terms.is_peak.tolist() == [[False, False, True, True, False]] * 2
    assert terms.entry.tolist() == [[-1, 0, 0, 0, 0], [-1, 0, 1, 1, 0]]
    assert terms.due.tolist() == [[0, 0.7, 0.7, 0.7, 0.7], [0, 0.7, 0.19, 0.22, 0.7]]
    assert terms.offtake.tolist() == [[1] * 5, [1, 1, 0.5, 0.5, 1]]
    assert terms.shortfall_multiple[1].tolist() == [0, 1.5, 0, 0, 1.5]
    assert terms.allowance[1].tolist() == [0, 0.1, 0, 0, 0.1]


def test_a_peak_obligation_is_one_entry_and_alone_limits_no_offtake():
    short = Tender(**CERC, peak_obligation=0.5, peak_shortfall_multiple=1.5)
    long = Tender(**CERC, supply=[{"hours": "peak", "due": 0.5, "shortfall_multiple": 1.5}])
    assert short.supply_entries == long.supply_entries
    assert short.period_terms(1, HOURS).due.tolist() == [0] * 19 + [0.5] * 4 + [0]
    assert np.isinf(short.period_terms(1, HOURS).offtake).all()


def test_entries_survive_being_stored():
    tender = Tender(**CERC, supply=[{"offtake": [0, 1]}, {"hours": "peak", "due": 1}])
    assert Tender.model_validate_json(tender.model_dump_json()) == tender


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"supply": [{"due": 0.7, "offtake": 0.6}]}, r"1\).due is 0.7 at 00:00.*raise offtake"),
        ({"supply": [{}, {"due": [0, 1], "offtake": 0.5}]}, r"2\).due is 1 at 12:00"),
        ({"supply": [{"due": 1.2, "offtake": 1.2}]}, "raise tender.production_max"),
        ({"supply": [{"due": [0.5] * 23}]}, "due has 23 values.*each hour or period"),
        ({"supply": [{"offtake": []}]}, "offtake has 0 values"),
        ({"supply": [{"due": [0.5] * 96}], "period_minutes": 60}, "96 values.*24 periods"),
        ({"supply": [{"due": 90}]}, r"tender.supply \(item 1\).due: 90 should be less"),
        ({"supply": [{"hours": "08:00-18:00"}]}, r'hours: .* hours = \["08:00-18:00"\]'),
        ({"supply": [{"hours": ["22:00-06:00"]}]}, "hours.*crosses midnight"),
        ({"supply": [{"hours": ["08:10-18:00"]}]}, "hours: '08:10-18:00' cuts a 15-minute"),
        ({"supply": [{"hours": "peak"}], "peak_windows": []}, "Give peak_windows"),
        ({"supply": [{"months": [0]}]}, "months"),
        ({"supply": [{"allowance": 10}]}, "allowance.*0.05 means 5 %"),
        ({"supply": [{"offtake": 0}], "peak_obligation": 1}, "Set peak_obligation = 0"),
        ({"yearly_min": 0.5, "yearly_max": 0.4}, "yearly_min.*Swap"),
        ({"peak_choice": ["19:00-21:00"]}, "Widen peak_choice"),
    ],
)
def test_bad_input_names_the_key_and_the_remedy(keys, message):
    with pytest.raises(ValidationError) as refusal:
        Study.model_validate({"tender": CERC | keys})
    assert re.search(message, describe_mistakes(refusal.value))


def test_the_buyer_s_peak_hours_move_the_entry_that_follows_them():
    tender = Tender(**NIGHT, supply=[{"hours": "peak", "due": 1}])
    picked = tender.with_peak(["05:00-07:00", "20:00-22:00"])
    assert np.flatnonzero(picked.period_terms(1, HOURS).due).tolist() == [5, 6, 20, 21]
    with pytest.raises(ValueError, match=r"17:00-18:00 lie outside tender\.peak_choice"):
        tender.with_peak(["17:00-21:00"])


def test_the_worst_peak_has_the_least_generation_and_comes_longest_after_the_sun():
    sun = np.array([0] * 6 + [0.5] * 12 + [0] * 6)
    wind = np.where(np.isin(np.arange(24), [0, 19, 20, 23]), 0.1, 0.3)
    assert Tender(**NIGHT).with_worst_peak(sun).peak_windows == ("02:00-06:00",)
    worst = Tender(**NIGHT).with_worst_peak(sun + wind)
    assert worst.peak_windows == ("00:00-01:00", "19:00-21:00", "23:00-24:00")
    assert Tender(**CERC).with_worst_peak(sun) == Tender(**CERC)
