"""The quick estimate of the price, corrected so that it agrees with the trials."""

from collections.abc import Callable

import numpy as np

from capfirm.core.arrays import Floats
from capfirm.simulation.setups import Case
from capfirm.sizing.estimates import Estimate, Estimator
from capfirm.sizing.price import HIGHEST_PRICE, Trial
from capfirm.sizing.space import Space

# Distances are in units of `Space.scale`, so 0.1 is about a tenth of a size.
SLOPE_STEP = 0.1  # long enough to span the small kinks in the dispatch of a few days
FINEST_STEP = 0.01  # sizes are built in hundredths
# The cycles are taken to be this share higher, so that a plant stays short of a replacement.
CYCLE_MARGIN = 0.001
# Financing raises or lowers an annuity by less than this share. Any more is a fault of the sample.
_MOST_MARKUP = 0.3


class CorrectedEstimate:
    """The quick estimate with a markup on its costs, plus a model of its further error."""

    def __init__(self, estimator: Estimator, space: Space) -> None:
        self.price = space.start.price_eur_per_mwh  # at which plants are run
        self._estimator, self._space = estimator, space
        self._markup = 0.0
        self._centre = space.point(space.start)
        self._error = np.zeros(len(Estimate._fields))  # at the centre
        self._slopes = np.zeros((len(space.axes), len(Estimate._fields)))
        # The error bends by this much on the way to a far trial, which lies at 1 along `_far_way`.
        self._bend, self._far_way = np.zeros_like(self._error), np.zeros(len(space.axes))

    def price_at(self, point: Floats, replacements: Callable[[float], float]) -> float:
        """`replacements` gives their cost from the battery lives, in sets of cells."""
        estimate = self._at(point)
        return estimate.price + estimate.cells_price * replacements(self.lives_at(point))

    def lives_at(self, point: Floats) -> float:
        ratio = self._space.case(point, self.price).plant.battery_ratio
        return (1 + CYCLE_MARGIN) * max(self._at(point).cells_used, 0) / max(ratio, FINEST_STEP)

    def match_costs(self, trial: Trial, expected_error: float = 0) -> None:
        """Put the trial's further error down to the financing, which scales all costs alike."""
        self._markup, quick = 0.0, self._estimator.quick(trial.case)
        markup = (self._error_of(trial)[0] - expected_error) / (quick.cost_price or np.inf)
        self._markup = float(np.clip(markup, -_MOST_MARKUP, _MOST_MARKUP))

    def match_slopes(self, trial: Trial) -> None:
        """Measure the error's slopes at `trial`, by a careful estimate a step along each axis."""
        point = self._space.point(trial.case)
        steps = SLOPE_STEP * self._space.scale(point)
        steps = np.where(point + steps > self._space.bounds[1], -steps, steps)
        cases = [self._space.case(at, trial.price) for at in (point, *point + np.diag(steps))]
        quick = [self._estimator.quick(case) for case in cases]
        errors = np.subtract(self._estimator.careful(cases), quick)
        self._slopes = (errors[1:] - errors[0]) / steps[:, None]
        self.match_costs(trial, expected_error=errors[0, 0])

    def match_value(self, trial: Trial) -> None:
        self._centre, self._error = self._space.point(trial.case), self._error_of(trial)
        self._bend = np.zeros_like(self._error)

    def match_secant(self, near: Trial) -> None:
        """Change the slopes as little as will agree with a second trial: Broyden's update."""
        self._slopes += np.outer(*self._way_and_miss(near))

    def match_bend(self, far: Trial) -> None:
        """Add a parabola that agrees with a second trial, and keeps the slopes at the centre."""
        self._far_way, self._bend = self._way_and_miss(far)

    def _way_and_miss(self, trial: Trial) -> tuple[Floats, Floats]:
        """A vector whose product with the step to `trial` is 1, and what the slopes miss there."""
        scale, step = self._space.scale(self._centre), self._space.point(trial.case) - self._centre
        length_squared = np.sum((step / scale) ** 2) + FINEST_STEP**2  # a tiny step tells little
        missed = self._error_of(trial) - self._error - step @ self._slopes
        return step / scale**2 / length_squared, missed

    def _at(self, point: Floats) -> Estimate:
        step = point - self._centre
        along = max(float(step @ self._far_way), 0.0)
        error = self._error + step @ self._slopes + along**2 * self._bend
        return Estimate(*(self._marked_up(self._space.case(point, self.price)) + error))

    def _marked_up(self, case: Case) -> Estimate:
        quick = self._estimator.quick(case)
        return quick._replace(
            price=quick.price + self._markup * quick.cost_price,
            cells_price=(1 + self._markup) * quick.cells_price,
        )

    def _error_of(self, trial: Trial) -> Floats:
        quick = self._marked_up(trial.case)
        replacements = quick.cells_price * self._estimator.annuity.replacements(trial.lives)
        true = quick._replace(
            price=min(self._estimator.goal(trial), HIGHEST_PRICE) - replacements,
            cells_used=trial.lives * trial.case.plant.battery_ratio,
        )
        return np.subtract(true, quick)
