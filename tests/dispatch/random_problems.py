"""Seeded synthetic days, tenders and batteries, for comparing solvers."""

from dataclasses import replace

import numpy as np

from capfirm.dispatch import audit, piqp_solver
from capfirm.dispatch.problem import Penalty, Problem, Rules, Storage
from capfirm.settings.dispatch import Battery
from capfirm.settings.tender import Tender
from tests.dispatch.days import windy

KINDS = ("stochastic", "one scenario", "controller")


def clock(period_minutes=15, hours=24):
    """Minutes after midnight. A day of 23 hours skips the third, and one of 25 repeats it."""
    hour = {23: [0, 1, *range(3, 24)], 24: range(24), 25: [0, 1, 2, *range(2, 24)]}[hours]
    return np.add.outer(60 * np.array(hour), np.arange(0, 60, period_minutes)).ravel()


def sunshine(rng, minute, days, scenarios):
    """PV of shape (days, scenarios, T): each day's weather, and lasting errors around it."""

    def clouds(*shape):
        noise = rng.normal(size=(*shape, len(minute)))
        for t in range(1, len(minute)):
            noise[..., t] = 0.9 * noise[..., t - 1] + 0.44 * noise[..., t]
        return noise

    daylight_h = rng.uniform(9, 16, (days, 1, 1))
    sun = np.cos(np.pi * np.clip((minute / 60 - 12.5) / daylight_h, -0.5, 0.5)).round(12)
    clearness = rng.uniform(0.15, 0.95, (days, 1, 1)) + 0.15 * clouds(days, 1)
    return sun * np.clip(clearness + 0.2 * clouds(days, scenarios), 0, 1)


def equally_likely(rules, storage, pv):
    return Problem(rules, storage, pv, np.full(pv.shape[:2], 1 / pv.shape[1]))


def paper_days(days, scenarios, ratio=0.5, price=100.0, seed=0):
    """A planner's problem under the paper's tender and battery."""
    pv = sunshine(np.random.default_rng(seed), clock(), days, scenarios)
    return equally_likely(Rules.of(Tender(), price, clock()), Storage.of(Battery(), ratio), pv)


def preset_days(days, scenarios, preset, ratio, duration_h=1.0, **keys):
    """A planner's problem under one of today's tenders, at 30 €/MWh."""
    pv = sunshine(np.random.default_rng(0), clock(), days, scenarios)
    rules = Rules.of(Tender(preset=preset, **keys), 30.0, clock())
    return equally_likely(rules, Storage.of(Battery(duration_h=duration_h), ratio), pv)


def supply_days(days, scenarios, tender, ratio, soc):
    """A hybrid's problem at 55 €/MWh. The surplus's prices run from below 0 to above that."""
    rng = np.random.default_rng(0)
    available = 2.5 * sunshine(rng, clock(), days, scenarios) + windy(0, days, scenarios)
    surplus_price = 35 + 25 * np.cos(2 * np.pi * clock() / 1440) + rng.normal(0, 15, (days, 96))
    rules = Rules.of(Tender(**tender), 55.0, clock(), surplus_price=surplus_price)
    storage = Storage.of(Battery(duration_h=5.0, soc_initial=soc), ratio)
    return equally_likely(rules, storage, available)


def controlled(problem, engagement, first=0, soc_start=None):
    """The controller's problem from period `first` on, for the first scenario."""
    rest = equally_likely(
        problem.rules.from_period(first), problem.storage, problem.available[:, :1, first:]
    )
    return replace(rest, engagement=engagement[:, first:], soc_start=soc_start)


def _pick(rng, *options):
    return options[rng.integers(len(options))]


