"""Wind, augmentation and an uncertain yield in the later and the resampled years."""

from datetime import date
from statistics import NormalDist
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from capfirm.simulation.setups import Case
from capfirm.sizing.ageing import Wear, wear_states, worn_case
from capfirm.sizing.bootstrap import yield_factors
from capfirm.sizing.low_yield import solve_low_yields
from tests.sizing.contract import ASSURED_PEAK, JUNE, Contracts, terms
from tests.sizing.ledger import STUDY, dates, year

WIND = {"wind.path": "farm.csv", "wind.power": "power", "wind.unit": "kW"}
P90_YIELD = NormalDist(1, 0.05).inv_cdf(0.1)


def test_yield_factors_are_normal_seeded_and_never_negative():
    factors = yield_factors(0.05, seed=0)
    assert np.quantile(factors, [0.1, 0.5]) == approx([P90_YIELD, 1], abs=3e-4)
    assert (factors == yield_factors(0.05, 0)).all() and (factors != yield_factors(0.05, 1)).any()
    assert (yield_factors(0, 0) == 1).all() and yield_factors(0.3, 0).min() >= 0


def test_the_yield_and_the_weather_add_as_independent_errors(ledger):
    export = np.random.default_rng(0).normal(1500, 400, 60)
    changes = {"economics.yield_uncertainty": 0.03}
    case = ledger.add([year(export=each) for each in export], changes)
    ledger.bid([case], 55.0, dates(60), changes)
    weather = ledger.rows("intermediate.resampled_years", case).filter(valuation="resampled")
    spread = np.hypot(weather["export_mwh"].std(), 0.03 * export.mean())
    risk = ledger.row("marts.risk", case)
    assert export.mean() - risk["export_p90_mwh"] == approx(1.2816 * spread, rel=0.12)
    assert risk["export_p50_mwh"] == approx(export.mean(), rel=0.005)


def test_a_low_yield_is_short_before_the_allowance_applies(rolled_back):
    """The plant supplies 92 % of the peak every day, and 10 % are forgiven."""
    contracts = Contracts(rolled_back)
    changes = terms(supply=ASSURED_PEAK) | {"economics.yield_uncertainty": 0.05}
    case_id = contracts.settle(changes, 920, JUNE)
    study = STUDY.changed(changes)
    bid = Case("point", "oracle", study.plant(0.5), 55.0)

    def simulate(cases):
        [low] = set(cases) - {bid}
        return {bid: case_id, low: contracts.settle(changes, 920 * low.plant.pv_oversizing, JUNE)}

    contracts.bid([case_id], 55.0, JUNE, changes)
    run = SimpleNamespace(study=study, database=contracts.database)
    solve_low_yields(SimpleNamespace(run=run, simulate=simulate), [bid])
    contracts.refresh()

    drawn = contracts.rows("intermediate.annual_economics", case_id, "draw")
    supplied = 0.92 * yield_factors(0.05, study.forecast.seed)
    charges = 1.5 * 55 * 1460 * np.maximum(0.9 - supplied, 0)
    assert drawn.filter(valuation="resampled")["shortfall_eur"].to_numpy() == approx(charges)
    assert drawn.filter(valuation="simulated")["shortfall_eur"].item() == 0
    risk = contracts.row("marts.risk", case_id)
    assert risk["export_p90_mwh"] == approx(P90_YIELD * 0.92 * 1000 * 8.76, rel=3e-4)


def test_each_generator_degrades_at_its_own_rate(ledger):
    changes = WIND | {"economics.pv_degradation": 0.01, "economics.wind_degradation": 0.002}
    case = ledger.add([year() | {"wind_used_mwh": 1000.0}], changes)
    ledger.margins()
    flows = ledger.rows("intermediate.annual_cash_flows", case, "year")[1:]
    age = np.arange(20)
    assert flows["export_mwh"].to_numpy() == approx(500 * 0.99**age + 1000 * 0.998**age)


def test_an_augmented_battery_is_solved_only_at_its_nameplate_capacity():
    study = STUDY.changed(
        WIND
        | terms(supply=ASSURED_PEAK)
        | {"battery.augmentation": True, "battery.end_of_life_capacity": 0.7}
        | {"economics.wind_degradation": 0.01}
    )
    wind_share = 0.99 ** (0.55 * 19)
    [wear] = wear_states(study)
    assert wear == approx(Wear(1, 1, wind_share))
    worn = worn_case(study, Case("point", "oracle", study.plant(2), 55.0), wear).plant
    assert (worn.battery_ratio, worn.wind_oversizing) == approx((2, wind_share))


def test_an_augmented_plants_later_years_lose_only_what_the_wind_loses(ledger):
    changes = WIND | {"economics.wind_degradation": 0.01}
    changes |= {"battery.augmentation": True, "battery.end_of_life_capacity": 0.7}
    # All is wind. A tenth less of it costs 5 % of the export, as the rest was curtailed.
    new, worn = (
        ledger.add([year(export=each) | {"wind_used_mwh": each}], changes) for each in (1500, 1425)
    )
    link = Wear(1, 1, 0.9)._asdict() | {"case_id": new, "worn_case_id": worn}
    ledger.database.append("results.worn_cases", [link], study="plant")
    ledger.margins()
    flows = ledger.rows("intermediate.annual_cash_flows", new, "year")[1:]
    assert flows["export_mwh"].to_numpy() == approx(750 + 750 * 0.99 ** np.arange(20))
    assert (flows["capacity_share"] == 1).all()


@pytest.mark.parametrize(("count", "july_days"), [(243, 365 * 31 / 101), (365, 31)])
def test_with_wind_a_part_of_a_year_is_scaled_by_days(ledger, count, july_days):
    """July has all of its days, and the other months have ten."""
    days = [day for day in dates(count, date(2021, 1, 1)) if day.month == 7 or day.day <= 10]
    export = [2000.0 if day.month == 7 else 1000.0 for day in days]
    changes = WIND | {"economics.annualisation": "seasons"}
    ledger.sunshine(days, export)
    case = ledger.add([year(export=each) for each in export], changes, days=days)
    ledger.weigh(days, changes)
    assert ledger.row("intermediate.case_years", case)["export_mwh"] == approx(
        1000 + 1000 * july_days / 365
    )
