"""What the advice says of given marts. Each test's changes to them are rolled back."""

import re
import shutil
from contextlib import closing
from pathlib import Path

import pytest

from capfirm.cli.summary import summarise, summarise_sensitivity
from capfirm.presentation.advice import advice
from capfirm.warehouse.database import Database
from capfirm.warehouse.reader import reading

SOUND = """
UPDATE marts.bid SET
    break_even_eur_per_mwh = 40, is_confirmed = true, is_loss_making = false, limits = [],
    planner_knows_pv = false, controller_knows_pv = false, is_fitted_in_sample = false,
    seasonal_bias = 0.01, missing_seasons = NULL, aged_min_ratio = 0;
UPDATE results.assumptions SET pv_capex_eur_per_kw = 600, battery_capex_eur_per_kwh = 200;
UPDATE marts.risk SET
    export_p50_mwh = 1500, export_p90_mwh = 1400, win_share = 0.5, extra_battery_share = 0,
    break_even_p50_eur_per_mwh = if(is_best, 40, 41), break_even_p90_eur_per_mwh = 42;
"""


@pytest.fixture(scope="module")
def advised(sized, tmp_path_factory):
    """The advice on a bid with nothing against it, after some SQL."""
    folder = tmp_path_factory.mktemp("advice")
    database = Database(shutil.copy(sized[1], folder), writable=True, spill=folder / "spill")
    database.execute(SOUND)

    def after(*changes):
        try:
            database.execute("; ".join(["BEGIN", *changes]))
            return advice(database, "plant")
        finally:
            database.execute("ROLLBACK")

    yield after
    database.close()


def bid_with(columns):
    return f"UPDATE marts.bid SET {columns}"


def settings_with(keys):
    return f"UPDATE meta.runs SET settings = json_merge_patch(settings, '{keys}')"


def test_a_sound_bid_has_one_size_one_price_and_no_caution(advised):
    said = advised()
    assert re.fullmatch(
        r"Build 1,000 kW of PV and a battery of ([\d,]+) kWh \(\1 kW\), "
        r"and bid at least 40.0 €/MWh.",
        said.headline,
    )
    assert said.cautions == said.remedies == []
    assert re.findall(r"[\d.]+ €/MWh(?: more)?|\d kWh(?! per)", " ".join(said.details)) == [
        "2.0 €/MWh more"
    ]


@pytest.mark.parametrize(("bias", "words"), [(0.23, "23 % higher"), (-0.031, "3 % lower")])
def test_uneven_seasons_are_named(advised, bias, words):
    said = advised(bid_with(f"seasonal_bias = {bias}, short_seasons = 'December to February'"))
    [caution], [remedy] = said.cautions, said.remedies
    assert "December to February" in caution and words in caution
    assert 'annualisation = "seasons"' in remedy


@pytest.mark.parametrize(("forecast", "cautions"), [("null", 1), ('{"power": "ahead"}', 0)])
def test_modelled_wind_is_a_perfect_forecast_unless_it_has_its_own(advised, forecast, cautions):
    wind = f'{{"wind": {{"from_weather": true, "forecast": {forecast}}}}}'
    said = advised(settings_with(wind), bid_with("wind_oversizing = 1"))
    assert sum("wind output is modelled" in caution for caution in said.cautions) == cautions


def test_a_price_that_loses_money_says_so_in_the_headline(advised):
    said = advised(bid_with("is_loss_making = true, bid_cash_flow_break_even_eur_per_mwh = 48.3"))
    assert said.headline.endswith("At that price the cash flow loses money.")
    assert "8.3 €/MWh more" in said.cautions[0]


def test_a_dominated_size_is_flagged_on_any_basis_and_not_advised_if_it_wins_by_rounding(advised):
    beaten = (
        "UPDATE marts.risk SET break_even_p50_eur_per_mwh = 39.9, break_even_p90_eur_per_mwh = 41 "
        "WHERE NOT is_best"
    )
    said = advised(beaten)
    assert "do not bid" in said.headline and "Build" not in said.headline
    assert 'bid.size_by = "npv"' in said.remedies[0]
    by_cash = advised(beaten, bid_with("size_by = 'npv'"))
    assert by_cash.headline.startswith("Build")
    assert "another plant is cheaper at both P50 and P90" in by_cash.cautions[0]
    assert advised(beaten.replace("39.9", "40.1"), bid_with("size_by = 'npv'")).cautions == []


def test_only_the_remedies_that_apply_are_given(advised):
    said = advised(
        bid_with("controller_knows_pv = true, limits = ['tender_power', 'min_duration', 'max_pv']")
    )
    assert said.cautions[1] == "The answer lies on a bound: the most PV considered."
    assert said.details[-1].endswith("the least power that the tender admits.")
    assert said.remedies[0] == 'Set dispatch.controllers = ["rolling"].'
    assert re.findall(r"bid\.\w+", said.remedies[1]) == [
        "bid.max_pv_oversizing",
        "bid.pv_oversizings",
    ]


def test_no_battery_and_no_wind_are_answers(advised):
    said = advised(
        bid_with("battery_kwh = 0, battery_ratio = 0, limits = ['no_battery']"),
        settings_with('{"wind": {"power": "farm"}}'),
        "UPDATE results.assumptions SET wind_capex_eur_per_kw = 1000",
    )
    assert said.headline.startswith("Build 1,000 kW of PV, no wind and no battery, and bid")
    assert said.cautions == said.remedies == []


