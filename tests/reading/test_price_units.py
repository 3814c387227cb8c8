"""The currency and unit of a file of market prices."""

import pytest

from capfirm import InputError
from capfirm.reading import read
from capfirm.settings.currency import Currency
from capfirm.settings.inputs import Market
from capfirm.settings.site import Site
from tests.plant import SITE

RUPEES = Currency(code="INR", per_eur=100)


def read_prices(folder, header, cells, currency, **keys):
    path = folder / "prices.csv"
    rows = [f"2021-06-01 {hour:02}:00,{cells}" for hour in range(24)]
    path.write_text("\n".join([f"time,{header}", *rows]), encoding="utf-8")
    market = Market(path="prices.csv", price=header.split(",")[0], **keys)
    return read([path], market, Site(**SITE), currency=currency)[0]


@pytest.mark.parametrize(
    ("header", "cells", "keys"),
    [
        ("MCP (Rs/MWh) *", -4500, {}),
        ("price_inr_per_kwh", -4.5, {}),
        ("price_kwh", -4.5, {}),
        ("Preis [ct/kWh]", -4.5, {}),
        ("Day-ahead Price [EUR/MWh]", -45, {}),
        ("Price [Currency/MWh],Currency", "-45,EUR", {}),
        ("MCP", -4500, {}),
        ("MCP", '"-₹ 4,500.00"', {}),
        ("MCP", "-45 €", {}),
        ("MCP", -4.5, {"unit": "INR/kWh"}),
    ],
)
def test_prices_are_held_in_euros_per_mwh(tmp_path, header, cells, keys):
    prices = read_prices(tmp_path, header, cells, RUPEES, **keys).frame["value"]
    assert prices.to_list() == pytest.approx([-45] * 24)


@pytest.mark.parametrize(
    ("header", "cells", "words"),
    [
        ("MCP (Rs/MWh)", 4500, 'is in INR.*currency.code = "INR"'),
        ("LMP ($/MWh)", 45, "is in USD"),
        ("Price (£)", 45, "is in GBP"),
        ("Price", "$45", "is in USD"),
        ("MCP", 4500, "Set market.unit"),
        ("price", 0.045, "Set market.unit"),
        ("Volume (MWh)", 45, "which is no price"),
    ],
)
def test_what_is_not_in_the_studys_euros_is_refused(tmp_path, header, cells, words):
    with pytest.raises(InputError, match=words):
        read_prices(tmp_path, header, cells, Currency())


def test_the_studys_unit_outranks_the_header_with_a_warning(tmp_path):
    file = read_prices(tmp_path, "MCP (Rs/MWh)", 4.5, RUPEES, unit="INR/kWh")
    assert file.frame["value"][0] == pytest.approx(45)
    assert any(note.startswith("Warning: ") and "market.unit" in note for note in file.notes)
