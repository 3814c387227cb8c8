"""A study file beyond the limits gets a short refusal that names the limit."""

import pytest

from capfirm.core.errors import InputError
from capfirm.settings.load import load_study
from tests.plant import study_text

BASE = {
    "site": {"latitude": 42.0, "longitude": 9.0, "timezone": "UTC", "capacity_kw": 1000},
    "pv": {"path": "data.csv", "power": "power", "unit": "kW"},
}


def ratios(count):
    return f"[grid]\nbattery_ratios = {[n / 10_000 for n in range(1, count + 1)]}"


def with_lines(folder, lines):
    path = folder / "study.toml"
    path.write_text(study_text("plant", BASE, {}) + lines, encoding="utf-8")
    return path


REFUSED = {
    "lists": ("a = " + "[" * 5000 + "]" * 5000, "line 13: .* nested 10 deep"),
    "tables": ("a = " + "{a = " * 5000 + "1" + "}" * 5000, "nested 10 deep"),
    "dotted key": ("a." * 3000 + "a = 1", "10 parts"),
    "dotted header": ("[" + '"a" . ' * 3000 + "a]", "10 parts"),
    "number": ("a = " + "9" * 5000, "200 characters"),
    "list": (ratios(10_001), r"grid\.battery_ratios has 10,001 items"),
    "text": (f"label = '{'a' * 5001}'", r"pv\.label has 5,001 characters"),
    "keys": ("".join(f"a{n} = 1\n" for n in range(5000)), "keys, and the limit is 5,000"),
    "values": ("".join(f"a{n} = {[1] * 9000}\n" for n in range(6)), "limit is 50,000"),
    "size": ("#" * 1_000_000, "limit is 1,000,000 bytes"),
    "mistakes": ("".join(f"a{n} = 1\n" for n in range(100)), "(?s)100 mistakes.*and 70 more$"),
}


@pytest.mark.parametrize(("lines", "message"), REFUSED.values(), ids=REFUSED)
def test_a_study_beyond_a_limit_is_refused(tmp_path, lines, message):
    with pytest.raises(InputError, match=message):
        load_study(with_lines(tmp_path, lines))


def test_text_and_comments_do_not_count_as_nesting(tmp_path):
    noise = "[{." * 100
    lines = f"# {noise}\n[operation]\nfolder = '''{noise}''''\n{ratios(100)}"
    study = load_study(with_lines(tmp_path, lines))
    assert (study.operation.folder, len(study.grid.battery_ratios)) == (noise + "'", 100)
