"""The charts show the marts' figures, and say why when they cannot."""

from datetime import date
from xml.etree import ElementTree

import pytest

from capfirm import InputError, charts
from capfirm.presentation import terms, words
from capfirm.presentation.charts.catalogue import CHARTS
from capfirm.presentation.money import Money
from capfirm.presentation.source import spread
from capfirm.warehouse import models
from capfirm.warehouse.writer import writing
from tests.plant import table

NEED_DEBT_OR_SUPPLY = {"dscr", "fulfilment", "hard_week", "revenue"}


def rows_of(chart):
    return [row for rows in chart.to_dict()["datasets"].values() for row in rows]


def texts_of(svg):
    elements = ElementTree.parse(svg).iter("{http://www.w3.org/2000/svg}text")
    return [" ".join(element.itertext()) for element in elements]


def test_every_chart_is_public():
    assert sorted(CHARTS) == charts.__all__


@pytest.mark.parametrize("name", sorted({*charts.__all__} - NEED_DEBT_OR_SUPPLY))
@pytest.mark.system
def test_a_chart_is_valid_altair_and_saves_offline(name, reported, tmp_path):
    chart = getattr(charts, name)(warehouse=reported.warehouse, study=reported.name)
    chart.save(tmp_path / "chart.svg")
    assert chart.title.text in texts_of(tmp_path / "chart.svg")
    assert texts_of(tmp_path / "chart.svg") == texts_of(reported.charts / f"{name}.svg")
    assert (reported.charts / f"{name}.png").read_bytes().startswith(b"\x89PNG")


def test_net_has_a_cell_for_every_case_and_a_line_between_loss_and_gain(reported):
    rows = rows_of(charts.net(planner="stochastic", warehouse=reported.warehouse))
    cells = {(row["kwh"], row["price"]): row["net"] for row in rows if "net" in row}
    sizing = table(
        reported.warehouse,
        "SELECT battery_kwh, price_eur_per_mwh, net_eur_per_mwh FROM marts.sizing "
        "WHERE planner = 'stochastic'",
    )
    expected = {(kwh, price): net for kwh, price, net in sizing.rows()}
    assert cells == pytest.approx(expected, abs=0.006)

    line = {row["y"]: row["x"] for row in rows if "is_line" in row}
    sides = {(row["x"] > line[row["y"]], row["net"] > 0) for row in rows if "net" in row}
    assert sides == {(True, True), (False, False)}


def test_the_cost_bars_end_at_the_lcoe(reported):
    *parts, total = rows_of(charts.lcoe(warehouse=reported.warehouse))
    [lcoe] = table(
        reported.warehouse,
        "SELECT sizing.lcoe_eur_per_mwh FROM marts.sizing JOIN marts.bid "
        "USING (planner, controller, battery_ratio, price_eur_per_mwh) WHERE is_recommended",
    ).row(0)
    assert parts[0]["start"] == 0
    assert [parts[-1]["start"] + parts[-1]["cost"], total["cost"]] == [
        pytest.approx(lcoe, abs=0.1),  # a part that rounds to zero has no bar
        pytest.approx(lcoe),
    ]


@pytest.mark.parametrize(
    ("day", "periods", "after_01_45"),
    [
        (date(2021, 3, 27), 96, ["02:00", "02:15", "02:30", "02:45", "03:00"]),
        ("2021-03-28", 92, ["03:00", "03:15", "03:30", "03:45", "04:00"]),
        ("2021-10-31", 100, ["02:00", "02:15", "02:30", "02:45", "02:00 again"]),
    ],
)
def test_a_day_is_the_marts_on_the_sites_clock(reported, day, periods, after_01_45):
    case = {"planner": "perfect", "battery_ratio": 1, "price_eur_per_mwh": 400}
    [curves] = charts.day(day, **case, warehouse=reported.warehouse).data["values"]
    assert len(set(curves["clock"])) == periods + 1
    assert curves["clock"][8:13] == after_01_45
    assert (curves["below_kw"], curves["above_kw"], curves["battery_kwh"]) == (50, 50, 1000)

    mart = table(
        reported.warehouse,
        "FROM marts.dispatch JOIN marts.pv USING (study, day, period_start) WHERE planner = ? "
        "AND battery_ratio = ? AND price_eur_per_mwh = ? AND day = ? ORDER BY period_start",
        *case.values(),
        day,
    )
    for name in ("engagement_kw", "grid_kw", "pv_kw", "forecast_kw"):
        assert curves[name][:-1] == pytest.approx(list(mart[name]), abs=0.501)
    assert curves["soc_kwh"] == pytest.approx([100, *mart["soc_kwh"]], abs=0.501)


def test_a_band_that_follows_the_schedule_and_the_peak_obligation_are_drawn(financed):
    """With X = 0.55 and 400 kW engaged, 5 % of 550 + 180 kW is free on either side."""
    [curves] = charts.day(warehouse=financed).data["values"]
    for side in ("below", "above"):
        assert curves[f"{side}_kw"] + 400 * curves[f"{side}_share"] == pytest.approx(36.5)
    assert set(curves["due_kw"]) == {0, 500}


