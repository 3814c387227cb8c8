"""The sizes of one plant: what a bid chooses and a contract fixes."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from capfirm.core.arrays import Floats
from capfirm.core.history import Generator

__all__ = ["Generator", "Plant"]


@dataclass(frozen=True, order=True)
class Plant:
    """Sizes are per kW of `site.capacity_kw`. The battery and either generator may be of size 0."""

    battery_ratio: float  # kWh of nameplate capacity
    duration_h: float  # the nameplate capacity over the battery's power
    pv_oversizing: float
    wind_oversizing: float
    soc_initial: float  # the charge at midnight, as a share of the nameplate capacity

    def size_of(self, generator: Generator) -> float:
        return self.pv_oversizing if generator == "pv" else self.wind_oversizing

    def available(self, outputs: Mapping[Generator, Floats]) -> Floats:
        """The power of all generators together, from the output of each at a size of 1."""
        return np.sum([self.size_of(name) * output for name, output in outputs.items()], axis=0)

    def wind_share(self, outputs: Mapping[Generator, Floats]) -> Floats:
        """Wind's share of the `available` power, or 0 where no power is available."""
        available, wind = self.available(outputs), self.wind_oversizing * outputs.get("wind", 0.0)
        return np.asarray(wind / np.where(available > 0, available, np.inf))
