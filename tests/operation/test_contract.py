"""Running a plant under a supply contract: peak hours, market prices and the monthly line."""

from datetime import date, datetime, timedelta

import numpy as np
import polars as pl
import pytest

from capfirm.cli import main
from capfirm.core.errors import InputError
from capfirm.operation.known import scratch_run
from capfirm.operation.market_prices import expected_prices
from capfirm.settings.load import load_study
from capfirm.warehouse.reader import reading
from tests.operation.desk import DAY, before
from tests.operation.test_invoice import METER, SCHEDULE, write_day
from tests.plant import broken_keys

MARKET = {"path": "prices.csv", "price": "price", "unit": "EUR/MWh", "capture": 0.5}
PEAK = {"hours": "peak", "due": 0.2, "shortfall_multiple": 1.5, "allowance": 0.1}
CONTRACT = {
    "preset": "cerc-dsm-2024",
    "peak_windows": ["19:00-21:00"],
    "peak_choice": ["00:00-08:00", "18:00-24:00"],
    "supply": [{"offtake": 0.3}, PEAK],
}


def write_prices(desk, by_day):
    """One price for all the hours of each day."""
    rows = [
        {"time": datetime(day.year, day.month, day.day, hour), "price": price}
        for day, price in by_day.items()
        for hour in range(24)
    ]
    pl.DataFrame(rows).write_csv(desk.folder / "prices.csv")


def test_the_day_keeps_its_peak_hours_and_is_settled_at_its_own_prices(desk, capsys):
    write_prices(desk, {DAY.replace(year=2020): 20})
    desk.configure(tender=CONTRACT, market=MARKET, battery={"soc_initial": 0.9})
    warehouse = ["--warehouse", str(desk.warehouse)]
    assert main(["nominate", str(desk.study), "--peak", "03:00-04:00,22:00-23:00", *warehouse]) == 0
    engaged_kw = desk.nominate(battery_ratio=1)["engagement_kw"]
    assert engaged_kw[12:16].min() > 150
    assert desk.mart("nominations")["peak_hours"].to_list() == [["03:00-04:00", "22:00-23:00"]] * 2

    desk.put("pv", desk.data)
    desk.configure(tender=CONTRACT, market=MARKET | {"capture": 1})  # too late for this day
    assert main(["settle", str(desk.study), *warehouse]) == 0
    assert "2021-06-08 took those of 2020-06-08" in capsys.readouterr().out
    write_prices(desk, {DAY.replace(year=2020): 20, DAY: 60})
    [day], steps = desk.settle().to_dicts(), desk.mart("settled_dispatch")
    assert steps["is_peak"].arg_true().to_list() == [*range(12, 16), *range(88, 92)]
    surplus_mwh = (steps.filter(is_peak=False)["grid_kw"] - 300).clip(0).sum() / 4000
    assert surplus_mwh > 0.5 and day["market_revenue_eur"] == pytest.approx(30 * surplus_mwh)
    assert day["contract_revenue_eur"] == pytest.approx(100 * (day["export_mwh"] - surplus_mwh))
    assert desk.mart("settlement_months")["due_mwh"].to_list() == pytest.approx([0, 0.4])

    write_prices(desk, {DAY.replace(year=2020): 20})
    assert desk.settle().is_empty()


@pytest.mark.system
def test_the_schedule_keeps_the_peak_hours_that_its_flow_was_given(desk, prefect_api):
    from prefect.settings import PREFECT_API_URL, temporary_settings

    from capfirm.flows import operation as flows

    desk.configure(tender=CONTRACT)
    desk.put("weather", desk.data.filter(before("2021-06-07T22:00Z")))
    with temporary_settings({PREFECT_API_URL: prefect_api}):
        flows.nominate(str(desk.study), str(desk.warehouse), DAY, peak_hours="20:00-22:00")
        desk.put("weather", desk.data)
        desk.put("pv", desk.data)
        flows.catch_up(str(desk.study), str(desk.warehouse))
    nominated = desk.mart("nominations").select("is_fallback", "peak_hours").rows()
    assert nominated == [(True, ["20:00-22:00"]), (False, ["20:00-22:00"])]
    assert desk.mart("settled_dispatch")["is_peak"].arg_true().to_list() == [*range(80, 88)]


