"""The stochastic planner with a CVaR term, built from solves of (5) with other probabilities.

(1 - w) E[v] + w CVaR[v] is the least q·v over the weights q = (1 - w) p + w r, where r sums to 1
and 0 ≤ r ≤ p / (1 - level). So a solve of (5) with any such q bounds the optimum from above, and
a blend of the plans found so far bounds it from below. A small linear program gives the best blend
and the weights to try next (Dantzig-Wolfe), until the bounds meet.
"""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import piqp

from capfirm.core.arrays import Floats
from capfirm.dispatch import audit
from capfirm.dispatch import solve as chain
from capfirm.dispatch.batches import put, take
from capfirm.dispatch.problem import (
    FEASIBILITY_TOLERANCE,
    VARIABLES,
    Limits,
    Problem,
    Solution,
    unsolved,
)

GAP = 1e-4
MAX_ROUNDS = 60
# A scenario without any weight would be dispatched at random, and its profit would mean nothing.
MAX_WEIGHT = 0.999


@dataclass(frozen=True)
class _Risk:
    """The set of weights that CVaR may give to one day's S scenarios."""

    probability: Floats
    weight: float
    level: float

    @property
    def least(self) -> Floats:
        return (1 - self.weight) * self.probability

    @property
    def most(self) -> Floats:
        return self.least + self.weight * self.probability / (1 - self.level)

    def worst_weights(self, values: Floats) -> Floats:
        """The weights q that make q·values least."""
        order = np.argsort(values, kind="stable")
        filled = np.minimum(np.cumsum((self.most - self.least)[order]), self.weight)
        weights = self.least
        weights[order] += np.diff(filled, prepend=0.0)
        return weights

    def worth(self, values: Floats) -> float:
        return float(self.worst_weights(values) @ values)


@dataclass
class _Decomposition:
    """The plans tried for one day, and the bounds that they give."""

    problem: Problem
    limits: Limits
    risk: _Risk
    weights: Floats
    plans: list[Solution] = field(default_factory=list)
    values: list[Floats] = field(default_factory=list)
    upper: float = np.inf

    def add(self, plan: Solution) -> Solution:
        """Add the optimum for `weights`, and choose the next. Returns the best plan so far."""
        self.plans.append(plan)
        self.values.append(self._values(plan))
        self.upper = min(self.upper, float(self.weights @ self.values[-1]))
        if len(self.plans) == 1:
            self.weights = self.risk.worst_weights(self.values[0])
        else:
            self.weights, shares = _best_blend(np.array(self.values), self.risk)
            plan = self._blend(shares)
        lower = self.risk.worth(self._values(plan))
        return replace(plan, gap=np.array([max(self.upper - lower, 0) / max(1.0, abs(lower))]))

    def _values(self, plan: Solution) -> Floats:
        """What each scenario is worth to the planner, in units of Δt × the off-peak price."""
        rules = self.problem.rules
        return audit.scenario_worth(self.problem, plan)[0] / (rules.hours * rules.base_price)

    def _blend(self, shares: Floats) -> Solution:
        """The blend of the plans, or the best single plan if the blend would break a limit."""
        mixed: dict[str, Any] = {
            name: np.tensordot(shares, [getattr(plan, name) for plan in self.plans], axes=1)
            for name in VARIABLES
        }
        blend = audit.without_overlap(self.problem, replace(self.plans[-1], **mixed))
        if audit.violation(self.problem, blend, self.limits)[0] <= FEASIBILITY_TOLERANCE:
            return blend
        return self.plans[np.argmax([self.risk.worth(values) for values in self.values])]


def solve(
    problem: Problem, weight: float, level: float, *, solver: str, limits: Limits | None = None
) -> tuple[Solution, chain.Record]:
    """Maximise (1 - weight) × the mean profit + weight × the mean of its worst (1 - level)."""
    days, limits = np.arange(len(problem.available)), limits or Limits.of(problem)
    searches = []
    for day, alone in zip(days, days[:, None], strict=True):
        risk = _Risk(problem.probability[day], min(weight, MAX_WEIGHT), level)
        lowest_first = risk.worst_weights(problem.available[day].sum(axis=1))
        searches.append(
            _Decomposition(take(problem, alone), take(limits, alone), risk, lowest_first)
        )
    best, record = unsolved(problem), chain.Record.blank(len(days))
    for _ in range(MAX_ROUNDS):
        if not days.size:
            break
        weights = np.array([searches[day].weights for day in days])
        weighted = replace(take(problem, days), probability=weights)
        plans, effort = chain.solve(weighted, take(limits, days), solver=solver)
        record.add(days, effort)
        for position, day in enumerate(days):
            put(best, np.array([day]), searches[day].add(take(plans, np.array([position]))))
        days = days[best.gap[days] > GAP]
    gap = np.maximum(record.gap, best.gap)
    return best, replace(record, gap=gap, violation=audit.violation(problem, best, limits))


def _best_blend(values: Floats, risk: _Risk) -> tuple[Floats, Floats]:
    """Minimise z over (q, z) with q·values[k] ≤ z for each plan k. Its duals are the blend."""
    plans, scenarios = values.shape
    only_z = np.append(np.zeros(scenarios), 1.0)
    program = piqp.DenseSolver()
    program.setup(
        P=np.zeros((scenarios + 1, scenarios + 1), order="F"),
        c=only_z,
        A=1 - only_z[None],
        b=np.ones(1),
        G=np.asfortranarray(np.column_stack([values - values.mean(), -np.ones(plans)])),
        h_u=np.zeros(plans),
        x_l=np.append(risk.least, -np.inf),
        x_u=np.append(risk.most, np.inf),
    )
    program.solve()
    weights = np.clip(program.result.x[:scenarios], risk.least, risk.most)
    shares = np.maximum(program.result.z_u, 0)
    return weights / weights.sum(), shares / shares.sum()