def _open_keys(rng, deadband):
    """The rules of today's tenders: charges on both sides, and a peak that may be missed."""

    def tiers():
        count, (linked, fixed) = _pick(rng, 1, 2, 3, 5), _pick(rng, (1, 0), (0, 1), (1, 1))
        rises = rng.uniform(0.05, 1, (count, 3)) * [0.08, 0.9 * linked, 30 * fixed]
        rises[0, 0] = deadband
        keys = ("beyond", "price_multiple", "eur_per_mwh")
        return [dict(zip(keys, row, strict=True)) for row in rises.cumsum(axis=0).tolist()]

    charged = {"over_delivery": "charged"}
    sides = _pick(rng, {}, charged, charged, charged | {"over_delivery_charges": tiers()})
    free = {"ramp": 1.0, "peak_ramp": 1.0, "production_min": 0.0, "peak_production_min": 0.0}
    following = {"engagement_min": 0.0, "capacity_weight": _pick(rng, 1.0, 0.55, 0.0)}
    return {
        "deviation_charges": _pick(rng, [], tiers(), tiers(), tiers()),
        "peak_engagement_min": _pick(rng, 0.0, 0.0, 0.2),
        "peak_obligation": _pick(rng, 0.1, 0.5),
        "peak_shortfall_multiple": _pick(rng, 0.0, 1.5),
        **sides,
        **_pick(rng, {}, free, free),
        **_pick(rng, {}, following, following),
    }


def _random_rules(rng, open_tender):
    deadband = _pick(rng, 0.05, 0.05, 0.0, 0.01, 0.15)
    tiers = [
        {"beyond": deadband + 0.04 * tier, "price_multiple": float(multiple)}
        for tier, multiple in enumerate(
            np.cumsum(rng.uniform(0.2, 4, _pick(rng, 0, 0, 0, 1, 2, 5)))
        )
    ]
    keys = {
        "period_minutes": _pick(rng, 15, 15, 15, 15, 15, 10, 30, 60),
        "peak_windows": _pick(
            rng,
            ["19:00-21:00"],
            ["19:00-21:00"],
            [],
            ["07:00-08:00", "18:00-20:00"],
            ["22:00-24:00"],
        ),
        "peak_bonus_eur_per_mwh": _pick(rng, 200, 200, 0, 600),
        "deadband": deadband,
        "ramp": _pick(rng, 0.075, 0.075, 0.01, 0.3),
        "peak_ramp": _pick(rng, 0.15, 0.05, 1.0),
        "engagement_min": _pick(rng, -0.05, -0.05, 0.0, -0.3),
        "engagement_max": _pick(rng, 1.0, 1.0, 0.6),
        "production_min": _pick(rng, -0.05, -0.05, 0.0, -0.3),
        "peak_production_min": _pick(rng, 0.15, 0.15, 0.0, 0.25),
        "production_max": _pick(rng, 1.0, 1.0, 0.7),
        "penalty_factor": _pick(rng, 1.0, 1.0, 1.0, 0.0, 0.2, 10.0),
        "deviation_charges": tiers,
    }
    tender = Tender(**keys | (_open_keys(rng, deadband) if open_tender else {}))
    minute = clock(tender.period_minutes, _pick(rng, 24, 24, 23, 25))
    rules = Rules.of(tender, _pick(rng, 20.0, 50.0, 100.0, 400.0), minute)
    if rng.random() < 0.1:
        steep = Penalty(1.0, -1.0, np.full(len(minute), -0.25), 0.5 * rules.price, 3 * rules.price)
        rules = replace(rules, penalties=(*rules.penalties, steep))
    return rules, minute


def _soc_range(problem, ceiling):
    """The states of charge from which the rest of the day can be met, before each period."""
    rules, storage, pv = problem.rules, problem.storage, problem.available.min(axis=1)
    low, high = np.full((2, len(pv), pv.shape[1] + 1), storage.soc_midnight)
    most = storage.stored(np.maximum(rules.production_min - pv, -storage.power), rules.hours)
    least = storage.stored(np.minimum(ceiling + 0 * pv, storage.power), rules.hours)
    for t in reversed(range(pv.shape[1])):
        low[:, t] = np.maximum(low[:, t + 1] - most[:, t], storage.soc_min)
        high[:, t] = np.minimum(high[:, t + 1] - least[:, t], storage.soc_max)
    return low, high


def _is_feasible(problem):
    rules, storage = problem.rules, problem.storage
    low, high = _soc_range(problem, np.minimum(rules.production_max, rules.engagement_max))
    enough_power = (problem.available + storage.power >= rules.production_min).all()
    return enough_power and (low <= high).all() and (low[:, 0] <= storage.soc_midnight).all()


