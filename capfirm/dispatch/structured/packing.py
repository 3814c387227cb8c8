"""From a `Problem` to the plain arrays that compiled code takes, and from them to a `Solution`."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from capfirm.core.arrays import Floats, Mask
from capfirm.dispatch.batches import put, take
from capfirm.dispatch.problem import (
    FEASIBILITY_TOLERANCE,
    OUT_OF_REACH,
    Limits,
    Objective,
    Penalty,
    Problem,
    Solution,
    Status,
    shared,
    unsolved,
)
from capfirm.dispatch.structured import kernel, layout
from capfirm.dispatch.structured.lanes import WIDTH

GAP = 1e-7  # relative; the iterations stop here
USABLE_GAP = 1e-5  # if they stall, the best answer below this is returned
MAX_ITERATIONS = 80
_MOST_TIGHTENING = 1000  # of GAP; rounding errors would hide a smaller gap

# `Constants.centring_speed` for several scenarios, for one, and for a day's second attempt.
_SPEED, _LONE_SPEED, _LAST_SPEED = 5.0, 20.0, 0.7
# Even a scenario that cannot happen constrains the engagement, so it needs some weight.
_LEAST_WEIGHT = 1e-8
# More than any engagement can change by.
_NO_RAMP = 4.0


def solve(problem: Problem, limits: Limits | None = None) -> Solution:
    """Solve every instance. One that is infeasible or too hard gets an infinite gap.

    No answer depends on the rest of the batch.
    """
    if not len(problem.available):
        return unsolved(problem)
    limits, is_pooled = limits or Limits.of(problem), problem.available.shape[1] > 1
    solution = _attempt(problem, limits, _SPEED if is_pooled else _LONE_SPEED)
    failed = np.flatnonzero(solution.gap == np.inf)
    if failed.size:
        put(solution, failed, _attempt(take(problem, failed), take(limits, failed), _LAST_SPEED))
    return solution


def _attempt(problem: Problem, limits: Limits, centring_speed: float) -> Solution:
    days, count, length = problem.available.shape
    objective = Objective.of(problem.rules, problem.storage)
    nothing = np.zeros(length)
    withdrawal = Penalty(0.0, -1.0, nothing, nothing + objective.withdrawal, nothing)
    penalties = (withdrawal, *objective.penalties)
    applies = shared(_can_apply(penalties, limits))
    if applies.ndim == 3:
        return _attempt_by_pattern(problem, limits, centring_speed, applies)
    first_terms, terms = np.append(0, applies.sum(axis=1).cumsum()), _terms(penalties, applies)
    periods = _periods(problem, objective, limits)
    flows = np.zeros((len(layout.Flows.columns), days, count, length))
    available, used, charge, discharge, soc = flows
    available[:] = problem.available
    gap = np.full(days, np.inf)
    planning = problem.engagement is None
    kernel.load()(
        planning,
        planning and bool(np.isfinite(problem.rules.headroom)),
        MAX_ITERATIONS,
        first_terms,
        _constants(problem, objective, centring_speed),
        terms,
        periods,
        _scenarios(problem, limits),
        flows.reshape(-1, days * count, length),
        gap.reshape(1, days, 1),
        *kernel.workspace(-(-count // WIDTH), length, terms.shape[2], count > 1),
    )
    engagement = periods[layout.Period.columns.index("engagement")].copy()
    status = np.where(np.isfinite(gap), Status.OPTIMAL, Status.FAILED)
    return Solution(engagement, used, charge, discharge, soc, gap, status)


def _attempt_by_pattern(problem: Problem, limits: Limits, speed: float, applies: Mask) -> Solution:
    """Solve together only days with the same terms: an idle term would change a day's iterates."""
    solution, alike = unsolved(problem), defaultdict(list)
    for day, pattern in enumerate(applies):
        alike[pattern.tobytes()].append(day)
    for days in map(np.array, alike.values()):
        put(solution, days, _attempt(take(problem, days), take(limits, days), speed))
    return solution


