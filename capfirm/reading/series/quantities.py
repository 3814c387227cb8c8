"""From a file's own units to mean kW, W/m² and °C, refusing what contradicts the study."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from capfirm.core.arrays import Floats
from capfirm.reading import limits, units
from capfirm.reading.columns.extraction import Request
from capfirm.reading.declared import is_component, is_tilted
from capfirm.reading.errors import WARNING
from capfirm.reading.formats import unit_of
from capfirm.reading.series.counters import differences, looks_cumulative
from capfirm.reading.series.intervals import HOUR_US, Intervals, infer_steps, to_intervals
from capfirm.reading.series.points import Points
from capfirm.reading.series.tilted import to_horizontal
from capfirm.reading.tables.table import Table, quoted
from capfirm.settings.inputs import Metered, Output, Weather

Memory = dict[str, str]

_BRIGHTEST_W_M2 = 2000
_AIR_C = (-70, 60)


def power_kw(
    files: Sequence[Points], source: Metered, request: Request, memory: Memory
) -> list[Intervals]:
    """Mean power over each interval, not rescaled."""
    key, scales = f"{request.section}.unit", units.POWER | units.ENERGY
    named = []
    for points in files:
        unit = unit_in(points, source.unit, scales, key)
        if not unit:
            raise points.file.table.error(
                f"the unit of {points.block.columns[0].name!r} is not stated. Set {key} to one "
                f"of {quoted(list(scales))}."
            ).resolved_by(key, scales)
        named.append(unit)
    if source.export_negative:
        files = [replace(points, values=0 - points.values) for points in files]
    return _OUTPUT.means(files, named, request, memory)


def refuse_negative(
    power: list[Intervals], table: Table, source: Output, section: str, rating_kw: float
) -> None:
    """Refuse output whose sign is the wrong way round."""
    low, high = _extremes(power)
    if low < -0.05 * rating_kw and high < -low / 10:
        key = f"{section}.export_negative"
        remedy = f"Remove {key}" if source.export_negative else f"Set {key} = true"
        message = f"the output is negative, down to {low:.4g} kW. {remedy}."
        raise table.error(message).resolved_by(key, ["true"])


def irradiance_w_m2(
    files: Sequence[Points], source: Weather, request: Request, memory: Memory
) -> list[Intervals]:
    """Mean global horizontal irradiance over each interval."""
    key, scales = "weather.irradiance_unit", units.IRRADIANCE | units.IRRADIATION
    stated = [unit_in(points, source.irradiance_unit, scales, key) for points in files]
    for points, unit in zip(files, stated, strict=True):
        _check_plane(points, source, request)
        if not unit:
            points.file.notes.append("The irradiance states no unit and was read as W/m2.")
    named = [unit or "W/m2" for unit in stated]
    result = _LIGHT.means(files, named, request, memory)
    high = _extremes(result)[1]
    lit_hours = (
        sum((part.end_us - part.start_us)[part.values > 0].sum() for part in result) / HOUR_US
    )
    if not all(stated) and (high > _BRIGHTEST_W_M2 or (high < 5 and lit_hours > 24)):
        table = files[stated.index(None)].file.table
        raise table.error(
            f"the irradiance reaches {high:.4g}, which is not sunlight in W/m2. Set {key} to one "
            f"of {quoted(list(scales))}."
        ).resolved_by(key, scales)
    return to_horizontal(result, request.site) if source.tilted else result


def temperature_c(
    files: Sequence[Points], source: Weather, request: Request, memory: Memory
) -> list[Intervals]:
    """Air temperature over each interval."""
    key = "weather.temperature_unit"
    steps = infer_steps(files, request, limits.WEATHER_STEP_HOURS, memory, "temperature_step_us")
    result = []
    for points, steps_us in zip(files, steps, strict=True):
        values = np.where(np.isin(points.values, (-99, -99.9, 99.9, 999.9)), np.nan, points.values)
        known = values[~np.isnan(values)]
        unit = unit_in(points, source.temperature_unit, units.TEMPERATURE, key)
        if not unit:
            unit = "K" if len(known) and np.median(known) > 150 else "C"
            points.file.notes.append(f"The temperature states no unit; its values are in {unit}.")
        zero, scale = units.TEMPERATURE[unit]
        for value in np.quantile(known, (0.1, 0.9)) if len(known) else ():
            if not _AIR_C[0] < (value - zero) * scale < _AIR_C[1]:
                raise points.file.table.error(
                    f"{points.block.columns[0].name!r} is often {value:.4g}, which is no air "
                    f'temperature in {unit}. Set {key} to "C", "K" or "F", or name another column.'
                ).resolved_by(key, units.TEMPERATURE)
        result.append(to_intervals(replace(points, values=(values - zero) * scale), steps_us))
    return result


@dataclass(frozen=True)
class _Rate:
    """A quantity that files give as a power, as energy per interval or as a running total."""

    name: str
    total_key: str  # the study's key that says whether it is a running total
    powers: dict[str, float]
    energies: dict[str, float]
    step_hours: float

    def means(
        self, files: Sequence[Points], named: list[str], request: Request, memory: Memory
    ) -> list[Intervals]:
        """The mean power of each interval, given each file's unit."""
        steps = infer_steps(files, request, self.step_hours, memory, f"{self.name}_step_us")
        scales = [(self.powers | self.energies)[unit] for unit in named]
        cumulative = self._cumulative(files, named, request, memory)
        if cumulative and request.issued:  # each forecast accumulates from its own start
            parts = [
                differences([points], [steps_us], [scale], request)[0]
                for points, steps_us, scale in zip(files, steps, scales, strict=True)
            ]
        elif cumulative:
            parts = differences(files, steps, scales, request)
        else:
            parts = [
                to_intervals(replace(points, values=points.values * scale), steps_us)
                for points, steps_us, scale in zip(files, steps, scales, strict=True)
            ]
        return [
            replace(part, values=part.values * HOUR_US / (part.end_us - part.start_us))
            if unit in self.energies
            else part
            for part, unit in zip(parts, named, strict=True)
        ]

    def _cumulative(
        self, files: Sequence[Points], named: list[str], request: Request, memory: Memory
    ) -> bool:
        key = f"{request.section}.{self.total_key}"
        powers = [
            points for points, unit in zip(files, named, strict=True) if unit not in self.energies
        ]
        cumulative: bool | None = getattr(request.layout, self.total_key)
        if cumulative and powers:
            raise powers[0].file.table.error(f"{key} is true, but the unit is not one of energy.")
        if cumulative is None:
            shown = looks_cumulative(files)
            remembered = memory.get("cumulative") == "true"
            cumulative = not powers and (remembered if shown is None else shown)
            note = f"is a running total, whose differences were taken. If not, set {key} = false."
            if not cumulative:
                note = "seldom falls, like a running total, but is in a unit of power. Check that."
            for points in files if cumulative or shown else ():
                points.file.notes.append(f"{points.block.columns[0].name!r} {note}")
        memory["cumulative"] = str(cumulative).lower()
        return cumulative