def _random_plan(rng, days, scenarios, open_tender):
    """Feasible, and in one case of five with a battery within 0.1 % of the smallest that is."""
    while True:
        rules, minute = _random_rules(rng, open_tender)
        pv = sunshine(rng, minute, days, scenarios) * _pick(rng, 1.0, 1.0, 1.0, 1.4)
        pv[rng.random(days) < 0.15] *= _pick(rng, 0.0, 0.01)
        efficiency = _pick(rng, 0.95, 0.95, 1.0, 0.8)
        battery = Battery(
            charge_efficiency=efficiency,
            discharge_efficiency=_pick(rng, efficiency, efficiency, 0.9),
            duration_h=_pick(rng, 1.0, 1.0, 0.5, 4.0),
            soc_initial=_pick(rng, None, None, 0.5, 0.9),
        )
        wear_cost = _pick(rng, 0.0, 0.0, 30.0, 160.0)
        too_small, ratio = 0.05, rng.uniform(0.4, 3)
        problem = equally_likely(rules, Storage.of(battery, ratio, wear_cost), pv)
        if _is_feasible(problem):
            break
    for _ in range(16 if rng.random() < 0.2 else 0):
        middle = (too_small + ratio) / 2
        smaller = replace(problem, storage=Storage.of(battery, middle, wear_cost))
        if _is_feasible(smaller):
            problem, ratio = smaller, middle
        else:
            too_small = middle
    probability = rng.dirichlet(np.full(scenarios, _pick(rng, 1.0, 0.2)), days)
    return replace(problem, probability=probability) if rng.random() < 0.5 else problem


def _random_control(rng, days, open_tender):
    """From any period and any feasible state of charge, often the lowest or the highest."""
    plan = _random_plan(rng, days, 1, open_tender)
    rules = plan.rules
    forecast = plan.available[:, 0] * rng.uniform(0.5, 1.5, (days, 1)) + rng.normal(
        0, 0.05, (days, 1)
    )
    engagement = np.maximum(forecast, np.maximum(rules.production_min, 0.0) + 0.03)
    low, high = _soc_range(plan, rules.ceiling(engagement))
    if (low > high).any():
        return _random_control(rng, days, open_tender)
    first = _pick(rng, 0, *rng.integers(len(rules.price), size=4))
    share = _shares(rng, days)
    return controlled(plan, engagement, first, low[:, first] + share * (high - low)[:, first])


def _random_revision(rng, plan):
    """From any period and state, with the first periods pinned to an optimum and its ramps."""
    rules, engagement = plan.rules, piqp_solver.solve(plan).engagement
    engagement = engagement.clip(rules.engagement_min, rules.engagement_max)
    low, high = _soc_range(plan, rules.ceiling(engagement))
    first = rng.integers(len(rules.price) - 1)
    if (low > high).any() or (np.abs(np.diff(engagement)) > rules.ramp[1:] + 1e-7).any():
        return plan
    pinned = np.arange(len(rules.price)) < first + rng.integers(1, 12, (len(engagement), 1))
    return replace(
        plan,
        rules=rules.from_period(first),
        available=plan.available[..., first:],
        soc_start=low[:, first] + _shares(rng, len(low)) * (high - low)[:, first],
        engagement_min=np.where(pinned, engagement, rules.engagement_min)[:, first:],
        engagement_max=np.where(pinned, engagement, rules.engagement_max)[:, first:],
    )


def _shares(rng, days):
    return np.clip(rng.uniform(-0.2, 1.2, days), 0, 1)


def random_problem(seed, kind, days=4):
    """Feasible days of one of the `KINDS`, which share a random tender and battery.

    An even seed varies the paper's rules, and an odd one takes today's. A third of the plans are
    revisions.
    """
    rng, open_tender = np.random.default_rng([seed, KINDS.index(kind)]), seed % 2
    if kind == "controller":
        return _random_control(rng, days, open_tender)
    scenarios = _pick(rng, 2, 3, 5, 8, 20) if kind == "stochastic" else 1
    plan = _random_plan(rng, days, scenarios, open_tender)
    return _random_revision(rng, plan) if seed % 3 == 2 else plan


def objective(problem, solution):
    """What the solvers minimise, with wear and tie-breaks, in units of Δt × the off-peak price."""
    return -audit.worth(problem, solution) / (problem.rules.hours * problem.rules.base_price)


def objective_error(problem, solution, reference):
    """By how much `solution` is the worse of the two, on the scale of a relative gap."""
    best = objective(problem, reference)
    return (objective(problem, solution) - best) / np.maximum(np.abs(best), 1.0)
