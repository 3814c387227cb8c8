"""Planning the rest of a day again, from the latest scenarios and the battery's state of charge."""

from collections.abc import Mapping
from dataclasses import replace
from math import ceil
from typing import NamedTuple

import numpy as np

from capfirm.core.arrays import Floats, Ints
from capfirm.dispatch.batches import take
from capfirm.dispatch.corridor import attainable
from capfirm.dispatch.problem import FEASIBILITY_TOLERANCE, Limits, Problem, Rules, Storage
from capfirm.settings.plant import Generator
from capfirm.settings.tender import Tender


class Version(NamedTuple):
    """The engagement of N days as nominated or revised, and the point forecast behind it."""

    engagement: Floats  # (N, T)
    forecast: Mapping[Generator, Floats]  # (N, T) for each generator at a size of 1


# The nomination under 0, and each revision under the period from whose start it is known.
Versions = dict[int, Version]


def final_engagement(versions: Versions) -> Floats:
    """The engagement that is settled. A revision repeats the periods that it may not change."""
    return versions[max(versions)].engagement


class Slot(NamedTuple):
    """One of the tender's revision times on a day."""

    number: int  # its place in `tender.revision_times`
    period: int  # that starts then
    first_free: int  # the first period that it may change


def slots(tender: Tender, minute: Ints) -> list[Slot]:
    """The revision times of a day whose periods start at `minute` on the site's clock.

    A time that the clock skips falls on the next period, and one that it repeats counts once.
    """
    lead = ceil(tender.revision_lead_minutes / tender.period_minutes)
    by_period = {}
    for number, time in enumerate(tender.revision_times):
        period = int(np.argmax(minute >= 60 * time.hour + time.minute))
        if period + lead < len(minute):
            by_period[period] = Slot(number, period, period + lead)
    return list(by_period.values())


def rest_of_day(
    rules: Rules,
    storage: Storage,
    engagement: Floats,
    slot: Slot,
    soc: Floats,
    available: Floats,
    probability: Floats,
) -> tuple[Ints, Problem, Limits]:
    """The days that can be planned again, and their problem (5) from `slot.period` on.

    `available` holds the scenarios from then on. The periods within the lead time keep their
    `engagement` (N, T), and the others ramp from it. Limits that the battery can no longer meet
    under the lowest generation are relaxed, as they are for a controller.
    """
    now, free = slot.period, slot.first_free
    bounds = rules.engagement_min, rules.engagement_max
    lowest, highest = (np.full(engagement.shape, bound) for bound in bounds)
    lowest[:, :free] = highest[:, :free] = engagement[:, :free]
    if free:
        reach = np.cumsum(rules.ramp[..., free:], axis=-1)
        last = engagement[:, free - 1, None]
        lowest[:, free:] = np.maximum(lowest[:, free:], last - reach)
        highest[:, free:] = np.clip(last + reach, lowest[:, free:], highest[:, free:])
    rules, highest = rules.from_period(now), highest[:, now:]
    least = available.min(axis=1, keepdims=True)
    worst_case = Problem(rules, storage, least, np.ones((len(soc), 1)), highest, soc)
    # A surplus may earn nothing or less. The battery is then not emptied into it.
    outlet = rules.paying_ceiling(highest) if rules.has_surplus else None
    room = attainable(worst_case, paying_ceiling=outlet)
    problem = Problem(rules, storage, available, probability, None, soc, lowest[:, now:], highest)
    limits = replace(Limits.of(problem), production_min=room.production_min, soc_end=room.soc_end)
    # A full battery cannot take the withdrawal that a fixed period demands.
    is_in_band = room.production_max <= rules.ceiling(highest) + FEASIBILITY_TOLERANCE / 10
    days = np.flatnonzero(is_in_band.all(axis=1))
    return days, take(problem, days), take(limits, days)
