"""The paper's Gaussian copula of forecast errors, section IV-B."""

from collections.abc import Sequence
from functools import cached_property, reduce

import numpy as np
from scipy.special import ndtr, ndtri

from capfirm.core.arrays import Floats, Ints


def normal_scores(values: Floats) -> Floats:
    """Each column's ranks as standard normal values. Ties share a rank, and NaN scores zero."""
    count = np.isfinite(values).sum(axis=0)
    used = np.flatnonzero(count)
    columns = np.where(np.isfinite(values), values, np.inf).T[used]
    order = np.argsort(columns, axis=1)
    ordered = np.take_along_axis(columns, order, axis=1)
    fresh = np.ones(ordered.shape, bool)
    fresh[:, 1:] = ordered[:, 1:] != ordered[:, :-1]
    firsts = np.flatnonzero(fresh)
    ties = np.diff(firsts, append=fresh.size)
    ranks = np.repeat(firsts % max(len(values), 1) + (ties + 1) / 2, ties).reshape(ordered.shape)
    scores = np.zeros(values.shape)
    scores[order, used[:, None]] = ndtri(
        np.where(ordered < np.inf, ranks / (count[used, None] + 1), 0.5)
    )
    return scores


class Copula:
    """Empirical marginals and Gaussian dependence of a (day, slot) table of errors (8).

    `rows` are the days of the table. A draw is a random mix of those days' normal scores.
    """

    def __init__(self, rows: Ints, errors: Floats) -> None:
        self.rows = rows
        self._errors = errors
        self._factor = _of_unit_length(normal_scores(errors))

    def factor(self, rows: Ints) -> Floats:
        """A (day, slot) table whose transpose times itself is the correlation R on those days.

        Drawing through it works even though night periods and a short history make R singular.
        """
        if np.array_equal(rows, self.rows):
            return self._factor
        factor = np.zeros((len(rows), self._factor.shape[1]))
        factor[np.isin(rows, self.rows)] = self._factor[np.isin(self.rows, rows)]
        return _of_unit_length(factor)

    def errors(self, gaussian: Floats) -> Floats:
        """The errors z = F⁻¹(φ(g)) of draws g, as a (draw, slot) table."""
        sizes, ordered = self._marginals
        rank = np.minimum(ndtr(gaussian) * sizes, sizes - 1).astype(np.int64)
        return np.take_along_axis(ordered, rank, axis=0)

    @cached_property
    def deviation(self) -> Floats:
        """The root mean square of each slot's errors."""
        sizes, ordered = self._marginals
        return np.asarray(np.sqrt(np.square(ordered).sum(axis=0) / np.maximum(sizes, 1)))

    @cached_property
    def _marginals(self) -> tuple[Ints, Floats]:
        """How many errors each slot has, and those errors in order."""
        return np.isfinite(self._errors).sum(axis=0), np.nan_to_num(np.sort(self._errors, axis=0))


def joint_gaussians(
    copulas: Sequence[Copula], count: int, random: np.random.Generator
) -> list[Floats]:
    """`count` independent draws g from N(0, R), as a (draw, slot) table for each copula.

    R is the correlation of the errors of all copulas together. A draw gives each past day one
    random weight, so two generators' errors go together just as far as they did on past days.
    """
    days = [copula.rows for copula in copulas]
    # A day that only one generator has would weaken their correlation. Such days are used only
    # if the shared days are too few to show how each generator's own errors persist.
    rows = reduce(np.intersect1d, days)
    if 2 * len(rows) < min(map(len, days)):
        rows = reduce(np.union1d, days)
    weights = random.standard_normal((count, len(rows)))
    return [weights @ copula.factor(rows) for copula in copulas]


def _of_unit_length(columns: Floats) -> Floats:
    length = np.linalg.norm(columns, axis=0)
    return np.asarray(columns / np.where(length > 0, length, 1))
