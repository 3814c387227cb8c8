"""Which battery and price a day is nominated for."""

from dataclasses import astuple
from types import SimpleNamespace

import pytest

from capfirm.core.errors import InputError
from capfirm.operation.choosing import choose_terms
from capfirm.settings.load import load_study
from tests.plant import write_study

BID = {
    "battery_ratio": 1.4,
    "break_even_eur_per_mwh": 39.3,
    "duration_h": 2.0,
    "pv_oversizing": 1.5,
    "planner": "point",
}
SEARCH = {"search": True}
MARKED = {"price_is_placeholder": True}
PLACEHOLDER_COSTS = {"economics": {"placeholders": True}}
RUPEES = {"currency": {"code": "INR", "per_eur": 100}}


@pytest.fixture
def terms_of(tmp_path):
    def choose(bids=(BID,), ratio=None, **sections):
        warehouse = SimpleNamespace(records=lambda *_: list(bids))
        return choose_terms(warehouse, load_study(write_study(tmp_path, **sections)), ratio)[0]

    return choose


@pytest.mark.parametrize(
    ("price", "sections", "expected"),
    [
        (100, {"bid": SEARCH}, 100),
        (30, {"bid": SEARCH} | RUPEES, 30),
        (100, {"bid": None}, 100),
        (85, {"grid": MARKED}, 39.3),
        (100, {"grid": MARKED, "operation": {"price_eur_per_mwh": 70}}, 70),
        (100, {"bid": SEARCH} | PLACEHOLDER_COSTS, 39.3),
        (100, {"bid": SEARCH, "grid": {"price_is_placeholder": False}} | PLACEHOLDER_COSTS, 100),
    ],
)
def test_the_grid_s_price_is_the_contract_s_unless_it_is_marked(
    terms_of, price, sections, expected
):
    grid = {"prices_eur_per_mwh": [price]} | sections.get("grid", {})
    terms = terms_of(**sections | {"grid": grid})
    assert terms.price_eur_per_mwh == expected


def test_an_unsized_draft_asks_for_the_price_in_its_currency(terms_of):
    with pytest.raises(InputError, match=r"--price.*\n.*\n  price_inr_per_mwh"):
        terms_of(bids=(), ratio=1, grid=MARKED, **RUPEES)


@pytest.mark.parametrize(
    ("ratio", "sections", "plant"),
    [
        (None, {}, (1.4, 2, 1.5)),
        (None, {"grid": {"battery_ratios": [2]}, "battery": {"duration_h": 4}}, (2, 2, 1.5)),
        (None, {"grid": {"battery_ratios": [2]} | MARKED}, (1.4, 2, 1.5)),
        (1.4, {"battery": {"duration_h": 4}}, (1.4, 2, 1.5)),
        (2, {"battery": {"duration_h": 4}}, (2, 4, 1.5)),
        (2, {"bid": SEARCH}, (2, 1, 1)),
    ],
)
def test_the_duration_and_oversizing_are_those_that_were_searched(terms_of, ratio, sections, plant):
    searched = {"bid": SEARCH | {"durations_h": [2], "max_pv_oversizing": 2}}
    terms = terms_of(ratio=ratio, **searched | sections)
    assert astuple(terms.plant)[:3] == plant


@pytest.mark.parametrize("ratio", [None, 2])
@pytest.mark.parametrize(("given", "expected"), [("auto", 0.6), (0.3, 0.3), (None, 0.1)])
def test_only_a_searched_charge_at_midnight_is_the_bid_s(terms_of, ratio, given, expected):
    terms = terms_of(
        [BID | {"soc_initial": 0.6}], ratio, battery={"soc_initial": given}, bid=SEARCH
    )
    assert terms.plant.soc_initial == expected


def test_a_hybrid_takes_all_its_searched_sizes_from_the_bid(terms_of):
    bid = BID | {"pv_oversizing": 0.0, "wind_oversizing": 2.5, "soc_initial": 0.6}
    ranges = {"min_pv_oversizing": 0, "max_wind_oversizing": 3}
    terms = terms_of(
        [bid],
        ratio=1.4,
        wind={"path": "data.csv", "power": "wind"},
        battery={"soc_initial": "auto"},
        tender={"preset": "cerc-dsm-2024"},
        bid=SEARCH | ranges,
    )
    assert (astuple(terms.plant), terms.generators) == ((1.4, 1, 0, 2.5, 0.6), ("wind",))


def test_a_battery_below_the_tender_s_least_power_is_refused(terms_of):
    with pytest.raises(InputError, match=r"tender\.min_storage_kw_per_kw = 0\.6"):
        terms_of(ratio=0.5, tender={"min_storage_kw_per_kw": 0.6})