@pytest.mark.parametrize(("days", "cautions"), [(365, 0), (340, 1), (200, 1)])
def test_less_than_a_year_of_wind_is_flagged(advised, days, cautions):
    """340 days from New Year leave December only six."""
    said = advised(
        bid_with("wind_oversizing = 1"),
        "DELETE FROM results.days",
        "INSERT INTO results.days (study, day, is_simulated) "
        f"SELECT 'plant', DATE '2021-01-01' + range::INTEGER, true FROM range({days})",
    )
    assert sum("Less than a year of wind" in caution for caution in said.cautions) == cautions


@pytest.mark.parametrize(("uncertainty", "words"), [(0, "only the weather"), (0.05, "of 5.0 %")])
def test_a_p90_says_what_it_covers(advised, uncertainty, words):
    said = advised(f"UPDATE results.assumptions SET yield_uncertainty = {uncertainty}")
    [risk] = (detail for detail in said.details if "P90" in detail)
    assert words in risk


@pytest.mark.parametrize(
    ("alternative", "price", "words"),
    [
        ("worst_peak", 46.5, "worst peak hours (02:00-06:00), this plant needs 46.5 €/MWh (+6.5)"),
        ("worst_peak", 40, "that were tried need a higher price than 02:00-06:00"),
        ("worst_peak", "NULL", "no price pays"),
        ("perfect_foresight", 36, "would have claimed 36.0 €/MWh (−4.0)"),
    ],
)
def test_another_price_is_given_beside_the_bid(advised, alternative, price, words):
    said = advised(
        "INSERT INTO results.alternatives BY NAME SELECT 'plant' AS study, 1 AS case_id, "
        "true AS is_confirmed, "
        f"'{alternative}' AS alternative, ['02:00-06:00'] AS peak_windows, "
        f"{price} AS break_even_eur_per_mwh"
    )
    assert words in " ".join(said.details)


def test_a_worn_battery_that_is_too_small_and_one_near_a_replacement_are_flagged(advised):
    said = advised(
        bid_with("aged_min_ratio = 1.2"), "UPDATE marts.risk SET extra_battery_share = 0.3"
    )
    assert "one more replacement: it does in 30 %" in said.cautions[0]
    assert said.remedies == ["Set bid.min_ratio = 1.2."]


@pytest.mark.parametrize(("is_proven", "words"), [(True, "No other size"), (False, "not a bound")])
def test_the_distance_from_the_best_is_called_a_bound_only_where_it_is(advised, is_proven, words):
    said = advised(bid_with(f"gap_eur_per_mwh = 0.2, is_gap_proven = {is_proven}"))
    assert words in said.details[-1] and "0.2 €/MWh" in said.details[-1]


FINANCED = "UPDATE results.assumptions SET is_financed = true, equity_irr = 0.1, min_dscr = 1.25"


@pytest.mark.parametrize(
    ("binding", "words"), [("equity_irr", "The equity IRR binds"), ("min_dscr", "The DSCR binds")]
)
def test_a_financed_bid_is_in_the_lenders_terms(advised, binding, words):
    said = advised(
        FINANCED,
        bid_with(f"binding = '{binding}'"),
        bid_with("bid_equity_irr = 0.11, bid_min_dscr = 1.3, bid_debt_eur = 7e5"),
        "UPDATE marts.risk SET equity_irr_p50 = 0.109, equity_irr_p90 = 0.092, "
        "min_dscr_p50 = 1.29, min_dscr_p90 = 1.21",
    )
    assert said.details[0].startswith(words)
    assert "equity IRR 11.0 %, lowest DSCR 1.30 on 700,000 €" in said.details[1]
    assert "equity IRR 10.9 % and 9.2 %; lowest DSCR 1.29 and 1.21" in said.details[3]

    unreached = advised(FINANCED, bid_with(f"binding = '{binding}', break_even_eur_per_mwh = NULL"))
    assert unreached.headline.startswith("No price")
    assert f"Lower finance.{binding}" in unreached.remedies[0]


def test_a_short_study_on_default_costs_quotes_no_risk_and_disowns_the_costs(sized):
    with reading(sized[1]) as database:
        printed = summarise(database, "plant")
    assert "cannot be judged from 8" in printed and not re.search("P90|resampled", printed)
    assert "default figures, not your own" in printed


def test_the_papers_example_ends_with_the_papers_answer(sized):
    with reading(sized[1]) as database:
        printed = summarise(database, "plant", is_paper=True)
    assert printed.startswith("Best ratio") and "--example bid" in printed.splitlines()[-1]
    assert "Build" not in printed


def test_an_indian_bid_is_in_rupees_and_says_what_is_missing(financed):
    with reading(financed) as database:
        study, price = database.rows("SELECT study, break_even_eur_per_mwh FROM marts.bid")[0]
        printed = summarise(database, study)
    assert f"bid at least {price / 10:.2f} ₹/kWh" in printed and "€" not in printed
    for words in ("placeholders, not your own", "deviation charges are missing", "leaves out"):
        assert words in printed
    assert "walk-forward" not in printed


def test_the_sensitivity_is_in_rupees_however_its_key_was_written(financed, tmp_path):
    trials = [
        {"setting": "economics.pv_capex_eur_per_kw", "base_value": "350", "value": "400"},
        {"setting": "economics.pv_capex_inr_per_kw", "base_value": "35000", "value": "40000"},
    ]
    prices = {"break_even_eur_per_mwh": 66.4, "break_even_change_eur_per_mwh": 4.0}
    copy = Path(shutil.copy(financed, tmp_path))
    with closing(Database(copy, writable=True, spill=tmp_path / "spill")) as database:
        study = database.value("SELECT study FROM marts.bid")
        database.append("marts.sensitivity", trials, study=study, **prices)
        *_, first, second = summarise_sensitivity(database, study).splitlines()
    expected = ["economics.pv_capex_inr_per_kw", "35000", "40000", "6.64", "+0.40", "estimated"]
    assert first.split() == second.split() == expected
