"""The advice, the charts and the page under a supply contract. `contracted` has the hand values."""

import re
import shutil
from base64 import b64decode
from contextlib import closing
from pathlib import Path

import pytest

from capfirm import InputError, charts
from capfirm.api.report import report
from capfirm.cli.summary import summarise
from capfirm.presentation.advice import advice
from capfirm.presentation.report import facts
from capfirm.presentation.report.drawing import Drawing
from capfirm.presentation.report.page import render
from capfirm.presentation.source import opened
from capfirm.warehouse.database import Database
from capfirm.warehouse.reader import reading
from tests.plant import table
from tests.presentation.test_charts import rows_of


def printed_by(warehouse):
    with reading(warehouse) as database:
        return summarise(database, "plant")


def advice_after(warehouse, folder, change):
    copy = Path(shutil.copy(warehouse, folder))
    with closing(Database(copy, writable=True, spill=folder / "spill")) as database:
        database.execute(change)
        return advice(database, "plant")


def text_of(html):
    """The page without its scripts, styles and pictures."""
    return re.sub(r'src="data:[^"]*"', "", html[html.index("<body>") : html.index("<script")])


def test_the_advice_gives_the_plant_the_charges_and_the_markets_part(contracted):
    printed = printed_by(contracted)
    assert (
        "Build 100 MW of wind and a battery of 100 MWh (100 MW) that is empty at midnight, "
        "and bid at least 22.9 €/MWh."
    ) in printed
    assert "75.0 % in its worst month, June" in printed
    # 164,250 MWh at 22.9 €/MWh, of the 394,200 MWh that the buyer pays for.
    assert "shortfall charges 3.76 million € and deviation charges 0 € (together 41.7 %" in printed
    # 5.256 of 5.256 + 0.3942 × 22.9 million.
    assert "37 % of the revenue rests on the market, which lowers the tariff by 22.8" in printed
    assert "earned nothing, this plant would need 45.7 €/MWh" in printed


