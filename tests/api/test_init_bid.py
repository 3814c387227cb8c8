"""`init` writes a bid under the chosen tender, and not the paper's study."""

import re

import polars as pl
import pytest

from capfirm import InputError, init
from capfirm.api.init.bid import TENDERS, bid_text
from capfirm.cli import main
from capfirm.preparation.preflight import refuse_impossible
from capfirm.settings.load import example_path, load_study
from capfirm.settings.presets import PRESETS
from capfirm.settings.tender import Tender
from tests.plant import SITE, measurements

SITE_KEYS = {f"site.{key}": value for key, value in SITE.items()}
PRICES = {"market.prices_inr_per_mwh": [4000] * 24}
ROUND_THE_CLOCK = "seci-round-the-clock-2026"


@pytest.fixture(scope="module")
def meter(tmp_path_factory):
    path = tmp_path_factory.mktemp("init") / "meter.csv"
    measurements(days=3).select("time", "power").write_csv(path)
    return path


@pytest.fixture(scope="module")
def weather(tmp_path_factory):
    path = tmp_path_factory.mktemp("init") / "weather.csv"
    light = measurements(days=3).select("time", ghi=2 * pl.col("power"))
    light.with_columns(wind_speed_100m=4 + pl.int_range(pl.len()) % 7).write_csv(path)
    return path


def drafted(meter, out, **options):
    settings = SITE_KEYS | {"pv.unit": "kW"}
    return load_study(init(meter, settings=settings, out=out / "study.toml", **options))


def modelled(weather, out, tender, generators="both", keys=None):
    settings = SITE_KEYS | {"generators": generators} | (keys or {})
    return load_study(init(None, weather, settings=settings, out=out / "s.toml", tender=tender))


@pytest.mark.parametrize("preset", PRESETS)
def test_every_preset_gets_a_financed_study_that_can_be_solved(weather, tmp_path, preset):
    study = modelled(weather, tmp_path, preset, "wind" if preset.endswith("wind") else "both")
    refuse_impossible(study)
    assert study.tender.preset == preset and study.finance is not None
    assert study.economics.placeholders and study.economics.annualisation == "seasons"
    assert study.currency.code == ("EUR" if preset.startswith("cre") else "INR")
    assert study.battery.augmentation and study.economics.yield_uncertainty > 0
    assert study.finance.debt_sizing == "cover" and study.finance.construction_months > 0
    assert (study.battery.soc_initial == "auto") == preset.startswith("seci")


@pytest.mark.parametrize("preset", ["cerc-dsm-2024", "seci-solar-storage-2025"])
def test_a_new_plant_is_bid_on_the_deviation_rule_of_its_life(meter, tmp_path, preset):
    assert drafted(meter, tmp_path, tender=preset).tender.capacity_weight == 0


def test_rules_that_ask_for_no_battery_allow_none(meter, tmp_path):
    assert drafted(meter, tmp_path, tender="cerc-dsm-2027").bid.min_ratio == 0


@pytest.mark.parametrize("generators", ["pv", "wind", "both"])
def test_only_the_generators_of_the_files_are_sized_and_priced(weather, tmp_path, generators):
    study = modelled(weather, tmp_path, ROUND_THE_CLOCK, generators)
    refuse_impossible(study)
    for name in ("pv", "wind"):
        is_built = generators in (name, "both")
        assert (getattr(study.bid, f"max_{name}_oversizing") is not None) == is_built
        assert (f"{name}_capex_eur_per_kw" in study.economics.model_fields_set) == is_built
    rules = Tender(preset="cerc-dsm-2024-wind" if generators == "wind" else "cerc-dsm-2024")
    assert (study.tender.deadband, study.tender.hinges) == (rules.deadband, rules.hinges)


def test_a_solar_tender_builds_no_wind(weather, tmp_path):
    study = modelled(weather, tmp_path, "seci-solar-storage-2025")
    assert study.site.wind_oversizing == 0 and study.bid.max_wind_oversizing is None


@pytest.mark.parametrize(
    ("preset", "generators", "message"),
    [("seci-solar-storage-2025", "wind", "only PV"), ("cerc-dsm-2024-wind", "pv", "wind alone")],
)
def test_rules_for_another_generator_are_refused(weather, tmp_path, preset, generators, message):
    with pytest.raises(InputError, match=message):
        modelled(weather, tmp_path, preset, generators)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("keys", "capture", "purchase_max"),
    [({}, None, 0), (PRICES, 0.5, 0.05), (PRICES | {"market.capture": 0.9}, 0.9, 0.05)],
)
def test_prices_allow_purchases_and_earn_a_cautious_share(
    weather, tmp_path, keys, capture, purchase_max
):
    study = modelled(weather, tmp_path, ROUND_THE_CLOCK, keys=keys)
    assert (study.market and study.market.capture) == capture
    assert study.tender.purchase_max == purchase_max


@pytest.mark.parametrize(
    ("keys", "plane"),
    [
        ({}, (35, 180)),
        ({"site.latitude": -21.33}, (21, 0)),
        ({"site.tilt_deg": 0, "site.azimuth_deg": 90}, (0, 90)),
        ({"site.tracking": "single-axis"}, (None, None)),
    ],
)
def test_modelled_panels_are_tilted_unless_their_plane_is_given(weather, tmp_path, keys, plane):
    site = modelled(weather, tmp_path, ROUND_THE_CLOCK, "pv", keys).site
    assert (site.tilt_deg, site.azimuth_deg) == plane


def test_the_default_is_the_island_tender_with_its_minimum_storage(meter, tmp_path):
    tender = drafted(meter, tmp_path).tender
    assert tender.preset == "cre-zni-2019"
    assert (tender.min_storage_kwh_per_kw, tender.min_storage_kw_per_kw) == (0.5, 0.5)


@pytest.mark.parametrize("preset", TENDERS)
def test_every_placeholder_has_a_dated_source_or_says_that_it_has_none(preset):
    costs = bid_text(preset, 365, ("pv", "wind")).partition("placeholders = true\n")[2]
    figures = re.findall(r"(?m)^(?!duration_h)\w+ = [\d.]+.*", costs)
    assert len(figures) > 20
    assert [f for f in figures if not re.search(r"#.*(20\d\d|assumed|yours to add)", f)] == []


def test_a_misspelt_tender_is_refused_before_anything_is_written(meter, tmp_path, capsys):
    out = tmp_path / "study.toml"
    assert main(["init", str(meter), "--tender", "gerc", "--out", str(out)]) == 2
    assert "gerc-2019" in capsys.readouterr().err and not out.exists()
    with pytest.raises(InputError, match="no tender 'seci'"):
        init(meter, tender="seci", out=out)


def test_the_example_bid_is_what_init_writes():
    assert example_path("bid").read_text("utf-8").endswith(bid_text("cre-zni-2019", 365))
