"""Which measurements a day may learn from. Every model gets them here, so none looks ahead."""

from datetime import date, time
from math import ceil

import numpy as np

from capfirm.core.arrays import Floats, Ints, Mask
from capfirm.core.history import Generator, History, Production
from capfirm.settings.windows import MINUTES_A_DAY

# A meter reading lasts up to an hour, so a later period could use a reading that ends too late.
METER_DELAY_MINUTES = 60


class Timeline:
    """One generator's history cut into days, which are numbered from zero as rows.

    With a `deadline`, a day's forecast may use the periods that had ended an hour before that
    time on the day before. Without a deadline it may use all periods.
    """

    def __init__(self, history: History, generator: Generator, deadline: time | None) -> None:
        self.history, self.generator = history, generator
        self.production = history.generation[generator]
        self.walk_forward = deadline is not None
        days, first, self.row = np.unique(history.day, return_index=True, return_inverse=True)
        self.days: list[date] = days.tolist()
        self.row_of = {day: row for row, day in enumerate(self.days)}
        self.edges = np.append(first, len(history.day))

        # A slot is a time of day. PV's slots are in UTC, so that they keep to the sun when the
        # clock changes. Wind's are on the site's clock, so that a day's last slot never wraps
        # round to its first.
        follows_sun = generator == "pv"
        self.can_produce: Mask = (history.elevation_deg > 0) | (not follows_sun)
        minutes = history.start.astype("M8[m]").astype(np.int64) if follows_sun else history.minute
        self.slot = minutes % MINUTES_A_DAY // history.period_minutes
        self.slots = -(-MINUTES_A_DAY // history.period_minutes)

        is_trusted = _is_read(self.production) & ~history.excluded
        self.measured = np.where(is_trusted, np.clip(self.production.output, 0, 1), np.nan)
        self.usable: Mask = history.usable[first]
        self.cutoff = self._cutoffs(deadline)
        self._closed = self._closed_days()

    def span(self, row: int) -> slice:
        """The periods of a day."""
        return slice(self.edges[row], self.edges[row + 1])

    def periods(self, rows: Ints) -> Ints:
        """The periods of several days."""
        lengths = self.edges[rows + 1] - self.edges[rows]
        offsets = self.edges[rows] - (np.cumsum(lengths) - lengths)
        return np.arange(lengths.sum()) + np.repeat(offsets, lengths)

    def complete_days(self, values: Floats, tolerance_minutes: float = 0) -> Mask:
        """For each day, whether `values` has a number wherever the generator can produce.

        It may lack up to `tolerance_minutes`, if that is at most half of those periods.
        """
        lacking, needed = (
            np.bincount(self.row, periods) * self.history.period_minutes
            for periods in (self.can_produce & ~np.isfinite(values), self.can_produce)
        )
        return np.asarray(lacking <= np.minimum(tolerance_minutes, needed / 2))

    def possible(self, row: int, power: Floats) -> Floats:
        """A day's `power` held between zero and the rating, and at zero for PV at night."""
        return np.where(self.can_produce[self.span(row)], np.clip(power, 0, 1), 0)

    def known_days(self, row: int, among: Mask | None = None) -> Ints:
        """The days that the forecast for `row` knows to be usable, in order."""
        usable = self.usable if among is None else self.usable & among
        return np.flatnonzero(usable[: self._closed[row]])

    def nearest_days(self, row: int, count: int, among: Mask | None = None) -> Ints:
        """The `count` known days nearest to `row`, in order and without `row` itself."""
        known = self.known_days(row, among)
        here = int(np.searchsorted(known, row))
        near = known[max(here - count, 0) : here + count + 1]
        near = near[near != row]
        return np.sort(near[np.argsort(np.abs(near - row), kind="stable")[:count]])

    def latest_periods(self, row: int) -> Ints:
        """The periods between the last closed day and the deadline: mostly yesterday morning.

        It is not yet known whether their day will be usable, so they count in either case.
        """
        return np.arange(self.edges[self._closed[row]], self.cutoff[row])

    def informative(self, periods: Ints) -> Ints:
        """Those of `periods` in which the generator can produce and was really measured."""
        return periods[self.can_produce[periods] & np.isfinite(self.measured[periods])]

    def days_of(self, periods: Ints) -> tuple[Ints, Ints]:
        """The distinct rows of `periods`, in order, and each period's position among them."""
        rows = self.row[periods]
        present = np.bincount(rows, minlength=len(self.days)) > 0
        return np.flatnonzero(present), (np.cumsum(present) - 1)[rows]

    def by_slot(self, periods: Ints, values: Floats) -> tuple[Ints, Floats]:
        """The rows of `periods`, and their `values` as a (row, slot) table, with NaN for none."""
        rows, position = self.days_of(periods)
        table = np.full((len(rows), self.slots), np.nan)
        table[position, self.slot[periods]] = values
        return rows, table

    def _cutoffs(self, deadline: time | None) -> Ints:
        """For each day, how many periods of the history were known at its deadline."""
        if deadline is None:
            return np.full(len(self.days), self.edges[-1])
        ends = self.history.minute + self.history.period_minutes
        late = np.flatnonzero(ends > deadline.hour * 60 + deadline.minute)
        first_late = np.append(late, self.edges[-1])[np.searchsorted(late, self.edges[:-2])]
        ended = np.append(0, np.minimum(first_late, self.edges[1:-1]))
        return np.maximum(ended - ceil(METER_DELAY_MINUTES / self.history.period_minutes), 0)

    def _closed_days(self) -> Ints:
        """For each day, how many days were closed (known to be usable or not) by its deadline.

        A day that ends in a gap is closed only by the next reading, which may fill the gap. A
        usable day needs every generator, so it waits for the next reading of each.
        """
        if not self.walk_forward:
            return np.full(len(self.days), len(self.days))
        closing = self.edges[1:] - 1
        for production in self.history.generation.values():
            readings = np.append(np.flatnonzero(_is_read(production)), self.edges[-1])
            closing = np.maximum(closing, readings[np.searchsorted(readings, self.edges[1:] - 1)])
        return np.searchsorted(closing, self.cutoff)


def _is_read(production: Production) -> Mask:
    """The periods that a meter read, as opposed to gaps and interpolated values."""
    return np.asarray(np.isfinite(production.output) & ~production.is_filled)
