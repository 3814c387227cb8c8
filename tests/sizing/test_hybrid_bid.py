"""Bids with all five sizes free, against the optima of an independent linear programme."""

import json
from datetime import datetime, timedelta
from pathlib import Path

import polars as pl
import pytest
from pytest import approx

from capfirm import InputError
from capfirm.preparation.preflight import refuse_impossible
from capfirm.simulation.setups import BASE, Case
from capfirm.sizing.estimates import Estimator
from capfirm.sizing.trials import try_cases
from tests.plant import write_study
from tests.sizing.ledger import STUDY
from tests.sizing.sizer import bid_of, mart, sizer
from tests.wind_farm import WIND, hybrid_measurements

PLANTS = json.loads((Path(__file__).parents[1] / "reference/supply_cases.json").read_text())[
    "plants"
]
FIVE_SIZES = {
    "bid.search": True, "bid.max_ratio": 20, "bid.min_duration_h": 1, "bid.max_duration_h": 12,
    "bid.min_pv_oversizing": 0, "bid.max_pv_oversizing": 6, "bid.min_wind_oversizing": 0,
    "bid.max_wind_oversizing": 4, "battery.soc_initial": "auto", "grid.battery_ratios": [2],
}  # fmt: skip


def keys_of(case):
    sections = {section: case[section] for section in ("tender", "economics", "market")}
    return {
        f"{name}.{key}": value for name, keys in sections.items() for key, value in keys.items()
    }


@pytest.fixture(scope="module")
def reference_site(tmp_path_factory):
    start, hours = datetime.fromisoformat(PLANTS["start"]), range(len(PLANTS["pv_per_kw"]))
    data = pl.DataFrame(
        {
            "time": [start + timedelta(hours=hour) for hour in hours],
            "power": 1000 * pl.Series(PLANTS["pv_per_kw"]),
            "wind": 1000 * pl.Series(PLANTS["wind_per_kw"]),
        }
    )
    first = PLANTS["cases"][0]
    study = write_study(
        tmp_path_factory.mktemp("reference"),
        data,
        site={"latitude": 23, "longitude": 0, "timezone": "UTC"},
        wind=WIND,
        weather=None,
        tender=first["tender"],
        market=first["market"],
        battery={"cycle_life": 1e6},  # one battery for life
        dispatch={"planners": ["perfect"]},
    )
    with sizer(study) as sized:
        yield sized


@pytest.mark.parametrize(
    "case",
    [
        PLANTS["cases"][0],
        *(pytest.param(case, marks=pytest.mark.system) for case in PLANTS["cases"][1:]),
    ],
    ids=lambda case: case["name"],
)
def test_the_bid_is_that_of_the_linear_programme(reference_site, case):
    bid, best = bid_of(reference_site(keys_of(case) | FIVE_SIZES)), case["best"]
    assert bid["is_confirmed"]
    assert bid["break_even_eur_per_mwh"] == approx(best["price_eur_per_mwh"], rel=0.005)
    assert bid["wind_oversizing"] == approx(best["wind_oversizing"], abs=0.1)
    assert (bid["wind_oversizing"] == 0) == (best["wind_oversizing"] == 0)
    assert bid["limits"] == []


@pytest.mark.system
def test_where_the_market_alone_pays_the_search_ends_at_the_lowest_price(reference_site):
    cheap = {"economics.wind_capex_eur_per_kw": 100, "market.capture": 1}
    bid = bid_of(reference_site(keys_of(PLANTS["cases"][2]) | FIVE_SIZES | cheap))
    assert bid["break_even_eur_per_mwh"] == 1 and bid["net_eur_per_mwh"] > 0


def test_the_quick_estimate_follows_the_contract_as_the_sql_does(reference_site):
    peak = {"hours": "peak", "due": 1, "shortfall_multiple": 1.5, "allowance": 0.1}
    terms = {
        "tender.supply": [{"offtake": 0.2}, peak],
        "tender.purchase_max": 0.05,
        "tender.yearly_min": 0.4,
        "tender.yearly_shortfall_multiple": 0.5,
        "economics.availability": 0.97,
        "grid.battery_ratios": [1],
    }
    simulator = reference_site(keys_of(PLANTS["cases"][2]) | terms)
    [year] = mart(simulator, "sizing").to_dicts()
    assert min(year[f"{name}_eur"] for name in ("purchase", "shortfall", "yearly_shortfall")) > 0
    case = Case("perfect", "oracle", simulator.run.study.plant(1), 100.0)
    [trial] = try_cases(simulator, [case])
    estimate = Estimator(simulator, BASE, is_bid=True).quick(case)
    assert estimate.price == approx(trial.break_even, rel=1e-4)


def test_the_worst_peak_costs_more_and_perfect_foresight_claims_less(tmp_path):
    calm_at_dawn = pl.col("wind") * pl.col("time").dt.hour().is_between(1, 2).not_()
    data = hybrid_measurements(days=6).with_columns(calm_at_dawn)
    tender = PLANTS["cases"][2]["tender"] | {
        "period_minutes": 15,
        "peak_windows": ["19:00-21:00"],  # when the sun still shines
        "peak_choice": ["00:00-06:00", "19:00-24:00"],
    }
    sections = {"tender": tender, "dispatch": {"planners": ["point"]}, "bid": {"search": True}}
    with sizer(write_study(tmp_path, data, wind=WIND, **sections)) as sized:
        simulator = sized({"grid.battery_ratios": [2], "battery.soc_initial": "auto"})
        price = bid_of(simulator)["break_even_eur_per_mwh"]
        foresight, worst = mart(simulator, "bid_alternatives").to_dicts()
    assert worst["peak_windows"] == ["03:00-05:00"]  # on the site's clock
    assert foresight["break_even_eur_per_mwh"] < price < worst["break_even_eur_per_mwh"]


def test_sizes_that_cannot_be_searched_are_refused():
    with pytest.raises(InputError, match=r"bid.max_wind_oversizing sizes a .* Add \[wind\]"):
        refuse_impossible(STUDY.changed({"bid.max_wind_oversizing": 2}))
    with pytest.raises(ValueError, match='"auto" needs the search'):
        STUDY.changed({"battery.soc_initial": "auto", "bid.search": False})
