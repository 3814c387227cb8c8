"""Draws one day's errors for all generators at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from capfirm.core.arrays import Floats, Ints
from capfirm.forecasting.copula import Copula, joint_gaussians

DRAWS_PER_STRATUM = 15


class DayErrors(Protocol):
    """The distribution of one generator's forecast errors on one day.

    `gaussian` is a (draw, slot) table of draws from its `copula`.
    """

    @property
    def copula(self) -> Copula: ...

    def energy(self, gaussian: Floats) -> Floats:
        """Roughly the sum of each draw's errors over the day."""

    def drawn(self, gaussian: Floats) -> Floats:
        """The errors of each draw, as a (draw, period) table."""


@dataclass(frozen=True)
class TimeOfDayErrors:
    """The paper's `DayErrors`: a period's errors are the past errors at its time of day."""

    copula: Copula
    slots: Ints  # of the day's periods

    def energy(self, gaussian: Floats) -> Floats:
        return gaussian @ self.copula.deviation

    def drawn(self, gaussian: Floats) -> Floats:
        return self.copula.errors(gaussian)[:, self.slots]


def draw_jointly(
    generators: Sequence[DayErrors], count: int, random: np.random.Generator
) -> list[Floats]:
    """A (scenario, period) table of errors for each generator. A row of all tables is one draw.

    The paper's method draws at random. The others use stratified sampling: many more draws are
    sorted by their daily energy, and evenly spaced draws are kept.
    """
    copulas = [errors.copula for errors in generators]
    if all(isinstance(errors, TimeOfDayErrors) for errors in generators):
        gaussians = joint_gaussians(copulas, count, random)
    else:
        many = joint_gaussians(copulas, count * DRAWS_PER_STRATUM, random)
        energies = [errors.energy(each) for errors, each in zip(generators, many, strict=True)]
        by_energy = np.argsort(np.sum(energies, axis=0), kind="stable")
        gaussians = [each[by_energy[DRAWS_PER_STRATUM // 2 :: DRAWS_PER_STRATUM]] for each in many]
    return [errors.drawn(each) for errors, each in zip(generators, gaussians, strict=True)]
