from datetime import datetime, timedelta

import polars as pl
import pytest

from capfirm.cli import main
from capfirm.core.errors import InputError
from capfirm.warehouse.reader import reading
from tests.operation.desk import DAY
from tests.plant import broken_keys

METER = {"path": "meter.csv", "power": "kw", "unit": "kW"}
SCHEDULE = {"path": "schedule.csv", "power": "kw", "unit": "kW"}


def write_day(path, figures, step_minutes=15):
    """From midnight on the site's clock."""
    stamps = [
        datetime(2021, 6, 8) + n * timedelta(minutes=step_minutes) for n in range(len(figures))
    ]
    pl.DataFrame({"time": stamps, "kw": figures}, strict=False).write_csv(path)


def test_an_outside_schedule_is_priced_in_rupees_without_nomination_or_pv(desk, capsys):
    """100 MW at ₹3,000/MWh: 12 MW off costs (5 × 0.1 + 2) MW × 0.25 h × 3,000 = ₹1,875."""
    engaged, delivered = [0.0] * 96, [0.0] * 96
    engaged[48:52], delivered[48:52] = [80e3, 80e3, 92e3, 50e3], [83e3, 92e3, 80e3, None]
    delivered[0] = -2400.0  # 400 kW more than own consumption can be
    write_day(desk.folder / "schedule.csv", engaged)
    by_five_minutes = [kw and (kw + swing) / 12 for kw in delivered for swing in (-60, 0, 60)]
    write_day(desk.folder / "meter.csv", by_five_minutes, 5)
    in_kwh = METER | {"unit": "kWh", "counter": False}
    operation = {"meter": in_kwh, "schedule": SCHEDULE, "battery_ratio": None}
    desk.configure(
        pv=None,
        weather=None,
        site={"capacity_kw": 100_000},
        currency={"code": "INR", "per_eur": 100},
        tender={"preset": "cerc-dsm-2024"},
        operation=operation | {"price_inr_per_mwh": 3000},
    )
    assert main(["settle", str(desk.study), "--warehouse", str(desk.warehouse)]) == 0

    out = capsys.readouterr().out
    assert "owe 3,750.00 INR for deviations" in out and "deviation_inr" in out
    assert "191250.00" in out  # the revenue
    assert "1 period(s) lack a reading" in out and "1,500.00 INR for power outside" in out
    periods = desk.mart("invoice_periods")
    assert len(periods) == 95
    assert (100 * periods["deviation_eur"][48:51]).to_list() == pytest.approx([0, 1875, 1875])
    [day] = desk.mart("invoices").to_dicts()
    assert (day["revision"], day["controller"], day["missing_periods"]) == (None, None, 1)
    assert 100 * day["withdrawal_eur"] == pytest.approx(0.6 * 3000)
    assert 100 * day["profit_eur"] == pytest.approx(255 * 750 - 1800 - 1500 - 3750)
    assert desk.settle(invoices=True).is_empty()


@pytest.mark.parametrize("capacity_weight", [1, 0])
def test_own_consumption_at_night_is_paid_for_and_not_fined(desk, capacity_weight):
    """0.4 MW for 12 hours are 4.8 MWh, which cost 144 € at 30 €/MWh."""
    write_day(desk.folder / "schedule.csv", [0.0] * 96)
    write_day(desk.folder / "meter.csv", metered_kw := [-400.0] * 24 + [0.0] * 48 + [-400.0] * 24)
    desk.configure(
        pv=None,
        weather=None,
        site={"capacity_kw": 100_000},
        tender={"preset": "cerc-dsm-2024", "capacity_weight": capacity_weight},
        operation={"meter": METER, "schedule": SCHEDULE, "price_eur_per_mwh": 30},
    )
    day = desk.settle(invoices=True)
    figures = day.select("withdrawal_mwh", "withdrawal_eur", "penalty_eur", "profit_eur").row(0)
    assert figures == pytest.approx((4.8, 144, 0, -144))
    periods = desk.mart("invoice_periods")
    assert periods["grid_kw"].to_list() == metered_kw
    assert periods["profit_eur"].sum() == pytest.approx(-144)


@pytest.mark.system
def test_the_meter_is_priced_beside_the_controller_and_again_when_corrected(desk):
    engaged_kw = desk.nominate()["engagement_kw"]
    delivered = engaged_kw.to_list()
    delivered[48] -= 200
    write_day(desk.folder / "meter.csv", delivered)
    desk.configure(operation={"meter": METER})

    [alone] = desk.settle(invoices=True).to_dicts()
    # (5b): 150 kW below the band cost 150 × (150 + 4 × 50) / 1,000 kW, for a quarter of an hour.
    assert alone["deviation_eur"] == pytest.approx(52.5 * 100 / 4000)
    assert (alone["revision"], alone["controller_profit_eur"]) == (1, None)

    desk.put("pv", desk.data)
    [beside] = desk.settle(invoices=True).to_dicts()
    assert beside["profit_eur"] == alone["profit_eur"]
    assert beside["controller_profit_eur"] == desk.mart("settlements")["profit_eur"].item()

    # A plant that did what the controller did earns the same.
    registers = desk.mart("settled_dispatch").select(
        time="period_start", kw=pl.col("grid_kw") + 20, drawn=20
    )
    registers.write_csv(desk.folder / "meter.csv")
    desk.configure(operation={"meter": (meter := METER | {"withdrawal": "drawn"})})
    [same] = desk.settle(invoices=True).to_dicts()
    assert same["profit_eur"] == pytest.approx(same["controller_profit_eur"])

    # What was really sent goes before what capfirm nominated, even where it breaks a ramp.
    write_day(desk.folder / "schedule.csv", [0.0] * 48 + [500.0] * 48)
    desk.configure(operation={"meter": meter, "schedule": SCHEDULE})
    [sent] = desk.settle(invoices=True).to_dicts()
    periods = desk.mart("invoice_periods")
    assert (sent["day"], sent["revision"], sent["controller"]) == (DAY, None, "oracle")
    assert sent["controller_profit_eur"] > sent["profit_eur"]
    assert periods["profit_eur"].sum() == pytest.approx(sent["profit_eur"])
    assert periods["controller_grid_kw"][:48].max() == pytest.approx(50, abs=0.01)
    with reading(desk.warehouse) as database:
        assert database.value("SELECT count(*) FROM results.solves") == 3
        assert broken_keys(database) == {}


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"operation": {"meter": METER | {"unit": "MW"}}}, r"300,000 kW .* operation\.meter\.unit"),
        ({"operation": {"meter": METER | {"power": "net"}}}, r"'net' \(operation\.meter\.power\)"),
        ({"operation": {"meter": METER | {"path": "x.csv"}}}, r"operation\.meter\.path: there is"),
        ({"operation": {"meter": None}}, r"Add \[operation\.meter\]"),
        ({"grid": {"price_is_placeholder": True}}, r"contract's as operation\.price_eur_per_mwh"),
    ],
)
def test_an_invoice_that_cannot_be_checked_says_why(desk, sections, message):
    for name in ("meter", "schedule"):
        write_day(desk.folder / f"{name}.csv", [300.0] * 96)
    operation = {"meter": METER, "schedule": SCHEDULE} | sections.get("operation", {})
    desk.configure(**sections | {"pv": None, "weather": None, "operation": operation})
    with pytest.raises(InputError, match=message):
        desk.settle()
