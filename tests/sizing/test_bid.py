"""The bid and its sensitivity, on real solves of the made-up plant."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal
from pytest import approx

from capfirm import InputError
from capfirm.cli import main
from capfirm.operation.choosing import wear_cost
from capfirm.preparation.preflight import refuse_impossible
from capfirm.sizing.variations import variations_of, vary_bid
from capfirm.warehouse import models
from capfirm.warehouse.studies import collect_garbage
from tests.plant import broken_keys, measurements, table, write_study
from tests.sizing.ledger import STUDY
from tests.sizing.sizer import bid_of, mart, sizer

SEARCH = {"bid.search": True}
AUTO = {"dispatch.wear_cost_eur_per_mwh": "auto"}
FINANCED = {
    "finance.equity_irr": 0.1,
    "economics.battery_capex_eur_per_kw": 300,
    "economics.battery_capex_eur_per_kwh": 500,
    "battery.end_of_life_capacity": 0.7,
}


def _sizer(folder, days):
    return sizer(write_study(folder, measurements(days=days), dispatch={"planners": ["point"]}))


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    """Sizes the plant with some keys changed, and gives the simulator. Solves are shared."""
    with _sizer(tmp_path_factory.mktemp("bid"), days=8) as sized:
        yield sized


@pytest.fixture(scope="module")
def season(tmp_path_factory):
    """The same on enough days for a sample of them, and for the risk."""
    with _sizer(tmp_path_factory.mktemp("season"), days=70) as sized:
        yield sized


def at(ratios, price):
    return {"grid.battery_ratios": ratios, "grid.prices_eur_per_mwh": [price]}


@pytest.mark.parametrize(
    ("wear", "step"),
    [({}, 5), pytest.param(AUTO, 20, marks=pytest.mark.system)],
    ids=["free", "auto"],
)
def test_the_bid_pays_when_run_again_and_no_ratio_beats_it(plant, wear, step):
    searched = plant(SEARCH | wear)
    bid = bid_of(searched)
    assert bid["is_confirmed"] and bid["price_eur_per_mwh"] == bid["break_even_eur_per_mwh"]
    for name in ("sizing", "daily", "dispatch", "best_size"):
        assert set(mart(searched, name)["price_eur_per_mwh"]) == {100}

    ratios = sorted({bid["battery_ratio"], *(ratio / 100 for ratio in range(40, 101, step))})
    sweep = mart(plant(wear | at(ratios, bid["break_even_eur_per_mwh"])), "sizing")
    [again] = sweep.filter(battery_ratio=bid["battery_ratio"]).to_dicts()
    assert 0 <= bid["net_eur_per_mwh"] < 0.2
    assert (-0.1 if wear else 0) <= again["net_eur_per_mwh"] <= sweep["net_eur_per_mwh"].max() < 0.2


@pytest.mark.system
def test_a_financed_bid_chooses_the_power_and_holds_when_worn_and_at_risk(season):
    keys = FINANCED | {"tender.min_storage_kw_per_kw": 0.3}
    simulator = season(keys | SEARCH | {"bid.max_duration_h": 4})
    run, bid, risk = simulator.run, bid_of(simulator), mart(simulator, "risk")
    assert bid["is_confirmed"] and 0 <= bid["gap_eur_per_mwh"] < 1 and not bid["is_gap_proven"]
    assert bid["battery_ratio"] >= 0.395 / 0.7  # what a dark day takes, of what is left
    assert bid["battery_ratio"] / bid["duration_h"] == approx(0.3, abs=0.005)
    assert "tender_power" in bid["limits"]
    assert len(mart(simulator, "bid_daily")) == len(simulator.days)
    assert risk["win_share"].sum() == approx(1) and risk["is_best"].sum() == 1

    collect_garbage(run.database)
    models.rebuild(run.database)
    assert_frame_equal(mart(simulator, "risk"), risk)
    assert bid_of(simulator)["limits"] == bid["limits"] and broken_keys(run.database) == {}
    assert season(keys | SEARCH | {"bid.max_duration_h": 4}).run.days_solved == 0

    own_plant = {"battery.duration_h": bid["duration_h"]}
    again = season(keys | own_plant | at([bid["battery_ratio"]], bid["break_even_eur_per_mwh"]))
    assert bid_of(again)["is_confirmed"]


@pytest.mark.system
def test_the_grids_wear_costs_do_not_depend_on_the_financing(plant):
    keys = AUTO | at([1], 100)
    before = mart(plant(keys), "sizing")["wear_cost_eur_per_mwh"].item()
    financed = plant(keys | {"finance.equity_irr": 0.2})
    assert financed.run.days_solved == 0
    assert mart(financed, "sizing")["wear_cost_eur_per_mwh"].item() == before > 0


def test_a_target_that_no_price_reaches_leaves_the_bid_without_one(plant):
    dear = {"finance.equity_irr": 0.2, "economics.fixed_capex_eur": 1e9}
    bid = bid_of(plant(SEARCH | dear))
    assert bid["break_even_eur_per_mwh"] is None and not bid["is_confirmed"]


@pytest.mark.system
def test_the_only_plant_admitted_is_proven_best_with_worn_years_and_revisions(plant):
    rules = {
        "tender.peak_production_min": 0,
        "tender.peak_obligation": 0.3,
        "tender.peak_shortfall_multiple": 1.5,
        "tender.revision_times": ["10:00"],
        "battery.end_of_life_capacity": 0.7,
        "bid.size_by": "npv",
        "bid.min_ratio": 1,
    }
    bid = bid_of(plant(SEARCH | rules | at([1], 100)))
    assert bid["is_confirmed"] and bid["is_ageing_solved"]
    assert (bid["gap_eur_per_mwh"], bid["is_gap_proven"]) == (0, True)


def test_auto_beats_fixed_wear_costs_and_is_never_charged(plant):
    simulator = plant(AUTO)
    tuned, run = mart(simulator, "sizing"), simulator.run
    cost = tuned["wear_cost_eur_per_mwh"][0]
    assert wear_cost(run.database, run.study, "point", "oracle", 0.55, 90) == cost > 0
    steps = mart(simulator, "dispatch").filter(battery_ratio=0.5)
    short = (steps["engagement_kw"] - 50 - steps["grid_kw"]).clip(0)
    sold_kw = steps["grid_kw"] - short * (short + 200) / 1000  # less the penalty (5b)
    daily_eur = ((0.1 + 0.2 * steps["is_peak"]) * sold_kw).sum() / 4 / len(simulator.days)
    assert tuned["profit_eur"][0] == approx(365 * daily_eur)
    nets = {
        fixed: mart(plant({"dispatch.wear_cost_eur_per_mwh": fixed}), "sizing")["net_eur_per_mwh"]
        for fixed in (0, 160)
    }
    assert (tuned["net_eur_per_mwh"] > nets[0] + 1).all()
    assert all((tuned["net_eur_per_mwh"] > net - 0.15).all() for net in nets.values())


def test_without_the_search_the_bid_is_estimated_and_new_costs_solve_nothing(plant):
    before = bid_of(plant({}))
    dearer = plant({"economics.pv_capex_eur_per_kw": 900})
    after = bid_of(dearer)
    assert dearer.run.days_solved == 0 and not after["is_confirmed"]
    rise = 200_000 * (0.0802 + 0.01) / after["export_mwh"]
    assert after["break_even_eur_per_mwh"] - before["break_even_eur_per_mwh"] == approx(
        rise, rel=0.05
    )


def test_the_tenders_minimum_storage_bounds_the_search(plant):
    dear = {"economics.battery_capex_eur_per_kwh": 900, "tender.min_storage_kwh_per_kw": 0.63}
    simulator = plant(SEARCH | dear | {"battery.end_of_life_capacity": 0.6})
    bid = bid_of(simulator)
    assert (bid["battery_ratio"], bid["bound"]) == (0.63, "the tender's minimum storage")
    assert mart(simulator, "break_even").filter(~pl.col("is_admitted"))[
        "battery_ratio"
    ].to_list() == [0.5]


def test_no_battery_is_an_answer_where_the_tender_asks_for_none(plant):
    dear = {"tender.peak_windows": [], "economics.battery_capex_eur_per_kwh": 900}
    simulator = plant(SEARCH | dear)
    bid = bid_of(simulator)
    assert bid["battery_ratio"] == 0 and "no minimum storage" in bid["bound"]


@pytest.mark.system
def test_a_target_irr_is_met_to_a_tenth_of_a_euro(plant):
    ageing = {"battery.depth_exponent": 1.3, "battery.end_of_life_capacity": 0.8}
    keys = ageing | {"bid.target_irr": 0.09, "economics.residual_value_share": 1}
    simulator = plant(SEARCH | keys)
    bid = bid_of(simulator)
    assert 0.09 <= mart(simulator, "returns").filter("is_bid")["irr"].item() < 0.0905
    vary_bid(
        simulator, variations_of(simulator.run.study, {"bid.target_irr": [0.11]}, False), False
    )
    [dearer] = mart(simulator, "sensitivity").to_dicts()
    again = plant(keys | at([bid["battery_ratio"]], dearer["break_even_eur_per_mwh"]))
    assert mart(again, "returns")["irr"].item() == approx(0.11, abs=0.001)
    ratios = [ratio / 100 for ratio in range(40, 101, 10)]
    lower = plant(keys | at(ratios, bid["break_even_eur_per_mwh"] - 0.3))
    assert mart(lower, "returns")["irr"].max() < 0.09


def test_npv_prefers_a_larger_battery_than_net_per_mwh_does(plant):
    grid = at([0.5, 1], 100) | {"economics.battery_capex_eur_per_kwh": 270}
    assert mart(plant(grid), "best_size")["battery_ratio"].item() == 0.5
    assert mart(plant(grid | {"bid.size_by": "npv"}), "best_size")["battery_ratio"].item() == 1


def test_duration_and_oversizing_are_searched_too(plant):
    more = {"bid.durations_h": [4.0], "bid.pv_oversizings": [1.3]}
    simulator = plant(SEARCH | more | {"economics.battery_capex_eur_per_kwh": 900})
    bid = bid_of(simulator)
    assert (bid["duration_h"], bid["pv_oversizing"]) == (1, 1.3)
    assert bid["limits"] == ["dark_day", "min_duration", "max_pv"]
    assert "the largest PV oversizing considered" in bid["bound"]


def test_the_cash_flows_fade_costs_about_what_a_smaller_battery_loses(plant):
    faded = {"battery.end_of_life_capacity": 0.6, "battery.calendar_life_years": 1}
    simulator = plant(at([0.8, 1], 100) | faded)  # 20 % lost on average
    smaller, new = mart(simulator, "sizing").to_dicts()
    first_year = mart(simulator, "cash_flow").filter(battery_ratio=1, year=1)
    lost = new["revenue_eur"] - first_year["revenue_eur"].item()
    assert lost == approx(new["profit_eur"] - smaller["profit_eur"], rel=0.2)


def test_own_windows_and_tiers_are_planned_as_they_are_settled(plant):
    tiers = [{"beyond": 0.01, "price_multiple": 0.5}, {"beyond": 0.03, "price_multiple": 5}]
    rules = {
        "tender.peak_windows": ["06:00-07:00", "19:00-21:00"],
        "tender.deadband": 0.01,
        "tender.deviation_charges": tiers,
        "tender.over_delivery": "charged",
        "tender.ramp": 0.01,
    }
    simulator = plant(rules | at([1], 100) | {"dispatch.planners": ["perfect"]})
    daily, peak = mart(simulator, "daily"), mart(simulator, "dispatch").filter("is_peak")
    assert daily["penalty_eur"].sum() > 1
    assert daily["profit_eur"].to_list() == approx(daily["planned_profit_eur"].to_list(), rel=1e-4)
    assert set(peak["period_start"].dt.hour()) == {4, 17, 18}  # in UTC
    assert peak["grid_kw"].min() >= 150 - 1e-3


@pytest.mark.system
def test_sensitivity_solves_only_what_reaches_the_dispatch_and_equals_a_run(plant):
    vary = {
        "tender.deadband": [0.02],
        "economics.discount_rate": [0.08],
        "tender.preset": ["cre-zni-2019-no-peak"],
        "battery.duration_h": [4],
    }
    base = {"tender.ramp": 0.08}  # which no other test has solved
    simulator = plant(base)
    simulator.run.days_solved = 0
    vary_bid(simulator, variations_of(simulator.run.study, vary, False), resize=False)
    rows = {row["setting"]: row for row in mart(simulator, "sensitivity").to_dicts()}
    assert simulator.run.days_solved == 3 * len(simulator.days)
    assert [rows[setting]["is_resolved"] for setting in vary] == [True, False, True, True]
    assert rows["battery.duration_h"]["battery_ratio"] == 0.6
    assert rows["economics.discount_rate"]["break_even_change_eur_per_mwh"] > 5
    for setting, [value] in vary.items():
        again = plant(base | {setting: value} | at([rows[setting]["battery_ratio"]], 100))
        assert rows[setting]["net_eur_per_mwh"] == approx(
            mart(again, "sizing")["net_eur_per_mwh"][0]
        )
        assert mart(again, "sensitivity").is_empty()


@pytest.mark.system
def test_sensitivity_says_when_a_rule_tips_the_battery_into_a_replacement(plant, capsys):
    keys = at([1], 100) | {"tender.deadband": 0.1}
    cycles = mart(plant(keys), "sizing")["lifetime_cycles"].item()
    simulator = plant(keys | {"battery.cycle_life": cycles + 1})
    vary = {"tender.deadband": [0.05, 0.2], "battery.cycle_life": [1000]}
    vary_bid(simulator, variations_of(simulator.run.study, vary, False), resize=False)
    assert "Note: with tender.deadband = 0.05, this battery needs" in capsys.readouterr().err


@pytest.mark.system
def test_the_sensitivity_command_resizes(prefect_api, tmp_path, capsys):
    study = write_study(tmp_path, dispatch={"planners": ["point"]}, bid={"search": True})
    warehouse = tmp_path / "plant.duckdb"
    options = ["--vary", "tender.preset=cre-zni-2019-no-peak", "--resize", "--workers", "1"]
    assert main(["sensitivity", str(study), "--warehouse", str(warehouse), *options]) == 0
    assert "cre-zni-2019-no-peak" in capsys.readouterr().out
    [row] = table(warehouse, "FROM marts.sensitivity").to_dicts()
    assert row["is_confirmed"] and 0 <= row["net_eur_per_mwh"] < 0.2
    assert row["battery_ratio"] < 0.39  # which the peak minimum would forbid


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({"tender.deadbnad": [0.1]}, "Did you mean 'tender.deadband'"),
        ({"tender.period_minutes": [30]}, "cannot be varied"),
        ({"tender.deadband": [5]}, "With tender.deadband = 5.*It is a share"),
        ({"tender.deadband": 0.1}, "list of values"),
        ({"tender.production_min": [0.1]}, "no battery can meet"),
        ({"bid.target_irr": [0.1]}, "only in a bid by the cash flow"),
        ({}, "between 1 and"),
    ],
)
def test_bad_variations_are_refused(vary, message):
    with pytest.raises(InputError, match=message):
        variations_of(STUDY, vary, resize=False)


def test_the_usual_variations_leave_out_what_does_not_suit_the_study():
    tiers = {
        "tender.deadband": 0.01,
        "tender.deviation_charges": [{"beyond": 0.01, "price_multiple": 5}],
    }
    names = [
        v.name
        for v in variations_of(STUDY.changed(tiers | {"tender.peak_windows": []}), None, False)
    ]
    assert "tender.deadband = 0.005" in names
    assert not any("peak" in name for name in names)
    names = [v.name for v in variations_of(STUDY.changed({"bid.target_irr": 0.01}), None, False)]
    assert [name for name in names if "irr" in name or "rate" in name] == ["bid.target_irr = 0.03"]


@pytest.mark.parametrize(("first", "moved"), [(0.02, [0.01, 0.03]), (0.04, [0.04, 0.04])])
def test_a_charge_that_starts_at_the_band_moves_with_it(first, moved):
    tiers = [{"beyond": first, "price_multiple": 1}, {"beyond": 0.1, "price_multiple": 3}]
    study = STUDY.changed({"tender.deadband": 0.02, "tender.deviation_charges": tiers})
    varied = variations_of(study, {"tender.deadband": [0.01, 0.03]}, False)
    starts = [[hinge.beyond for hinge in each.study.tender.hinges] for each in varied]
    assert starts == [[start, 0.1] for start in moved]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"bid.durations_h": [20.0]}, "20 h needs a ratio of 3"),
        ({"bid.min_ratio": 3}, "the search ends at 2"),
        ({"tender.min_storage_kw_per_kw": 2.5}, "min_storage_kw_per_kw asks for a ratio of 2.5"),
        ({"tender.min_storage_kw_per_kw": 1, "bid.max_ratio": 0.9}, "tender.min_storage_kw_per_kw"),
        ({"tender.min_storage_kwh_per_kw": 1, "bid.max_ratio": 0.9}, "min_storage_kwh_per_kw"),
        (FINANCED | {"bid.max_ratio": 0.5}, "0.57, for battery.end_of_life_capacity"),
        ({"bid.min_duration_h": 2}, "Give bid.max_duration_h too"),
        ({"bid.search": False, "bid.min_ratio": 0.6, "bid.max_ratio": 0.7}, "none of grid"),
    ],
)
def test_a_search_without_room_is_refused_before_any_solve(changes, message):
    with pytest.raises(InputError, match=message):
        refuse_impossible(STUDY.changed(changes))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"bid.durations_h": [2], "bid.max_duration_h": 4}, "Keep one of them"),
        ({"bid.min_pv_oversizing": 2, "bid.max_pv_oversizing": 1}, "Swap them"),
        ({"bid.search": False, "bid.max_pv_oversizing": 2}, "would need the search"),
    ],
)
def test_ranges_that_contradict_other_keys_are_refused(changes, message):
    with pytest.raises(ValueError, match=message):
        STUDY.changed(changes)
