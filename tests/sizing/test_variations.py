"""What `capfirm sensitivity` varies for each kind of plant."""

from dataclasses import replace

import pytest

from capfirm import InputError
from capfirm.settings.study import Study
from capfirm.simulation.setups import Case
from capfirm.sizing.variations import _case_under, variations_of
from tests.plant import SITE
from tests.sizing.ledger import STUDY
from tests.wind_farm import WIND

CONTRACT = {
    "name": "plant",
    "site": SITE,
    "wind": WIND,
    "tender": {"preset": "seci-round-the-clock-2026"},
    "market": {"prices_eur_per_mwh": [40] * 24, "capture": 0.8},
    "battery": {"augmentation": True},
    "finance": {"debt_sizing": "cover", "construction_months": 12, "depreciation_rate": 0.4},
}
PV = {"pv": {"path": "data.csv", "power": "power", "unit": "kW"}}


def usual(**sections):
    study = Study.model_validate(CONTRACT | sections)
    return {variation.name for variation in variations_of(study, None, resize=False)}


def test_a_hybrid_varies_winds_cost_the_market_and_the_lenders_rules():
    names = usual(**PV)
    assert names >= {
        "economics.wind_capex_eur_per_kw = 1680",
        "market.capture = 0",
        "market.capture = 0.4",
        "tender.purchase_max = 0",
        "battery.augmentation = false",
        "finance.debt_sizing = share",
        "finance.construction_months = 18",
        "finance.depreciation_rate = 0.2",
    }
    assert "market.capture = 1.2" not in names
    assert not any("ramp" in name for name in names)


def test_the_costs_of_what_is_not_built_are_not_varied():
    hybrid = usual(**PV)
    assert hybrid - usual() == {f"economics.pv_capex_eur_per_kw = {cost}" for cost in (560, 840)}
    no_battery = usual(**PV, grid={"battery_ratios": [0]}, bid={"search": False})
    assert no_battery == {name for name in hybrid if "battery" not in name}


def test_the_market_cannot_be_varied_in_a_study_without_one():
    with pytest.raises(InputError, match=r"market.capture cannot be varied without \[market\]"):
        variations_of(STUDY, {"market.capture": [0.5]}, resize=False)


@pytest.mark.parametrize(
    ("key", "value", "expected"),
    [
        ("soc_min", 0.2, 0.4),
        ("soc_min", 0.5, 0.5),
        ("soc_max", 0.3, 0.3),
        ("soc_initial", 0.6, 0.6),
    ],
)
def test_a_searched_charge_at_midnight_stays_within_the_changed_limits(key, value, expected):
    study = Study.model_validate(CONTRACT | {"battery": {"soc_initial": "auto"}})
    bid = Case("point", "oracle", replace(study.plant(2), soc_initial=0.4), 50, 0)
    [variation] = variations_of(study, {f"battery.{key}": [value]}, resize=False)
    assert _case_under(variation, bid).plant.soc_initial == expected