def test_the_advice_fits_one_screen_and_points_to_the_presets_caveats(hybrid):
    printed = printed_by(hybrid)
    assert "Build 2,000 kW of PV, 500 kW of wind and no battery, and bid" in printed
    assert sum(1 + len(line) // 120 for line in printed.splitlines()) <= 24
    [pointer] = (line for line in printed.splitlines() if "Tender:" in line)
    assert "capfirm report" in pointer and len(pointer) <= 120


def test_an_empty_battery_at_midnight_is_blamed_for_the_morning(contracted):
    printed = printed_by(contracted)
    assert "That misses 25 % of the due energy" in printed
    assert "battery.soc_initial" in printed


def test_only_the_charge_that_is_lacking_at_midnight_is_blamed(contracted, tmp_path):
    """60 MWh above the floor give 57 MWh, so 243 of the day's 1,200 MWh are still missed."""
    said = advice_after(contracted, tmp_path, "UPDATE marts.bid SET soc_initial = 0.7")
    assert "70 % full at midnight" in said.headline
    assert sum("That misses 20 %" in caution for caution in said.cautions) == 1


def test_a_shortfall_that_is_not_charged_is_explained(contracted, tmp_path):
    said = advice_after(contracted, tmp_path, "UPDATE marts.bid_supply SET shortfall_eur = 0")
    assert "within what the contract forgives" in " ".join(said.details)
    assert "forgives" not in printed_by(contracted)


def test_a_searched_charge_at_midnight_is_not_blamed(contracted, tmp_path):
    auto = '{"battery": {"soc_initial": "auto"}}'
    change = f"UPDATE meta.runs SET settings = json_merge_patch(settings, '{auto}')"
    assert "soc_initial" not in " ".join(advice_after(contracted, tmp_path, change).remedies)


@pytest.mark.parametrize(
    "change",
    [
        "UPDATE marts.market_reliance SET is_paid_by_market = true",
        "UPDATE marts.bid SET break_even_eur_per_mwh = -3",
    ],
)
def test_a_plant_that_the_market_pays_for_gets_no_tariff(contracted, tmp_path, change):
    said = advice_after(contracted, tmp_path, change)
    assert "the market alone pays for 100 MW of wind" in said.headline
    assert re.findall(r"\S+ €/MWh", " ".join([said.headline, *said.details])) == ["45.7 €/MWh"]
    assert "market.capture" in said.remedies[0]
    with pytest.raises(InputError, match="advises no price"):
        charts.bridge(warehouse=tmp_path / contracted.name)


def test_contract_and_market_money_are_drawn_apart(contracted):
    bars = {bar["name"]: bar["cost"] for bar in rows_of(charts.revenue(warehouse=contracted))}
    assert bars == pytest.approx(
        {
            "From the buyer": 0.3942 * 22.9,
            "Surplus sold on the market": 5.256,
            "Shortfall charges": -0.16425 * 22.9,
            "Revenue after charges": 0.22995 * 22.9 + 5.256,
        },
        abs=0.002,
    )


def test_fulfilment_and_the_hard_week_show_the_calm_hours(contracted):
    cells = rows_of(charts.fulfilment(warehouse=contracted))
    assert [(cell["month"], cell["share"]) for cell in cells] == [("Jun", 0)] * 6 + [
        ("Jun", 100)
    ] * 18
    week = charts.hard_week(warehouse=contracted)
    [curves] = week.data["values"]
    assert curves["met"][: 7 * 24] == pytest.approx(([0] * 6 + [50] * 18) * 7, abs=0.02)
    assert curves["days"][-1] == 7 and set(curves["pv"]) == {0}
    assert "25.0 % of what is due is missed" in week.title.subtitle[0]


def test_nothing_speaks_of_the_sun_for_wind_alone(contracted, tmp_path):
    page = report(tmp_path / "page.html", warehouse=contracted).read_text(encoding="utf-8")
    drawn = [b64decode(svg).decode() for svg in re.findall(r'<img src="data:[^,]*,([^"]*)"', page)]
    assert len(drawn) >= 8
    everything = " ".join([printed_by(contracted), text_of(page), *drawn])
    assert re.findall(r"(?i)\bpv|\bsun|solar|panels|dawn|paper", everything) == []
    assert "Wind farm" in text_of(page)


def test_a_day_shows_each_generator_at_the_size_that_is_built(hybrid):
    [curves] = charts.day("2021-06-03", warehouse=hybrid).data["values"]
    assert curves["wind_kw"][:-1] == [100 + 5 * hour for hour in range(24)]
    measured = table(hybrid, "FROM marts.pv WHERE day = '2021-06-03' ORDER BY period_start")
    assert curves["pv_kw"][:-1] == pytest.approx(list(2 * measured["pv_kw"]), abs=0.501)
    assert curves["due_kw"][:-1] == [0] * 18 + [300] * 6
    generators = {row.get("generator") for row in rows_of(charts.calibration(warehouse=hybrid))}
    assert generators >= {"pv", "wind"}


def test_the_first_page_has_the_returns_at_other_prices_and_no_jargon(hybrid):
    with opened(hybrid, None) as source:
        assert ("Weight of the rating in the bands", "0 %") in facts.main_assumptions(source)
        page = render(source, {"bridge": Drawing(*[charts.bridge(warehouse=hybrid).to_dict()] * 2)})
    first = text_of(page).partition('id="details"')[0]
    assert not re.search("paper|LCOE|a warning", first)
    cells = re.findall(r"([\d.]+)\s+\((bid|\S+ %)\)\s+</th>\s+<td>(\S+) %", first)
    prices, changes, returns = zip(*cells, strict=True)
    bid = float(prices[changes.index("bid")])
    assert float(prices[changes.index("−10 %")]) == pytest.approx(0.9 * bid, abs=0.006)
    assert returns[changes.index("bid")] == "14.0"
    assert sorted(map(float, returns), reverse=True) == list(map(float, returns))
