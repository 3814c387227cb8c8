"""Archives of forecasts, in which each issue is a series of its own."""

from dataclasses import replace

import numpy as np

from capfirm.core.arrays import Ints
from capfirm.core.time_zones import SECOND_US
from capfirm.reading.columns.extraction import Extract, Request
from capfirm.reading.columns.stamps import DAY_US
from capfirm.reading.columns.timing import find_issue_timing
from capfirm.reading.declared import zone_in_name
from capfirm.reading.series.points import Points
from capfirm.reading.series.time_zones import show, to_utc
from capfirm.settings.inputs import Archive


def issue_times(file: Extract, days: Ints, request: Request) -> Ints:
    """When each row's forecast could be had, in UTC, given the days of the issues' dates.

    Issue times that show no zone of their own are on the clock of the stamps.
    """
    stamps, source = file.issues, request.layout
    assert stamps and isinstance(source, Archive)
    issues, section = replace(file, stamps=stamps), request.section
    zoned = source.timezone or source.ignore_offset or np.isnan(file.stamps.offset_s).any()
    if any(zone_in_name(name) is not None for name in request.issued):
        issues.timing = find_issue_timing(file.table, request.issued, f"{section}.issued")
    elif np.isnan(stamps.offset_s).any() and not zoned:
        message = f"the issue times carry no UTC offset. Give their zone as {section}.timezone."
        raise file.table.error(message).resolved_by(f"{section}.timezone")
    wall_us = days[stamps.date_index] * DAY_US + stamps.clock_us
    if not (wall_us % DAY_US).any() and not source.issue_delay_minutes:
        file.warn(
            "The forecasts count as known from the midnight that starts their day of issue. If "
            f"they arrive later, set {section}.issue_delay_minutes."
        )
    utc_us, skipped = to_utc(issues, wall_us, stamps.offset_s, request, False, stamps.rows)
    if skipped.any():
        raise file.table.error(
            f"the issue time {show(wall_us[skipped][0])} does not exist in {request.zone}. "
            f"Set {section}.timezone to the zone of the file's clock.",
            stamps.rows[skipped][0],
        )
    file.notes.append(f"The rows are forecasts of {len(np.unique(utc_us))} issue time(s).")
    return utc_us + source.issue_delay_minutes * 60 * SECOND_US


def by_issue(points: Points, issued_us: Ints) -> list[Points]:
    """`points` split by the issue times of their rows."""
    of_points = issued_us[np.searchsorted(points.file.stamps.rows, points.rows)]
    order = np.argsort(of_points, kind="stable")
    issues, firsts = np.unique(of_points[order], return_index=True)
    return [
        replace(points.take(rows), issued_us=int(issue))
        for issue, rows in zip(issues, np.split(order, firsts[1:]), strict=True)
    ]
