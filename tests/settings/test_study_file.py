import codecs
from datetime import date

import pytest

from capfirm import InputError
from capfirm.settings.load import EXAMPLES, example_path, load_study

STUDY = """\
name = "Liège"

[site]
latitude = 50.58
longitude = 5.56
timezone = "UTC"
capacity_kw = 466.4

[pv]
path = "data.csv"
power = "power_output"
unit = "kW"
"""


def load(folder, text):
    path = folder / "study.toml"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return load_study(path)


def test_the_defaults_are_the_papers(tmp_path):
    study = load(tmp_path, STUDY)
    tender, battery, economics = study.tender, study.battery, study.economics
    assert (tender.period_minutes, tender.peak_minutes) == (15, ((19 * 60, 21 * 60),))
    assert (tender.deadband, tender.ramp, tender.peak_ramp) == (0.05, 0.075, 0.15)
    assert (tender.engagement_min, tender.peak_engagement_min) == (-0.05, 0.2)
    assert (tender.production_min, tender.peak_production_min) == (-0.05, 0.15)
    assert (battery.soc_min, battery.soc_max, battery.cycle_life) == (0.1, 0.9, 3000)
    assert (economics.pv_capex_eur_per_kw, economics.battery_capex_eur_per_kwh) == (700, 300)
    assert (economics.discount_rate, economics.lifetime_years) == (0.05, 20)
    assert (len(study.grid.battery_ratios), len(study.grid.prices_eur_per_mwh)) == (7, 8)
    assert study.forecast.scenarios == 20


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("[tender]\ndeadbnd = 0.1", r"tender.deadbnd: unknown key. Did you mean 'deadband'\?"),
        ("[batery]\nduration_h = 2", r"batery: unknown key. Did you mean 'battery'\?"),
        ("[battery]\ndeadband = 0.1", r"battery.deadband: this key belongs under \[tender\]"),
        ("[tender]\ndeadband = 5", "tender.deadband: 5 .* 0.05 means 5 %"),
        ('[tender]\ndeadband = "0.05"', "tender.deadband: .* without quotes"),
        ("[tender]\ndeadband = true", "tender.deadband: True should be a valid number"),
        ("[tender]\ndeadband = nan", "tender.deadband: nan"),
        ('[tender]\npreset = "cre-zni-2091"', "Did you mean 'cre-zni-2019'"),
        ('[forecast]\nmodel = "adaptiv"', "forecast.model: .* Did you mean 'adaptive'"),
        ('[dispatch]\nplanners = "point"', "dispatch.planners: .* square brackets"),
        ("[grid]\nbattery_ratios = [1, -1]", r"grid.battery_ratios \(item 2\): -1"),
        ("[grid]\nbattery_ratios = []", "grid.battery_ratios: the list is empty"),
        ("[grid]\nbattery_ratios = [1, 1.0]", "listed twice"),
        ("[battery]\nsoc_min = 0.95", "soc_min must be below soc_max"),
        ("[period]\nstart = 2020-05-01\nend = 2020-04-01", "period: end .* before start"),
        ('[period]\nstart = "01/05/2020"', "period.start: .* Write it as 2020-04-11"),
        ("[economics]\ndiscount_rate = 0,05", "not valid TOML(.|\n)*discount_rate = 0,05"),
        (f"[grid]\nprices_eur_per_mwh = {list(range(1, 500))}", "10,479 cases; the limit"),
    ],
    ids=lambda value: value[:30],
)
def test_a_mistake_is_refused_by_name(tmp_path, more, message):
    with pytest.raises(InputError, match=message) as refusal:
        load(tmp_path, STUDY + more)
    assert "study.toml" in str(refusal.value)


def test_all_mistakes_are_named_at_once(tmp_path):
    wrong = STUDY.replace('"UTC"', '"Europe/Brusels"').replace("capacity_kw = 466.4", "")
    with pytest.raises(InputError, match="2 mistakes") as refusal:
        load(tmp_path, wrong)
    assert "Did you mean 'Europe/Brussels'?" in str(refusal.value)
    assert "site.capacity_kw: missing" in str(refusal.value)


@pytest.mark.parametrize(
    "saved",
    [STUDY.encode("utf-8-sig"), STUDY.encode("utf-16"), STUDY.replace("\n", "\r\n").encode()],
    ids=["bom", "utf-16", "crlf"],
)
def test_a_file_saved_by_a_windows_editor_reads_the_same(tmp_path, saved):
    assert load(tmp_path, saved) == load(tmp_path, STUDY)


def test_a_legacy_encoding_is_not_guessed(tmp_path):
    with pytest.raises(InputError, match="line 1: this is not UTF-8"):
        load(tmp_path, codecs.encode(STUDY, "cp1252"))


def test_a_changed_copy_keeps_the_rest(tmp_path):
    study = load(tmp_path, STUDY + "[period]\nstart = 2020-05-01\n[tender]\nramp = 0.1")
    changed = study.changed({"tender.deadband": 0.03})
    assert (changed.tender.deadband, changed.tender.ramp) == (0.03, 0.1)
    assert (changed.period.start, changed.folder) == (date(2020, 5, 1), tmp_path)


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_examples_are_valid_and_have_their_data(name):
    study = load_study(example_path(name))
    assert study.name == name
    assert (study.folder / study.pv.path).is_file()
