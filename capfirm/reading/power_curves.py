"""A wind turbine's power curve: a generic one from NREL's `turbine-models`, or the user's file."""

import re
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from capfirm.core.arrays import Floats
from capfirm.core.errors import InputError
from capfirm.reading import limits, units
from capfirm.reading.tables.opening import failures_of
from capfirm.settings.base import suggestion

GENERIC_CURVES = {
    "iec-1": "Onshore/IEC_Class1_Normalized_Industry_Composite.csv",
    "iec-2": "Onshore/IEC_Class2_Normalized_Industry_Composite.csv",
    "iec-3": "Onshore/IEC_Class3_Normalized_Industry_Composite.csv",
    "offshore": "Offshore/WTK_Validation_offshore_normalized.csv",
}
MAX_BYTES = 1_000_000
LEAST_POINTS = 3
HALF_POWER_M_S = (4, 14)  # every turbine passes half its rating between these speeds
_LAYOUT = "Give a CSV file with a column of wind speed in m/s and a column of power."
_NUMBER = re.compile(r"-?\d*[.,]?\d+(e[-+]?\d+)?", re.I)
_NAMES_SPEED = re.compile(r"speed|m/s|geschw|vitesse|veloc", re.I)
_NAMES_POWER = re.compile(r"(power|leistung|puissance|potencia|[km]w)(?![ _]?coef|s?beiwert)", re.I)


@dataclass(frozen=True)
class PowerCurve:
    """Output as a share of the rating at each wind speed of the hub. The speeds rise."""

    speed_m_s: Floats
    share: Floats

    def share_at(self, speed_m_s: Floats) -> Floats:
        """Linear between the curve's points, and zero below the first and above the last."""
        return np.interp(speed_m_s, self.speed_m_s, self.share, left=0, right=0)


def find_curve(name: str, folder: Path) -> Path:
    """The file of a generic curve, or the user's file, whose path starts from `folder`."""
    if name.lower() in GENERIC_CURVES:
        # Importing the package would import matplotlib, which takes a second.
        package = find_spec("turbine_models")
        assert package and package.origin
        return Path(package.origin).parent / "data" / GENERIC_CURVES[name.lower()]
    path = folder / Path(name.replace("\\", "/")).expanduser()
    if not path.is_file():
        raise InputError(
            f"wind.power_curve: {name!r} is neither a file nor a generic curve."
            f"{suggestion(name, GENERIC_CURVES)} Give one of {', '.join(GENERIC_CURVES)}, or a "
            "path that starts from the study file's folder."
        )
    return path


def read_curve(path: Path) -> PowerCurve:
    """The curve in a CSV file, whose power may be in any unit: its highest value is the rating."""
    header, rows = _header_and_numbers(path)
    speed_at = _column(header, _NAMES_SPEED, default=0)
    power_at = _column(header, _NAMES_POWER, default=1 - min(speed_at, 1))
    points = [
        [float(row[at].replace(",", ".")) for at in (speed_at, power_at)]
        for row in rows
        if max(speed_at, power_at) < len(row)
        and _NUMBER.fullmatch(row[power_at])
        and _NUMBER.fullmatch(row[speed_at])
    ]
    if len(points) < max(LEAST_POINTS, len(rows)) or speed_at == power_at:
        raise InputError(f"{path}: this is not a whole power curve (wind.power_curve). {_LAYOUT}")
    speed, power = np.array(sorted(points, key=lambda point: point[0])).T
    stated_unit = units.split_unit(header[speed_at])[1] if speed_at < len(header) else None
    speed_m_s = speed * units.SPEED.get(stated_unit or "m/s", 1)
    half_power_m_s = speed_m_s[np.argmax(power >= power.max() / 2)]
    if power.max() <= 0 or not HALF_POWER_M_S[0] <= half_power_m_s <= HALF_POWER_M_S[1]:
        raise InputError(
            f"{path}: the curve reaches half its highest power at {half_power_m_s:g} m/s, which "
            f"no turbine does (wind.power_curve). {_LAYOUT}"
        )
    return PowerCurve(speed_m_s, power.clip(0) / power.max())


def _header_and_numbers(path: Path) -> tuple[list[str], list[list[str]]]:
    """The cells of the last line above the numbers, and of each line that starts with a number."""
    with failures_of(path):
        limits.require(path.stat().st_size, MAX_BYTES, "bytes", path, _LAYOUT)
        data = path.read_bytes()
    is_utf_16 = data.startswith((b"\xff\xfe", b"\xfe\xff"))
    lines = data.decode("utf-16" if is_utf_16 else "utf-8-sig", "replace").strip().splitlines()
    separator = next((mark for mark in ";\t," if lines and mark in lines[-1]), None)
    header: list[str] = []
    rows = []
    for line in lines:
        cells = [cell.strip(' "') for cell in line.split(separator)]
        if cells and _NUMBER.fullmatch(cells[0]):
            rows.append(cells)
        elif any(cells) and not rows:
            header = cells
    return header, rows


def _column(header: list[str], pattern: re.Pattern[str], default: int) -> int:
    return next((at for at, name in enumerate(header) if pattern.search(name)), default)