@pytest.mark.parametrize(
    ("tender", "options", "message"),
    [
        (CONTRACT, {"peak_hours": "12:00-14:00"}, r"outside tender\.peak_choice"),
        (CONTRACT, {"peak_hours": ["23:00-01:00"]}, "crosses midnight as two"),
        (CONTRACT, {"peak_hours": []}, "is not a window"),
        (CONTRACT, {"peak_hours": "19:10-21:00"}, "cuts a 15-minute period"),
        (CONTRACT, {"peak_hours": "19:00-21:00", "revise": True}, "A revision keeps"),
        ({"peak_windows": []}, {"peak_hours": "19:00-21:00"}, "leave out --peak"),
    ],
)
def test_peak_hours_that_cannot_be_the_buyer_s_are_refused(desk, tender, options, message):
    desk.configure(tender=tender)
    with pytest.raises(InputError, match=message):
        desk.nominate(**options)


WEEKS = {DAY - timedelta(back): 10 * back for back in range(9, 0, -1)}  # the last 7 average 40
A_YEAR_AGO = {date(2020, 6, 7): 5, date(2020, 6, 8): 15}


@pytest.mark.parametrize(
    ("prices", "until", "expected", "is_fallback"),
    [
        (WEEKS | {DAY: 500}, "07T13:00", 500, False),
        (WEEKS | {DAY: 500}, "07T12:59", 40, False),
        (WEEKS | {DAY: 500}, "08T03:00", 500, False),
        (WEEKS, "07T16:00", 40, True),
        (A_YEAR_AGO | {DAY: 500}, "07T09:00", 15, False),
        ({DAY: 500, DAY + timedelta(1): 600}, "07T09:00", 0, True),
    ],
    ids=["published", "not yet", "revision", "late file", "last year", "nothing known"],
)
def test_a_plan_uses_only_the_prices_that_were_published(
    desk, prices, until, expected, is_fallback
):
    write_prices(desk, prices)
    desk.configure(tender=CONTRACT, market=MARKET)
    with scratch_run(load_study(desk.study), desk.warehouse) as run:
        found = expected_prices(run, DAY, datetime.fromisoformat(f"2021-06-{until}+02:00"))
    np.testing.assert_allclose(found.eur_per_mwh, [expected] * 96)
    assert (found.is_fallback, bool(found.warning)) == (is_fallback, expected != 500)


def test_a_month_s_invoice_forgives_the_allowance_and_keeps_market_money_apart(desk, capsys):
    """Three days owe 1.2 MWh, and the second delivers half of its 0.4 MWh.

    Of the 0.2 MWh short, 0.12 are forgiven, and 0.08 cost 1.5 × 100 €. An hour at 500 kW each noon
    gives the buyer 0.3 MWh, and the market 0.2 MWh at half of 40 €. An hour's own use is 0.01 MWh.
    """
    delivered = np.zeros((3, 96))
    delivered[:, 48:52], delivered[:, 76:84] = 500, [[200], [100], [200]]
    write_day(desk.folder / "schedule.csv", delivered.ravel())
    delivered[0, :4] = -10
    write_day(desk.folder / "meter.csv", delivered.ravel())
    desk.configure(
        pv=None,
        weather=None,
        tender=CONTRACT,
        market={"prices_eur_per_mwh": [40] * 24, "capture": 0.5},
        operation={"meter": METER, "schedule": SCHEDULE},
    )
    assert main(["settle", str(desk.study), "--warehouse", str(desk.warehouse)]) == 0

    assert (
        "2021-06 so far, as metered: 190.00 € from the buyer and 12.00 € from the market, "
        "12.00 € charged for shortfalls, and 189.00 € net."
    ) in capsys.readouterr().out
    days = desk.mart("invoices")
    assert days["shortfall_eur"].to_list() == pytest.approx([0, 30, 0])
    assert days["contract_revenue_eur"].to_list() == pytest.approx([70, 50, 70])
    assert desk.mart("invoice_periods")["market_revenue_eur"].sum() == pytest.approx(12)
    columns = "days", "due_mwh", "allowance_mwh", "chargeable_mwh", "shortfall_eur"
    peak = desk.mart("invoice_months").filter(entry=2).select(columns).row(0)
    assert peak == pytest.approx((3, 1.2, 0.12, 0.08, 12))
    assert desk.settle(invoices=True).is_empty()
    with reading(desk.warehouse) as database:
        assert broken_keys(database) == {}
