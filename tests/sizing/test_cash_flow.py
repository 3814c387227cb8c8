import numpy as np
import numpy_financial as npf
import polars as pl
import pytest
from pytest import approx

from tests.sizing.ledger import dates, year


def test_a_case_worked_by_hand(ledger):
    # 500 kWh that give 150 MWh a year make 300 cycles, so a life of 450 cycles lasts 1.5 years:
    # replacements at 1.5 and 3 years, and a third of the last battery is left after 4.
    changes = {
        "economics.lifetime_years": 4,
        "economics.discount_rate": 0.1,
        "economics.pv_capex_eur_per_kw": 200,
        "economics.battery_capex_eur_per_kwh": 100,
        "economics.battery_price_decline": 0.1,
        "economics.residual_value_share": 0.6,
        "economics.pv_degradation": 0.1,
        "economics.price_indexation": 0.05,
        "economics.opex_indexation": 0.2,
        "battery.cycle_life": 450,
        "battery.end_of_life_capacity": 0.7,
    }
    case = ledger.add([year()], changes)
    ledger.refresh()
    flows = ledger.rows("marts.cash_flow", case, "year")

    # Mean age as a share of a life: 1/3; half a year at 5/6 and half at 1/6; 2/3; 1/3.
    assert flows["capacity_share"].to_list() == approx([1, 0.9, 0.85, 0.8, 0.9])
    # Of 142.5 MWh discharged, 100 earn the bonus and 42.5 the price: 24,250 € rest on capacity.
    revenue = [0, 167_575, 166_362.5 * 0.945, 165_150 * 0.945**2, 167_575 * 0.945**3]
    assert flows["revenue_eur"].to_list() == approx(revenue)
    assert flows["export_mwh"].to_list() == approx(
        [0, 1495.75, 1493.625 * 0.9, 1491.5 * 0.81, 1495.75 * 0.729]
    )
    assert flows["replacement_eur"].to_list() == approx([0, 0, 40_500, 36_450, 0])
    assert flows["residual_eur"].to_list() == approx([0, 0, 0, 0, 6561])
    cash = [
        -250_000,
        revenue[1] - 3000 - 2500,
        revenue[2] - 3150 - 3000 - 40_500,
        revenue[3] - 3307.5 - 3600 - 36_450,
        revenue[4] - 3472.875 - 4320 + 6561,
    ]
    assert flows["cash_flow_eur"].to_list() == approx(cash)

    returns = ledger.row("marts.returns", case)
    assert returns["npv_eur"] == approx(sum(flow / 1.1**t for t, flow in enumerate(cash)))
    assert returns["irr"] == approx(npf.irr(cash), abs=1e-8)
    assert returns["payback_years"] == approx(1 + 87_925 / cash[2])
    assert (returns["battery_life_years"], returns["replacements"]) == (approx(1.5), 2)


def test_npv_and_irr_equal_numpy_financial(ledger):
    random = np.random.default_rng(0)
    rates = {}
    for _ in range(12):
        changes = {
            "economics.lifetime_years": int(random.integers(8, 40)),
            "economics.discount_rate": random.uniform(0, 0.15),
            "economics.pv_degradation": random.uniform(0, 0.01),
            "economics.price_indexation": random.uniform(0, 0.03),
            "economics.residual_value_share": random.uniform(),
            "battery.cycle_life": random.uniform(2000, 8000),
            "battery.end_of_life_capacity": random.uniform(0.6, 1),
        }
        price = random.uniform(30, 300)
        case = ledger.add([year(price=price)], changes, price=price)
        rates[case] = changes["economics.discount_rate"]
    ledger.refresh()
    for case, rate in rates.items():
        flows = ledger.rows("marts.cash_flow", case, "year")
        cash, returns = flows["cash_flow_eur"].to_numpy(), ledger.row("marts.returns", case)
        assert returns["npv_eur"] == approx(npf.npv(rate, cash))
        assert returns["npv_eur"] == approx(flows["discounted_eur"].sum())
        assert returns["irr"] == approx(npf.irr(cash), abs=1e-8)


@pytest.mark.parametrize(
    ("changes", "batteries", "crf"),
    [
        ({"battery.cycle_life": 7000}, 1, 0.05 / (1 - 1.05**-20)),
        (
            {"battery.cycle_life": 2500, "economics.replacements": "upfront"},
            3,
            0.05 / (1 - 1.05**-20),
        ),
        ({"battery.cycle_life": 2500, "economics.discount_rate": 0}, 3, 1 / 20),
    ],
)
def test_without_ageing_and_indexation_the_lcoe_is_equation_16(ledger, changes, batteries, crf):
    case = ledger.add([year()], changes)
    ledger.refresh()
    lcoe = (crf * (700_000 + batteries * 150_000) + 8500 + 2000 + 1000) / 1500
    assert ledger.row("marts.returns", case)["cash_flow_lcoe_eur_per_mwh"] == approx(lcoe)
    assert ledger.row("intermediate.case_economics", case)["lcoe_eur_per_mwh"] == approx(lcoe)
    assert ledger.rows("marts.lcoe_breakdown", case)["cost_eur_per_mwh"].sum() == approx(lcoe)


