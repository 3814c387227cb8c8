"""Days, rules and a settlement to test the planners and controllers with."""

import csv

import numpy as np

from capfirm.dispatch.problem import Rules, Storage
from capfirm.dispatch.replanning import Version
from capfirm.dispatch.simulate import plan, replay
from capfirm.settings.dispatch import Battery
from capfirm.settings.plant import Plant
from capfirm.settings.tender import Tender
from tests.shared_data import shared

SOLVERS = ["auto", "piqp", "highs", "scip_direct"]
LIEGE_MW = 0.4664
ROUND_THE_CLOCK = {
    "preset": "cerc-dsm-2024",
    "capacity_weight": 0.0,
    "peak_windows": ["18:00-24:00"],
    "supply": [
        {"due": 0.7, "shortfall_multiple": 1.5},
        {"hours": ["08:00-18:00"], "due": 0.5, "offtake": 0.6, "shortfall_multiple": 1.5},
        {"hours": "peak", "due": 0.9, "shortfall_multiple": 1.5},
    ],
}
ASSURED_PEAK = ROUND_THE_CLOCK | {
    "peak_windows": ["19:00-23:00"],
    "supply": [{"offtake": 0}, {"hours": "peak", "due": 1, "shortfall_multiple": 1.5}],
}


def rules_of(price=100.0, periods=None, month=1, surplus_price=0.0, **tender):
    tender = Tender(**tender)
    periods = periods or 1440 // tender.period_minutes
    minute = np.arange(periods) * tender.period_minutes % 1440
    return Rules.of(tender, price, minute, month, surplus_price)


def random_tender(seed):
    """Hourly keys of `[tender]` that mix every rule, and that the default battery can meet."""
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    def tiers():
        count, (linked, fixed) = pick(1, 2, 3), pick((1, 0), (0, 1), (1, 1))
        rises = rng.uniform(0.1, 1, (count, 3)) * [0.08, 0.8 * linked, 30 * fixed]
        keys = ("beyond", "price_multiple", "eur_per_mwh")
        return [dict(zip(keys, row, strict=True)) for row in rises.cumsum(axis=0).tolist()]

    weight = pick(1.0, 0.55, 0.0)
    lowest = pick(0.0, -0.05) if weight == 1 else 0.0
    charged = {"over_delivery": "charged"}
    return pick({}, charged, charged, charged | {"over_delivery_charges": tiers()}) | {
        "period_minutes": 60,
        "deadband": 0.008,
        "deviation_charges": pick([], tiers(), tiers(), tiers()),
        "penalty_factor": pick(1.0, 2.0),
        "capacity_weight": weight,
        "ramp": pick(0.2, 1.0),
        "engagement_min": lowest,
        "production_min": lowest,
        "peak_production_min": 0.0,
        "peak_engagement_min": pick(0.0, 0.2),
        "peak_bonus_eur_per_mwh": pick(0.0, 50.0),
        "peak_obligation": pick(0.1, 0.5),
        "peak_shortfall_multiple": pick(0.0, 1.5),
    }


def storage_of(ratio=0.5, wear_cost=0.0, **battery):
    return Storage.of(Battery(**battery), ratio, wear_cost)


def cloudy(seed, *shape, periods=96):
    """Sunshine from 06:00 to 18:00 under clouds that drift, of shape (*shape, periods)."""
    rng = np.random.default_rng(seed)
    sun = np.maximum(-np.cos(2 * np.pi * (np.arange(periods) + 0.5) / periods), 0)
    drift = rng.normal(0, periods**-0.5, (*shape, periods)).cumsum(axis=-1)
    return 0.9 * sun / (1 + np.exp(-1 - 2 * drift))


def windy(seed, *shape, periods=96):
    """Wind by day and night, from calm to full output, of shape (*shape, periods)."""
    rng = np.random.default_rng(seed)
    drift = rng.normal(0, 0.4 * periods**-0.5, (*shape, periods)).cumsum(axis=-1)
    return np.clip(rng.uniform(0, 0.7, (*shape, 1)) + drift, 0, 1)