def test_the_bridge_leads_from_the_lcoe_to_the_bid_in_rupees(financed):
    bid = table(financed, "FROM marts.bid").row(0, named=True)
    first, *steps, last = rows_of(charts.bridge(warehouse=financed))
    assert first["end"] == pytest.approx(bid["bid_lcoe_eur_per_mwh"] / 10)
    assert [steps[-1]["end"], last["end"]] == pytest.approx(
        [bid["break_even_eur_per_mwh"] / 10] * 2, abs=0.005
    )
    covers = [row["dscr"] for row in rows_of(charts.dscr(warehouse=financed)) if "year" in row]
    assert (len(covers), min(covers)) == (15, pytest.approx(bid["bid_min_dscr"]))


def test_plants_that_differ_in_more_than_the_battery_are_named_and_the_bid_is_marked(warehouse):
    with writing(warehouse) as database:
        database.execute(
            "UPDATE results.cases SET duration_h = 4, pv_oversizing = 1.5 "
            "WHERE case_id NOT IN (SELECT case_id FROM marts.bid)"
        )
        models.refresh(database, "plant", "results.cases")
    rows = rows_of(charts.break_even(warehouse=warehouse))
    named = [(row["label"].startswith("The bid"), row["name"].split(", ")[1:]) for row in rows]
    assert named == [(True, ["1 h", "1,000 kW of PV"]), (False, ["4 h", "1,500 kW of PV"])]


def test_the_scenario_range_follows_the_weights(warehouse):
    with writing(warehouse) as database:
        database.execute(
            "UPDATE results.scenarios SET pv_kw = 100 * (scenario + 1), "
            "probability = [0.05, 0.5, 0.4, 0.05][scenario + 1]"
        )
    [curves] = charts.day(warehouse=warehouse).data["values"]
    assert (set(curves["low_kw"]), set(curves["high_kw"])) == ({200}, {300})


def test_the_tornado_spans_each_settings_changes_widest_first(reported):
    chart = charts.sensitivity(warehouse=reported.warehouse)
    swings = [row for row in rows_of(chart) if "low" in row]
    assert [(row["low_at"], row["low"], row["high"], row["high_at"]) for row in swings] == [
        ("", 0, 21, "1 %"),
        ("200 €/kWh", -9, 9, "400 €/kWh"),
        ("0.5 ×", -0.5, 0, ""),
        ("", 0, 0, "no change"),
    ]
    assert "No price pays if penalty scale is 100 ×." in " ".join(chart.title.subtitle)


@pytest.mark.parametrize(
    ("name", "choices", "words"),
    [
        ("net", {"study": "plnt"}, "It has 'plant'"),
        ("lcoe", {"planner": "robust"}, "It has perfect, point, stochastic"),
        ("risk", {"controller": "rolling"}, "no controller 'rolling'. It has oracle"),
        ("dscr", {}, r"no debt. Give it a \[finance]"),
        ("fulfilment", {}, "no energy that is due"),
        ("hard_week", {}, "no energy that is due"),
        ("revenue", {}, r"\[market]"),
        ("risk", {}, "28 simulated days"),
        ("sensitivity", {}, "`capfirm sensitivity`"),
        ("day", {"day": "sunny"}, 'Give "best"'),
        ("day", {"day": "2021-07-01"}, "nearest day that was is 2021-06-08"),
        ("day", {"battery_ratio": 0.7, "price_eur_per_mwh": 100}, "needs one of 0.5, 1"),
        ("day", {"battery_ratio": 0.5}, "price_eur_per_mwh is None"),
    ],
)
def test_what_is_missing_is_named(sized, name, choices, words):
    with pytest.raises(InputError, match=words):
        getattr(charts, name)(**choices, warehouse=sized[1])


@pytest.mark.parametrize("count", [1, 19, 20, 21, 39, 10_000])
def test_thinning_keeps_both_ends_and_repeats_nothing(count):
    kept = spread(range(count), 20)
    assert (kept[0], kept[-1], len(set(kept))) == (0, count - 1, min(count, 20))


def test_figures_are_worded_for_people():
    assert [*map(Money().amount, (-0.4, -1234.6, 2.5e6))] == ["0 €", "−1,235 €", "2.50 million €"]
    assert [words.figure(value) for value in (2.345e-1, 99.96, 12345.6)] == [
        "0.234",
        "100",
        "12,346",
    ]
    assert terms.value("tender.ramp", 0.075, Money()) == "7.5 % of rating"
    assert words.as_written(list(range(100))).endswith("11, and 88 more")


@pytest.mark.parametrize(
    ("code", "per_eur", "price", "amount"),
    [
        ("INR", 100, "3.52 ₹/kWh", "12.00 crore ₹"),
        ("INR", 104.3, "3.671 ₹/kWh", "12.52 crore ₹"),
        ("USD", 1.08, "38.02 USD/MWh", "1,296,000 USD"),
        ("JPY", 160, "5,632 JPY/MWh", "192.00 million JPY"),
    ],
)
def test_money_is_in_its_markets_units(code, per_eur, price, amount):
    money = Money(code=code, per_eur=per_eur)
    assert (money.price(35.2), money.amount(1.2e6)) == (price, amount)