def test_ageing_leaves_the_papers_figures_alone(ledger):
    ageing = {"battery.calendar_life_years": 4, "economics.pv_degradation": 0.02}
    plain, aged = ledger.add([year()]), ledger.add([year()], ageing)
    ledger.refresh()
    nets = [ledger.row("intermediate.case_economics", c)["net_eur_per_mwh"] for c in (plain, aged)]
    assert nets[0] == nets[1]
    replaced = ledger.rows("marts.cash_flow", aged, "year").filter(replacement_eur=150_000)
    assert replaced["year"].to_list() == [4, 8, 12, 16]


def test_shallow_cycles_wear_less_on_a_depth_curve(ledger):
    # One cycle of 0.8 and two of 0.2 wear 0.64 + 0.08 where their throughput is 1.2.
    soc = [0.9, 0.1, 0.3, 0.1, 0.3, 0.1]
    case = ledger.add([year()], {"battery.depth_exponent": 2}, soc=soc)
    ledger.refresh()
    assert ledger.row("marts.returns", case)["battery_life_years"] == approx(10 * 1.2 / 0.72)


def test_the_cash_flows_break_even_gives_the_target_irr(ledger):
    changes = {
        "bid.target_irr": 0.09,
        "battery.end_of_life_capacity": 0.7,
        "economics.pv_degradation": 0.01,
        "economics.price_indexation": 0.02,
    }
    case = ledger.add([year()], changes)
    ledger.refresh()
    price = ledger.row("intermediate.margins", case)["break_even_eur_per_mwh"]
    assert price == approx(ledger.row("marts.returns", case)["cash_flow_break_even_eur_per_mwh"])
    repriced = ledger.add([year(price=price)], changes, price=price)
    ledger.refresh()
    assert ledger.row("marts.returns", repriced)["irr"] == approx(0.09, abs=1e-8)


def test_a_plant_that_never_earns_has_no_irr_payback_or_break_even(ledger):
    case = ledger.add([year(export=0, peak=0, drawn=0)])
    ledger.refresh()
    returns = ledger.row("marts.returns", case)
    assert returns["npv_eur"] < -850_000
    for column in ("irr", "payback_years", "cash_flow_break_even_eur_per_mwh"):
        assert returns[column] is None


def test_payback_waits_for_a_replacement_that_reopens_the_deficit(ledger):
    # 158,500 € a year repay 850,000 € in year 6, just as a battery of 150,000 € falls due.
    case = ledger.add([year()], {"battery.calendar_life_years": 6})
    ledger.refresh()
    assert ledger.row("marts.returns", case)["payback_years"] == approx(1_000_000 / 158_500)


AUGMENTED = {
    "battery.augmentation": True,
    "battery.calendar_life_years": 10,
    "battery.cycle_life": 1e5,
    "battery.end_of_life_capacity": 0.8,
    "economics.battery_capex_eur_per_kwh": 100,
}


def test_augmentation_buys_each_years_fade_and_replaces_the_rest(ledger):
    """1,000 kWh at 100 €/kWh lose 2 % a year, over two lives of ten years."""
    case = ledger.add([year()], AUGMENTED, ratio=1.0)
    falling = ledger.add([year()], AUGMENTED | {"economics.battery_price_decline": 0.1}, ratio=1.0)
    ledger.refresh()
    flows = ledger.rows("marts.cash_flow", case, "year")
    assert flows["augmentation_eur"].to_list() == approx([0, *[2000] * 19, 0])
    assert flows["replacement_eur"].to_list() == approx([0] * 10 + [80_000] + [0] * 10)
    assert flows["capacity_share"].to_list() == [1] * 21
    # 170,000 € of revenue, less 3,000 € of withdrawal and penalties and 8,000 € of O&M.
    assert flows["cash_flow_eur"].gather([1, 10, 20]).to_list() == approx([157e3, 77e3, 159e3])
    assert ledger.rows("marts.cash_flow", falling, "year")["augmentation_eur"][2] == approx(1620)


def test_a_wind_farm_without_pv_or_battery_pays_for_its_turbines_alone(ledger):
    changes = {
        "economics.wind_capex_eur_per_kw": 1000,
        "economics.wind_opex_share": 0.03,
        "economics.discount_rate": 0,
        "finance.tax_rate": 0,
        "battery.depth_exponent": 1.5,
    }
    sold = year(export=3000, peak=0, drawn=0, bought=0, penalised=0)
    case = ledger.add([sold], AUGMENTED | changes, ratio=0.0)
    ledger.database.execute("UPDATE results.cases SET pv_oversizing = 0, wind_oversizing = 1.2")
    ledger.bid([case], 60.0, dates(1), AUGMENTED | changes)
    parts = dict(ledger.rows("marts.lcoe_breakdown", case)["component", "cost_eur_per_mwh"].rows())
    assert {k: v for k, v in parts.items() if v} == approx({"wind": 20, "O&M": 12})
    flows = ledger.rows("marts.cash_flow", case, "year")
    assert flows["cash_flow_eur"].to_list() == approx([-1.2e6, *[264_000] * 20])
    assert ledger.row("marts.returns", case)["replacements"] == 0
    assert (
        ledger.database.value("SELECT amount_eur FROM marts.funding WHERE item = 'wind'") == 1.2e6
    )
    for model in ("intermediate.annual_economics", "intermediate.margins", "marts.returns"):
        numbers = ledger.rows(model, case, "case_id").select(pl.selectors.float())
        assert np.isfinite(numbers.fill_null(0).to_numpy()).all(), model
