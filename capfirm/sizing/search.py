"""Finds the case with the lowest price, by trust-region model management.

The method is that of Alexandrov, Dennis, Lewis and Torczon, "A trust-region framework for managing
the use of approximation models in optimization", Structural Optimization 15 (1998):

1. Minimise a quick estimate of the price, within a region around the best trial.
2. Try that minimum: run it on every day, and have the SQL value it.
3. Correct the estimate, so that it has the value and the slopes of the trial.
4. If the trial was no better, shrink the region. Go back to 1 while that promises a saving.

Whole replacements of the battery put steps into the price. Step 1 therefore minimises a price
without steps first, and then once for each step nearby, with the cycles held just short of it.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import Bounds, NonlinearConstraint, minimize

from capfirm.core.arrays import Floats
from capfirm.simulation.setups import Case
from capfirm.sizing.estimates import Estimate, Estimator
from capfirm.sizing.price import HIGHEST_PRICE, BreakEven, Trial, break_even, price_to_try
from capfirm.sizing.space import Space

# A saving below this share of the price is not worth another trial. With the rounding of the
# price and the errors of the estimate, the bid then lies within 0.5 % of the lowest.
TOLERANCE = 0.001
MOST_TRIALS = 10  # different cases, after which the best one is only confirmed
# A plant that is estimated far from its break-even is sized for the wrong price. The first
# minimum is therefore sought again at its own price, until that moves by less than this share.
NEAR_PRICE = 0.25
MOST_FIRST_ROUNDS = 4
# Distances are in units of `Space.scale`, so 0.1 is about a tenth of a size.
FIRST_RADIUS = 0.5
SLOPE_STEP = 0.1  # long enough to span the small kinks of a few days' dispatch
FINEST_STEP = 0.01  # sizes are built in hundredths
# The cycles are held this share short of a step, as the corrected estimate is no more exact.
CYCLE_MARGIN = 0.002


class Search:
    """While there is a `next_case`, run it and `add` its trial.

    A search for a bid moves the price to the break-even. Any other search keeps the price of
    `space.start`, and finds the best margin at that price.
    """

    def __init__(self, estimator: Estimator, space: Space, is_bid: bool) -> None:
        self.space, self._estimator, self._is_bid = space, estimator, is_bid
        self.trials: dict[tuple[float, ...], list[Trial]] = {}  # by their point
        self.promised = np.inf  # the lowest price by the latest estimate
        self._price = space.start.price_eur_per_mwh  # at which cases are estimated
        self._radius = FIRST_RADIUS
        # The correction of the estimate: its error at the latest trial, and that error's slopes.
        self._latest = space.point(space.start)
        self._error = np.zeros(len(Estimate._fields))
        self._slopes = np.zeros((len(space.axes), len(Estimate._fields)))
        self._slopes_at: Floats | None = None
        self.next_case: Case | None = self._first_case()

    def add(self, trial: Trial) -> None:
        point, best = self.space.point(trial.case), self.best if self.trials else trial
        is_worse = self._value(trial) > self._value(best) + TOLERANCE * self._price
        is_new = tuple(point) not in self.trials
        if is_new and is_worse:
            self._radius = max(self._distance(self.space.point(best.case), point) / 2, SLOPE_STEP)
        self.trials.setdefault(tuple(point), []).append(trial)
        # The search also goes on if the best plant, at its own price, tips over a step.
        goes_on = (is_new or is_worse) and self.space.axes and len(self.trials) < MOST_TRIALS
        self.next_case = (self._better_case(trial) if goes_on else None) or self._confirmation()

    @property
    def best(self) -> Trial:
        return min((trials[-1] for trials in self.trials.values()), key=self._value)

    @property
    def result(self) -> BreakEven:
        return break_even(self.trials[tuple(self.space.point(self.best.case))])

    def _value(self, trial: Trial) -> float:
        """What is minimised, in €/MWh."""
        return trial.break_even if self._is_bid else trial.price - trial.margin

    def _first_case(self) -> Case:
        """The minimum of the estimate over the whole space."""
        case = self.space.start
        for _ in range(MOST_FIRST_ROUNDS):
            case, self.promised = self._minimum(self.space.point(case), np.inf)
            case, former = self._priced(case), self._price
            self._price = case.price_eur_per_mwh
            if abs(self._price / former - 1) < NEAR_PRICE:
                break
        return case

    def _better_case(self, latest: Trial) -> Case | None:
        """An untried case that promises a saving, once the estimate is corrected by `latest`."""
        self._correct(latest)
        case, self.promised = self._minimum(self.space.point(self.best.case), self._radius)
        saves = self.promised < self._value(self.best) - TOLERANCE * self._price
        is_new = tuple(self.space.point(case)) not in self.trials
        return self._priced(case) if saves and is_new else None

    def _confirmation(self) -> Case | None:
        """The best plant at the price that it seems to need, until a trial confirms that price."""
        found = self.result
        if not self._is_bid or found.is_confirmed or found.price == np.inf:
            return None
        return self.space.buildable(self.space.point(found.trial.case), found.price)

    def _priced(self, case: Case) -> Case:
        price = price_to_try(self.promised) if self._is_bid else self._price
        return self.space.buildable(self.space.point(case), price)

    def _correct(self, trial: Trial) -> None:
        """Give the estimate the value of `trial`, and the slopes of the careful estimate there."""
        if self._is_bid:
            self._price = price_to_try(self._value(self.best))
        point = self._latest = self.space.point(trial.case)
        if self._slopes_at is None or self._distance(self._slopes_at, point) > 2 * SLOPE_STEP:
            steps = SLOPE_STEP * self.space.scale(point)
            steps = np.where(point + steps > self.space.bounds[1], -steps, steps)
            cases = [self.space.case(at, self._price) for at in (point, *point + np.diag(steps))]
            quick = [self._estimator.quick(case) for case in cases]
            errors = np.subtract(self._estimator.careful(cases), quick)
            self._slopes, self._slopes_at = (errors[1:] - errors[0]) / steps[:, None], point
        quick_here = self._estimator.quick(self.space.case(point, self._price))
        replacements = quick_here.cells_price * self._estimator.annuity.replacements(trial.lives)
        true = quick_here._replace(
            price=min(self._value(trial), HIGHEST_PRICE) - replacements,
            cells_used=trial.lives * trial.case.plant.battery_ratio,
        )
        self._error = np.subtract(true, quick_here)

    def _estimate(self, point: Floats) -> Estimate:
        quick = self._estimator.quick(self.space.case(point, self._price))
        return Estimate(*(quick + self._error + (point - self._latest) @ self._slopes))

    def _lives(self, point: Floats) -> float:
        """The battery lives that the cycles use up, with the margin."""
        ratio = self.space.case(point, self._price).plant.battery_ratio
        cells_used = max(self._estimate(point).cells_used, 0)
        return (1 + CYCLE_MARGIN) * cells_used / max(ratio, FINEST_STEP)

    def _price_at(self, point: Floats, replacements: Callable[[float], float]) -> float:
        estimate = self._estimate(point)
        return estimate.price + estimate.cells_price * replacements(self._lives(point))

    def _minimum(self, centre: Floats, radius: float) -> tuple[Case, float]:
        """The case within `radius` of `centre` whose estimated price is lowest, and that price."""
        annuity, scale = self._estimator.annuity, self.space.scale(centre)
        least, most = self.space.bounds
        region = np.fmax(least, centre - radius * scale), np.fmin(most, centre + radius * scale)
        first_step = min(radius / 2, FIRST_RADIUS)
        smooth = self._descend(centre, region, first_step, annuity.smooth_replacements)
        lowest_possible = self._price_at(smooth, annuity.smooth_replacements)
        prices = self._rounded(smooth)
        for step in annuity.steps_around(self._lives(smooth)):
            if min(prices.values()) > lowest_possible + TOLERANCE * self._price:
                cost = annuity.replacements(step)
                held = self._descend(smooth, region, 2 * SLOPE_STEP, lambda _, c=cost: c, step)
                prices |= self._rounded(held)
        return min(prices.items(), key=lambda priced: priced[1])

    def _descend(
        self,
        start: Floats,
        region: Sequence[Floats],
        first_step: float,
        replacements: Callable[[float], float],
        most_lives: float | None = None,
    ) -> Floats:
        """The minimum that SciPy's COBYQA finds from `start`, without derivatives."""
        if not self.space.axes:
            return start
        scale = self.space.scale(start)
        constraints = self.space.duration_limits(scale)
        if most_lives is not None:
            cycles = NonlinearConstraint(lambda x: self._lives(x * scale) / most_lives, -np.inf, 1)
            constraints.append(cycles)
        found = minimize(
            lambda x: self._price_at(x * scale, replacements) / self._price,
            start / scale,
            method="COBYQA",
            bounds=Bounds(region[0] / scale, region[1] / scale),
            constraints=constraints,
            options={
                "initial_tr_radius": first_step,
                "final_tr_radius": FINEST_STEP,
                "feasibility_tol": CYCLE_MARGIN / 2,
            },
        )
        return np.asarray(found.x * scale)

    def _rounded(self, point: Floats) -> dict[Case, float]:
        """The estimated price of the plant that can be built at `point`. As rounding may tip that
        plant over a step, also of the plant with a little more battery and wear cost."""
        saves_cycles = [axis.name in ("battery_ratio", "wear") for axis in self.space.axes]
        points = point, point + FINEST_STEP * np.array(saves_cycles)
        cases = [self.space.buildable(each, self._price) for each in points]
        replacements = self._estimator.annuity.replacements
        return {case: self._price_at(self.space.point(case), replacements) for case in cases}

    def _distance(self, start: Floats, end: Floats) -> float:
        return float(np.abs((end - start) / self.space.scale(start)).max())
