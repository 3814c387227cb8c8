"""Which measurements a day may learn from. Every model asks here, so none looks ahead."""

from datetime import date, time
from math import ceil

import numpy as np

from capfirm.core.arrays import Floats, Ints, Mask
from capfirm.core.history import History
from capfirm.settings.windows import MINUTES_A_DAY

# A meter reading lasts up to an hour, so a later period could rest on one that ends too late.
METER_DELAY_MINUTES = 60


class Timeline:
    """A history cut into days, numbered from zero as rows.

    With a `deadline`, a day knows the periods that had ended an hour before that time on the day
    before. Without one it knows them all.
    """

    def __init__(self, history: History, deadline: time | None) -> None:
        self.history = history
        self.walk_forward = deadline is not None
        days, first, self.row = np.unique(history.day, return_index=True, return_inverse=True)
        self.days: list[date] = days.tolist()
        self.row_of = {day: row for row, day in enumerate(self.days)}
        self.edges = np.append(first, len(history.day))
        self.daytime = history.elevation_deg > 0

        # Slots are times of day in UTC, so that they keep to the sun when the clock changes.
        minutes = history.start.astype("M8[m]").astype(np.int64)
        self.slot = minutes % MINUTES_A_DAY // history.period_minutes
        self.slots = -(-MINUTES_A_DAY // history.period_minutes)

        read = np.isfinite(history.pv) & ~history.pv_filled
        self.measured = np.where(read & ~history.excluded, np.clip(history.pv, 0, 1), np.nan)
        self.usable: Mask = history.usable[first]
        self.cutoff = self._cutoffs(deadline)
        self._closed = self._closed_days(read)

    def span(self, row: int) -> slice:
        """The periods of a day."""
        return slice(self.edges[row], self.edges[row + 1])

    def periods(self, rows: Ints) -> Ints:
        """The periods of several days."""
        lengths = self.edges[rows + 1] - self.edges[rows]
        offsets = self.edges[rows] - (np.cumsum(lengths) - lengths)
        return np.arange(lengths.sum()) + np.repeat(offsets, lengths)

    def complete_days(self, values: Floats) -> Mask:
        """For each day, whether `values` has a number for all of its daytime."""
        return ~np.logical_or.reduceat(self.daytime & ~np.isfinite(values), self.edges[:-1])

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

        Whether their day will be usable is not known yet, so it is not asked.
        """
        return np.arange(self.edges[self._closed[row]], self.cutoff[row])

    def informative(self, periods: Ints) -> Ints:
        """Those of `periods` with the sun up and a real measurement."""
        return periods[self.daytime[periods] & np.isfinite(self.measured[periods])]

    def days_of(self, periods: Ints) -> tuple[Ints, Ints]:
        """The distinct rows of `periods`, in order, and each period's position among them."""
        rows = self.row[periods]
        present = np.bincount(rows, minlength=len(self.days)) > 0
        return np.flatnonzero(present), (np.cumsum(present) - 1)[rows]

    def by_slot(self, periods: Ints, values: Floats) -> Floats:
        """The `values` of `periods` as a (day, slot) table, NaN where there is none."""
        rows, position = self.days_of(periods)
        table = np.full((len(rows), self.slots), np.nan)
        table[position, self.slot[periods]] = values
        return table

    def _cutoffs(self, deadline: time | None) -> Ints:
        """For each day, how many periods of the history were known at its deadline."""
        if deadline is None:
            return np.full(len(self.days), self.edges[-1])
        ends = self.history.minute + self.history.period_minutes
        late = np.flatnonzero(ends > deadline.hour * 60 + deadline.minute)
        first_late = np.append(late, self.edges[-1])[np.searchsorted(late, self.edges[:-2])]
        ended = np.append(0, np.minimum(first_late, self.edges[1:-1]))
        return np.maximum(ended - ceil(METER_DELAY_MINUTES / self.history.period_minutes), 0)

    def _closed_days(self, read: Mask) -> Ints:
        """For each day, how many days were known by its deadline to be usable or not.

        A day that ends in a gap is closed only by the next reading, which may fill the gap.
        """
        if not self.walk_forward:
            return np.full(len(self.days), len(self.days))
        readings = np.append(np.flatnonzero(read), self.edges[-1])
        closing = readings[np.searchsorted(readings, self.edges[1:] - 1)]
        return np.searchsorted(closing, self.cutoff)