_OUTPUT = _Rate("power", "counter", units.POWER, units.ENERGY, limits.PV_STEP_HOURS)
_LIGHT = _Rate(
    "irradiance", "accumulated", units.IRRADIANCE, units.IRRADIATION, limits.WEATHER_STEP_HOURS
)


def unit_in(points: Points, given: str | None, allowed: Collection[str], key: str) -> str | None:
    """The unit of `points`: the study's, or else the file's."""
    block, table = points.block, points.file.table
    stated = {unit_of(table, points.file.format, column) for column in block.columns}
    stated = {*stated, *(unit for column in block.numbers for unit in column.units)} - {None}
    name = block.columns[0].name
    if len(stated) > 1:
        raise table.error(
            f"{name!r} comes in several units, {quoted(sorted(map(str, stated)))}. Export one."
        )
    unit = next(iter(stated), None)
    if unit and unit not in allowed:
        raise table.error(
            f"{name!r} is in {unit}, not one of {quoted(list(allowed))}. Name another column."
        )
    if unit and given and unit != given:
        points.file.notes.append(overruled(name, unit, key, given))
    if unit and not given:
        points.file.notes.append(f"{name!r} is in {unit}, as {points.file.format.name} states.")
    return given or unit


def overruled(column: str, stated: str, key: str, given: str) -> str:
    """The warning that the study's unit was followed against the file's."""
    return (
        f"{WARNING}{column!r} is in {stated} by the file, but {key} = {given!r} was followed. "
        "If the file is right, remove that key."
    )


def _check_plane(points: Points, source: Weather, request: Request) -> None:
    table, columns = points.file.table, points.block.columns
    if source.tilted and request.site.is_flat:
        raise table.error("weather.tilted needs the plane: set site.tilt_deg and site.azimuth_deg.")
    if source.tilted is None and any(map(is_tilted, columns)):
        raise table.error(
            f"{columns[0].name!r} is irradiance on a tilted plane, not on the horizontal. Name a "
            "horizontal column, or set weather.tilted = true with the site's tilt_deg and "
            "azimuth_deg (false if the plane is flat)."
        ).resolved_by("weather.tilted", ["true", "false"])
    if len(columns) == 1 and is_component(columns[0]):
        raise table.error(
            f"{columns[0].name!r} is only the direct or the diffuse part of the irradiance. "
            "Name the global one in weather.irradiance, or list all of its parts there."
        )
    if source.tilted:
        points.file.notes.append(
            "The irradiance was converted from the panels' plane to the horizontal."
        )


def _extremes(parts: Sequence[Intervals]) -> tuple[float, float]:
    """The lowest and highest values, spikes aside."""
    values: Floats = np.concatenate(
        [part.values[:: 1 + len(part.values) // 99_991] for part in parts]
    )
    known = values[~np.isnan(values)]
    low, high = np.quantile(known, (0.01, 0.99)) if len(known) else (0, 0)
    return float(low), float(high)
