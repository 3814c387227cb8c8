"""Revisions during the day, as the backtest and `capfirm nominate --revise` both make them."""

from collections.abc import Sequence
from copy import deepcopy
from functools import partial
from typing import Any

import numpy as np

from capfirm.core.arrays import Floats
from capfirm.dispatch import intraday, simulate
from capfirm.dispatch.batches import take
from capfirm.dispatch.control import Control
from capfirm.dispatch.replanning import Slot, Version, Versions, slots
from capfirm.settings.plant import Generator
from capfirm.simulation.days import Day, probabilities, stacked
from capfirm.simulation.setups import Planning

MOST_SCENARIOS = 8  # that a revision plans on


def is_revised(planning: Planning) -> bool:
    """The perfect planner has nothing to learn during the day."""
    return bool(planning.tender.revision_times) and planning.planner != "perfect"


def solving(planning: Planning) -> dict[str, Any]:
    """The keywords of `simulate.plan` and `simulate.revise`."""
    weight, level = planning.cvar or (0.0, 0.5)
    return {"solver": planning.solver, "cvar_weight": weight, "cvar_level": level}


def revise_days(
    planning: Planning, days: Sequence[Day], slot: Slot, engagement: Floats, soc: Floats
) -> tuple[Version, simulate.Plan]:
    """Plan the rest of the days again, from the charge `soc` and from what is known at `slot`."""
    rules, plant = planning.rules(days), planning.plant

    def expected(generator: Generator) -> Floats:
        """The generator's scenarios, moved by its newer forecast and by its readings so far."""
        own = [day.generation[generator] for day in days]
        moved = np.array([each.forecast_at(slot.number) - each.forecast for each in own])
        scenarios = np.array([each.scenarios for each in own])
        return intraday.conditioned(
            np.array([each.planned_on(planning.planner) for each in own]) + moved[:, None],
            intraday.spread(scenarios, probabilities(days, "stochastic")),
            np.array([each.measured(slot.period) for each in own]),
            rules.hours,
        ).clip(0, 1)

    scenarios, probability = intraday.thinned(
        plant.available({generator: expected(generator) for generator in days[0].generation}),
        probabilities(days, planning.planner),
        MOST_SCENARIOS,
    )
    plan = simulate.revise(
        rules, planning.storage, engagement, slot, soc, scenarios, probability, **solving(planning)
    )
    forecast = stacked(days, lambda each: each.forecast_at(slot.number))
    return Version(plan.engagement, forecast), plan


def revise_all_day(
    planning: Planning, days: Sequence[Day], plan: simulate.Plan
) -> tuple[Versions, Control | None]:
    """The plan and its revisions, and if there are any, the control that they were made under.

    That control is always rolling, because the oracle's state of charge would reveal later output.
    The revisions' solves are added to the plan's record.
    """
    nominated = Version(plan.engagement, stacked(days, lambda each: each.forecast))
    versions = {0: nominated}
    if not is_revised(planning):
        return versions, None

    def revise(slot: Slot, version: Version, soc: Floats) -> Version:
        due = np.flatnonzero([day.has_news(slot.number, slot.period) for day in days])
        versions[slot.period] = revised = deepcopy(version)
        if due.size:
            some = [days[day] for day in due.tolist()]
            new, again = revise_days(planning, some, slot, version.engagement[due], soc[due])
            revised.engagement[due] = new.engagement
            for generator, forecast in new.forecast.items():
                revised.forecast[generator][due] = forecast
            solved = np.flatnonzero(again.record.solves)
            plan.record.add(due[solved], take(again.record, solved))
        return revised

    revision_slots = slots(planning.tender, days[0].minute)
    return versions, simulate.replay(
        planning.rules(days),
        planning.storage,
        planning.plant,
        nominated,
        stacked(days, lambda each: each.output[:, None]),
        controller="rolling",
        solver=planning.solver,
        revisions={slot.period: partial(revise, slot) for slot in revision_slots},
    )