def random_supply(seed):
    """Hourly keys of a supply contract over `random_tender`, and a surplus's price for 3 days."""
    rng = np.random.default_rng(seed)
    offtake = rng.choice([0, 0.3, 0.6, 1], 12)
    supply = [
        {"offtake": float(rng.choice([0, 0.5, 1]))},
        {"months": [2], "due": (offtake * rng.random(12)).tolist(), "offtake": offtake.tolist()},
        {"hours": "peak", "due": float(rng.uniform(0.2, 1))},
    ]
    for entry in supply[1:]:
        entry["shortfall_multiple"] = float(rng.choice([0, 0.5, 1.5]))
    surplus_price = rng.choice([0, 1, 1]) * rng.uniform(-60, 180, (3, 24))
    month = np.array([[1], [2], [2]])
    return random_tender(seed) | {"supply": supply, "month": month, "surplus_price": surplus_price}


def planned(rules, storage, pv, solver="auto", **risk):
    """The plan for equally likely scenarios (N, S, T), or for one forecast a day (N, T)."""
    pv = pv[:, None] if pv.ndim == 2 else pv
    return plan(rules, storage, pv, np.full(pv.shape[:2], 1 / pv.shape[1]), solver=solver, **risk)


def replayed(rules, storage, engagement, pv, forecast, controller="rolling", solver="auto"):
    """Control of a PV plant of size 1, whose `pv` (N, T, K) has K steps a period."""
    plant, version = Plant(0, 1, 1, 0, 0), Version(engagement, {"pv": forecast})
    return replay(rules, storage, plant, version, {"pv": pv}, controller=controller, solver=solver)


def rolling(rules, storage, engagement, pv, forecast, solver="auto"):
    """Rolling control at the planning period. All three arrays are (N, T)."""
    return replayed(rules, storage, engagement, pv[..., None], forecast, solver=solver)


def settled(rules, storage, engagement, control):
    """Each day's realised profit in € per MW under the penalty (5b), written from the tender."""
    grid = control.grid.reshape(*engagement.shape, -1)
    engaged, band = engagement[..., None], rules.headroom
    short = np.maximum(engaged - band - grid, 0)
    breach = np.maximum(rules.production_min[:, None] - grid, 0)
    paid_for = np.where(grid > engaged + band + 1e-5, np.minimum(grid, 0), grid)
    paid_for = paid_for - short * (short + 4 * band) - 5 * breach
    left_over = control.soc[:, -1] - storage.soc_midnight
    return rules.hours * paid_for.mean(axis=2) @ rules.price + rules.base_price * left_over


def assert_physical(rules, storage, pv, control):
    """The battery and the panels did nothing that they cannot do. `pv` is shaped like `control`."""
    hours = rules.hours * len(rules.price) / pv.shape[1]
    gained = storage.charge_efficiency * control.charge
    drawn = control.discharge / storage.discharge_efficiency
    soc = storage.soc_midnight + hours * np.cumsum(gained - drawn, axis=1)
    np.testing.assert_allclose(control.soc, soc, atol=1e-5)
    for series, least, most in [
        (control.soc, storage.soc_min, storage.soc_max),
        (control.used, 0, pv),
        (control.charge, 0, storage.power),
        (control.discharge, 0, storage.power),
    ]:
        assert ((series >= least - 1e-6) & (series <= most + 1e-6)).all()
    assert not (control.charge * control.discharge).any()


def liege():
    """Liège's 156 days of PV per unit, and PVUSA fitted to all of them by least squares."""
    with shared("data/liege/data.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file, delimiter=";"))[: 156 * 96]
    kw, irradiance, temperature = (
        np.array([float(row[name]) for row in rows])
        for name in ("power_output", "irradiance", "temperature")
    )
    pv = np.maximum(kw, 0) / (1000 * LIEGE_MW)
    terms = np.column_stack([irradiance, irradiance**2, irradiance * temperature])
    forecast = np.clip(terms @ np.linalg.lstsq(terms, pv)[0], 0, 1)
    return pv.reshape(156, 96), forecast.reshape(156, 96)
