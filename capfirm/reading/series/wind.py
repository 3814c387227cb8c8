"""Wind speed in m/s and its direction, from a speed and a bearing or from two components."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from capfirm.reading import limits, units
from capfirm.reading.columns.extraction import Request
from capfirm.reading.series.intervals import Intervals, infer_steps, to_intervals
from capfirm.reading.series.points import Points
from capfirm.reading.series.quantities import Memory, unit_in
from capfirm.settings.inputs import Weather, listed

_NORTHWARD = "wind_speed (item 2)"  # as messages name the second component
_MOST_NEGATIVE_SHARE = 0.05  # more negative speeds than this are no faulty readings


def columns(source: Weather) -> dict[str, tuple[str, ...]]:
    """The wind's columns by their keys. The components are kept apart, so as not to be added."""
    speeds = listed(source.wind_speed)
    return {
        "wind_speed": speeds[:1],
        _NORTHWARD: speeds[1:],
        "wind_direction": listed(source.wind_direction),
    }


def speed_and_direction(
    points: Mapping[str, list[Points]], source: Weather, request: Request, memory: Memory
) -> dict[str, tuple[list[Points], list[Intervals]]]:
    """The wind's quantities from the `points` of its `columns`, with the points behind each.

    A direction is given as its sine and cosine, since the mean of 350° and 10° is not 180°.
    """
    speeds = [_in_m_s(file, source) for file in points.get("wind_speed", [])]
    if _NORTHWARD in points:
        northward = [_in_m_s(file, source) for file in points[_NORTHWARD]]
        speeds, directions = _from_components(speeds, northward)
    else:
        directions = [_bearings(file) for file in points.get("wind_direction", [])]
        for file in speeds:
            _refuse_component(file)
    series = {"wind_speed_m_s": speeds}
    for name, function in (("wind_direction_sin", np.sin), ("wind_direction_cos", np.cos)):
        series[name] = [replace(file, values=function(file.values)) for file in directions]
    result = {}
    for quantity, files in series.items():
        if files:
            steps = infer_steps(files, request, limits.WEATHER_STEP_HOURS, memory, "wind_step_us")
            result[quantity] = files, list(map(to_intervals, files, steps))
    return result


def _in_m_s(points: Points, source: Weather) -> Points:
    unit = unit_in(points, source.wind_speed_unit, units.SPEED, "weather.wind_speed_unit")
    if not unit:
        points.file.notes.append("The wind speed states no unit and was read as m/s.")
    return replace(points, values=points.values * units.SPEED[unit or "m/s"])


def _bearings(points: Points) -> Points:
    """Degrees as radians. Loggers mark a calm or a fault with a value such as 990."""
    is_bearing = np.abs(points.values) <= 360
    return replace(points, values=np.where(is_bearing, np.radians(points.values), np.nan))


def _from_components(
    eastward: list[Points], northward: list[Points]
) -> tuple[list[Points], list[Points]]:
    """The speed, and the direction in radians that the wind comes from."""
    if len(eastward) != len(northward) or not all(
        east.file is north.file and np.array_equal(east.utc_us, north.utc_us)
        for east, north in zip(eastward, northward, strict=True)
    ):
        raise (eastward or northward)[0].file.table.error(
            "the two components of weather.wind_speed are not in the same rows of the same "
            "files. Export them together."
        )
    pairs = list(zip(eastward, northward, strict=True))
    return (
        [replace(east, values=np.hypot(east.values, north.values)) for east, north in pairs],
        [replace(east, values=np.arctan2(-east.values, -north.values)) for east, north in pairs],
    )


def _refuse_component(points: Points) -> None:
    negative = points.values[points.values < 0]
    # One negative value that recurs marks a blank, which the gate's message explains.
    if len(negative) > _MOST_NEGATIVE_SHARE * len(points.values) and np.ptp(negative):
        raise points.file.table.error(
            f"{points.block.columns[0].name!r} is often negative, so it is one component of the "
            'wind and not its speed. Give both: weather.wind_speed = ["u100", "v100"].'
        )
