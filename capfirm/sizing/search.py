"""Finds the case with the lowest price, by trust-region model management.

The method is that of Alexandrov, Dennis, Lewis and Torczon, "A trust-region framework for managing
the use of approximation models in optimization", Structural Optimization 15 (1998):

1. Minimise a quick estimate of the price, within a region around the best trial.
2. Try that minimum: run it on every day, and have the SQL value it.
3. If the trial saves nothing, shrink the region. If it is better, widen it.
4. Correct the estimate's value and slopes at the best trial. Repeat while that promises a saving.

Whole replacements of the battery put steps into the price. Step 1 therefore minimises a price
without steps first, and then once for each step nearby, with the cycles held just short of it.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import Bounds, NonlinearConstraint, brentq, minimize

from capfirm.core.arrays import Floats
from capfirm.simulation.setups import Case
from capfirm.sizing.correction import FINEST_STEP, SLOPE_STEP, CorrectedEstimate
from capfirm.sizing.estimates import Estimator
from capfirm.sizing.price import LOWEST_PRICE, BreakEven, Trial, break_even, price_to_try
from capfirm.sizing.space import Space

# A saving below this share of the price is not worth another trial. With the rounding of the
# price and the errors of the estimate, the bid then lies within 0.5 % of the lowest.
TOLERANCE = 0.002
# After so many trials, or so many that saved nothing, the best plant is only confirmed. Promises
# that fail twice are taken for the noise of the sample.
MOST_ROUNDS, MOST_FAILURES = 10, 2
FIRST_RADIUS = 0.5  # in units of `Space.scale`, as are all distances
SLOPES_REACH = 0.25  # the slopes are measured again once the best trial has moved this far
# A plant that is run at a price far from its break-even is sized for the wrong price. The first
# minimum is therefore sought again at its own price, until that moves by less than this share.
NEAR_PRICE = 0.3
MOST_FIRST_MINIMA = 4
_MOST_VIOLATION = 0.001  # the share by which the optimiser may overstep a limit on the cycles


class Search:
    """While there is a `next_case`, run it and `add` its trial.

    A search for a bid moves the price to the break-even. Any other search keeps the price of
    `space.start`, and finds the best margin there. `known` is a trial of `space.start`, if any.
    """

    def __init__(self, estimator: Estimator, space: Space, known: Trial | None = None) -> None:
        self.space, self._estimator, self.is_bid = space, estimator, estimator.is_bid
        self.trials: dict[tuple[float, ...], list[Trial]] = {}  # by their point
        self.promised = np.inf  # the lowest price by the latest estimate
        self._estimate = CorrectedEstimate(estimator, space)
        self._radius, self._rounds, self._failures = FIRST_RADIUS, 0, 0
        self._slopes_at: Floats | None = None
        if known:
            self.trials[tuple(space.point(known.case))] = [known]
            # Far from its break-even, a trial says more about its charges than about the costs.
            if known.break_even < 2 * known.price:
                self._estimate.match_costs(known)
        self.next_case: Case | None = self._first_case()

    def add(self, trial: Trial) -> None:
        goal, former = self._estimator.goal, self.best if self.trials else trial
        point = self.space.point(trial.case)
        step = self._distance(self.space.point(former.case), point)
        is_worse = goal(trial) > goal(former) + TOLERANCE * trial.price
        saved = goal(trial) < goal(former) - TOLERANCE * trial.price
        if self._rounds and step:
            self._radius = max(2 * step, self._radius) if saved else max(step, SLOPE_STEP) / 2
            # A trial that tipped over a replacement shows where that step is, and is no failure.
            self._failures += not saved and trial.batteries <= former.batteries
        # Trying the best plant again only confirms its price, unless it then tips over a step.
        is_confirming = self._rounds and not step and not is_worse
        self.trials.setdefault(tuple(point), []).append(trial)
        self._rounds += 1
        self.next_case = None
        if not (is_confirming or self._is_over()):
            self._correct(other=former if trial is self.best else trial, is_worse=is_worse)
            self.next_case = self._better_case()
        self.next_case = self.next_case or self._confirmation()

    @property
    def best(self) -> Trial:
        return min((trials[-1] for trials in self.trials.values()), key=self._estimator.goal)

    @property
    def result(self) -> BreakEven:
        return break_even(self.trials[tuple(self.space.point(self.best.case))])

    def _is_over(self) -> bool:
        market_pays = self.is_bid and self._estimator.goal(self.best) <= LOWEST_PRICE
        is_spent = self._rounds >= MOST_ROUNDS or self._failures >= MOST_FAILURES
        return market_pays or is_spent or not self.space.axes

    def _first_case(self) -> Case:
        """The minimum of the estimate over the whole space."""
        case = self.space.start
        for _ in range(MOST_FIRST_MINIMA):
            case, former = self._minimum(case, radius=np.inf), self._estimate.price
            self._estimate.price = case.price_eur_per_mwh
            if abs(case.price_eur_per_mwh / former - 1) < NEAR_PRICE:
                break
        return case

    def _correct(self, other: Trial, is_worse: bool) -> None:
        """Make the estimate agree with the best trial, and with the `other` one if that has just
        failed or is near in its sizes and its price."""
        best, estimate = self.best, self._estimate
        centre, estimate.price = self.space.point(best.case), best.price
        is_far = self._slopes_at is None or self._distance(self._slopes_at, centre) > SLOPES_REACH
        if is_far and self.is_bid:
            estimate.match_slopes(best)
            self._slopes_at = centre
        estimate.match_value(best)
        is_near = self._distance(centre, self.space.point(other.case)) <= SLOPES_REACH
        if is_near and (is_worse or abs(other.price / best.price - 1) < NEAR_PRICE):
            estimate.match_secant(other)
        elif is_worse:
            estimate.match_bend(other)

    def _better_case(self) -> Case | None:
        case = self._minimum(self.best.case, self._radius)
        saving = self._estimator.goal(self.best) - self.promised
        if tuple(self.space.point(case)) in self.trials:  # Its trial is known to save nothing.
            self.promised += max(saving, 0)
            return None
        return case if saving > TOLERANCE * case.price_eur_per_mwh else None

    def _confirmation(self) -> Case | None:
        """The best plant at the price that it seems to need, until a trial confirms that price."""
        found = self.result
        if not self.is_bid or found.is_confirmed or found.price == np.inf:
            return None
        at_price = self.space.case(self.space.point(found.trial.case), found.price)
        return replace(at_price, plant=found.plant)

    def _minimum(self, around: Case, radius: float) -> Case:
        """The case within `radius` whose estimated price is lowest. That price is `promised`."""
        estimate, annuity = self._estimate, self._estimator.annuity
        centre, (least, most) = self.space.point(around), self.space.bounds
        reach = radius * self.space.scale(centre)
        region = np.maximum(least, centre - reach), np.minimum(most, centre + reach)
        first_step = FIRST_RADIUS if radius == np.inf else min(radius / 2, SLOPE_STEP)
        smooth = self._descend([centre], region, first_step, annuity.smooth_replacements)
        good_enough = estimate.price_at(smooth, annuity.smooth_replacements)
        good_enough += TOLERANCE * estimate.price
        prices = self._rounded(smooth)
        for step in annuity.steps_around(estimate.lives_at(smooth)):
            if min(prices.values()) > good_enough:
                cost, starts = annuity.replacements(step), [smooth, centre]
                held = self._descend(starts, region, 2 * SLOPE_STEP, lambda _, c=cost: c, step)
                prices |= self._rounded(held) | self._rounded(self._up_to(step, held, smooth))
        case, self.promised = min(prices.items(), key=lambda priced: priced[1])
        price = price_to_try(self.promised) if self.is_bid else estimate.price
        return self.space.buildable(self.space.point(case), price)

    def _descend(
        self,
        starts: Sequence[Floats],
        region: Sequence[Floats],
        first_step: float,
        replacements: Callable[..., float],
        most_lives: float | None = None,
    ) -> Floats:
        """The minimum that SciPy's COBYQA finds from the best start. It needs no derivatives."""
        if not self.space.axes:
            return starts[0]
        estimate = self._estimate

        def rank(point: Floats) -> tuple[float, float]:
            excess_lives = max(estimate.lives_at(point) - (most_lives or np.inf), 0)
            return excess_lives, estimate.price_at(point, replacements)

        starts = [*self.space.with_each_wear(starts[0]), *starts]
        start = min((np.clip(each, *region) for each in starts), key=rank)
        scale = self.space.scale(start)
        constraints = self.space.duration_limits(scale)
        if most_lives is not None:
            most = most_lives * (1 - _MOST_VIOLATION)
            constraints += [
                NonlinearConstraint(lambda x: estimate.lives_at(x * scale) / most, 0, 1)
            ]
        found = minimize(
            lambda x: estimate.price_at(x * scale, replacements) / estimate.price,
            start / scale,
            method="COBYQA",
            bounds=Bounds(region[0] / scale, region[1] / scale),
            constraints=constraints,
            options={
                "initial_tr_radius": first_step,
                "final_tr_radius": FINEST_STEP,
                "feasibility_tol": _MOST_VIOLATION,
            },
        )
        # COBYQA moves its start away from a bound, and may then never find so good a point.
        return min(np.asarray(found.x * scale), start, key=rank)

    def _up_to(self, most_lives: float, start: Floats, end: Floats) -> Floats:
        """The point from `start` towards `end` whose cycles just reach `most_lives`, if there is
        one. The optimiser can stop well short of that limit."""

        def excess(share: float) -> float:
            lives = self._estimate.lives_at(start + share * (end - start))
            return lives / most_lives - (1 - _MOST_VIOLATION)

        if excess(0) < -_MOST_VIOLATION and excess(1) > 0:
            return np.asarray(start + brentq(excess, 0, 1, xtol=FINEST_STEP) * (end - start))
        return start

    def _rounded(self, point: Floats) -> dict[Case, float]:
        """The estimated price of the plant that can be built at `point`. Rounding may tip it over
        a step, so the plant with a little more battery and wear cost is estimated too."""
        saves_cycles = np.array(
            [axis.name in ("battery_ratio", "wear") for axis in self.space.axes]
        )
        estimate, replacements = self._estimate, self._estimator.annuity.replacements
        points = point, point + FINEST_STEP * saves_cycles
        cases = [self.space.buildable(each, estimate.price) for each in points]
        return {case: estimate.price_at(self.space.point(case), replacements) for case in cases}

    def _distance(self, start: Floats, end: Floats) -> float:
        return float(np.abs((end - start) / self.space.scale(start)).max(initial=0))
