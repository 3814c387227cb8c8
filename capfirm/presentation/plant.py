"""A plant's sizes in words: in kW for a small plant, and in MW for a large one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from capfirm.presentation.words import Row, figure, listed, percent

GENERATORS = {"pv": "PV", "wind": "wind"}  # as each is named within a sentence
LARGE_KW = 10_000  # the contracted power from which sizes are given in MW


@dataclass(frozen=True)
class PlantWords:
    """Words for the plants of one study. A plant is a row with the sizes of `marts.bid`."""

    capacity_kw: float
    generators: Sequence[str]  # those that the study has data for, even if none is built
    names_midnight: bool  # whether the study chooses the charge at midnight
    soc_min: float

    @property
    def kw_per_unit(self) -> int:
        return 1000 if self.capacity_kw >= LARGE_KW else 1

    @property
    def power_unit(self) -> str:
        return "kW" if self.kw_per_unit == 1 else "MW"

    @property
    def energy_unit(self) -> str:
        return f"{self.power_unit}h"

    def power(self, kw: float) -> str:
        return f"{figure(kw / self.kw_per_unit)} {self.power_unit}"

    def energy(self, kwh: float) -> str:
        return f"{self.power(kwh)}h"

    def whole(self, plant: Row) -> str:
        """Such as "260 MW of PV, no wind and a battery of 900 MWh (150 MW)"."""
        battery = "no battery"
        if kwh := plant["battery_kwh"]:
            battery = f"a battery of {self.energy(kwh)} ({self.power(kwh / plant['duration_h'])})"
            if self.names_midnight:
                battery += f" that is {self.charge(plant)} at midnight"
        return listed([*(self._generator(plant, name) for name in self.generators), battery])

    def charge(self, plant: Row) -> str:
        """The battery at midnight: "45 % full", or "empty" at its lowest allowed charge."""
        share = plant["soc_initial"]
        return f"{percent(share, 0)} full" if share > self.soc_min + 1e-9 else "empty"

    def shape(self, plant: Row, plants: Sequence[Row]) -> list[str]:
        """The sizes other than the battery's energy in which `plants` differ, for this plant."""
        forms: dict[str, Callable[[float], str]] = {}
        if plant["battery_kwh"]:
            forms["duration_h"] = "{:.3g} h".format
            forms["soc_initial"] = lambda share: f"{percent(share, 0)} at midnight"
        varied = {key for key in plant if any(other[key] != plant[key] for other in plants)}
        return [form(plant[key]) for key, form in forms.items() if key in varied] + [
            self._generator(plant, name) for name in GENERATORS if f"{name}_oversizing" in varied
        ]

    def among(self, plant: Row, plants: Sequence[Row]) -> str:
        """A name that tells `plant` from the other `plants`."""
        kwh = plant["battery_kwh"]
        battery = f"{self.energy(kwh)} battery" if kwh else "No battery"
        return ", ".join([battery, *self.shape(plant, plants)])

    def _generator(self, plant: Row, generator: str) -> str:
        kw, name = plant[f"{generator}_oversizing"] * self.capacity_kw, GENERATORS[generator]
        return f"{self.power(kw)} of {name}" if kw else f"no {name}"