def _constants(problem: Problem, objective: Objective, centring_speed: float) -> Floats:
    rules, storage = problem.rules, problem.storage
    return layout.Constants.plain(
        len(problem.available),
        1,
        gain=rules.hours * storage.charge_efficiency,
        drain=rules.hours / storage.discharge_efficiency,
        power=storage.power,
        charge_cost=objective.charge,
        discharge_cost=objective.discharge,
        headroom=rules.headroom,
        target_gap=_target_gap(objective) if rules.has_surplus else GAP,
        usable_gap=USABLE_GAP,
        centring_speed=centring_speed,
    )


def _target_gap(objective: Objective) -> Floats:
    """Each day's gap to stop at, (N, 1) or (1,). It is smaller if the market is above the bid.

    The tie-breaks are shares of the bid. Beside much higher prices, GAP would leave so much
    charging and discharging at once that the answer would fail the audit.
    """
    return np.asarray(GAP / objective.price.max(axis=-1, keepdims=True).clip(1, _MOST_TIGHTENING))


def _side_by_side(values: Sequence[Any], periods: int) -> Floats:
    """A number or an array from each of K penalties, as (N, T, K), or (1, T, K) for all days."""
    days = max((len(each) for each in values if getattr(each, "ndim", 0) == 2), default=1)
    table = np.empty((days, periods, len(values)))
    for index, value in enumerate(values):
        table[..., index] = value
    return table


def _can_apply(penalties: Sequence[Penalty], limits: Limits) -> Mask:
    """Whether each penalty can cost anything in each period, shaped as by `_side_by_side`.

    A penalty on the grid power alone cannot if it starts outside the production limits. A minimum
    above 0 counts as 0, because a controller may lower it for some days of a batch only.
    """
    lowest = limits.production_min.min(axis=0, initial=0.0) + FEASIBILITY_TOLERANCE
    flags = [
        bool(each.engagement) or each.offset > (lowest if each.grid < 0 else OUT_OF_REACH)
        for each in penalties
    ]
    return _side_by_side(flags, len(lowest)) > 0


def _terms(penalties: Sequence[Penalty], applies: Mask) -> Floats:
    """The penalties that apply, period after period: for each day, or once for all days."""
    columns = {}
    for name in Penalty._fields:
        table = _side_by_side([getattr(each, name) for each in penalties], len(applies))
        columns[name] = table.reshape(len(table), -1).compress(applies.ravel(), axis=1)
    return layout.Term.plain(max(map(len, columns.values())), int(applies.sum()), **columns)


def _periods(problem: Problem, objective: Objective, limits: Limits) -> Floats:
    days, _, length = problem.available.shape
    soc_floor, soc_ceiling = np.empty((2, days, length))
    soc_floor[:], soc_ceiling[:] = limits.soc_floor, problem.storage.soc_max
    soc_floor[:, -1] = soc_ceiling[:, -1] = limits.soc_end
    return layout.Period.plain(
        days,
        length,
        price=objective.price,
        ramp=_ramp(problem, limits) if problem.engagement is None else 0.0,
        engagement_min=limits.engagement_min,
        engagement_max=limits.engagement_max,
        production_min=limits.production_min,
        production_max=limits.production_max,
        soc_floor=soc_floor,
        soc_ceiling=soc_ceiling,
        engagement=0.0 if problem.engagement is None else problem.engagement,
    )


def _ramp(problem: Problem, limits: Limits) -> Floats:
    """The ramp limits, dropped between two fixed engagements, where they may leave no interior."""
    pinned = limits.engagement_min == limits.engagement_max
    pinned[:, 1:] &= pinned[:, :-1].copy()
    return np.where(pinned, _NO_RAMP, np.minimum(problem.rules.ramp, _NO_RAMP))


def _scenarios(problem: Problem, limits: Limits) -> Floats:
    """The table of scenarios. Several are padded to whole groups with lanes of zero weight."""
    days, count, _ = problem.available.shape
    padded = count + -count % WIDTH if count > 1 else 1
    weight = np.zeros((days, padded))
    weight[:, :count] = np.maximum(count * problem.probability, _LEAST_WEIGHT)
    soc_start = limits.soc_start.repeat(padded)
    return layout.Scenario.plain(
        days * padded, 1, weight=weight.reshape(-1, 1), soc_start=soc_start[:, None], relaxation=0.0
    )
