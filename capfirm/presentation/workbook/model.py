"""The lines of `model.toml`, by sheet and block."""

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

STEPS = list(range(121))  # of the scale of rates, from -95 % to 1,900 %


@dataclass(frozen=True)
class Line:
    name: str
    label: str
    unit: str
    once: str = ""
    yearly: str = ""
    by_step: str = ""
    note: str = ""
    is_simulated: bool = False
    is_total: bool = False
    allows: Sequence[str | float] = ()  # the choices of an input, or its least and greatest value
    is_yearly_input: bool = False

    @property
    def formula(self) -> str:
        return self.once or self.yearly or self.by_step

    @property
    def axis(self) -> str | None:
        """What its columns stand for: "year" or "step". A single cell has no axis."""
        if self.yearly or self.is_yearly_input:
            return "year"
        return "step" if self.by_step else None


Blocks = dict[str, list[Line]]

SHEETS: dict[str, Blocks] = {
    sheet: {
        title: [Line(name, **keys) for name, keys in lines.items()]
        for title, lines in blocks.items()
    }
    for sheet, blocks in tomllib.loads(
        Path(__file__).with_name("model.toml").read_text(encoding="utf-8")
    ).items()
}
LINES = {
    line.name: line for blocks in SHEETS.values() for lines in blocks.values() for line in lines
}
# The sheets that have a column for each year or step, with that axis.
AXES = {
    sheet: line.axis
    for sheet, blocks in SHEETS.items()
    for lines in blocks.values()
    for line in lines
    if line.axis
}
