"""A whole study, and the rules that span its sections."""

from pathlib import Path
from typing import Any, Self

from pydantic import Field, PrivateAttr, field_validator, model_validator

from capfirm.settings.base import Section
from capfirm.settings.bid import Bid
from capfirm.settings.dispatch import Battery, Dispatch, Grid
from capfirm.settings.economics import Economics
from capfirm.settings.forecast import Forecast
from capfirm.settings.inputs import Pv, Weather
from capfirm.settings.operation import Operation
from capfirm.settings.site import Period, Site
from capfirm.settings.tender import Tender

MAX_CASES = 10_000


class Study(Section):
    name: str = Field(max_length=200)
    """What the study is called in the warehouse. A run replaces the results of the same name."""
    site: Site
    pv: Pv
    weather: Weather | None = None
    period: Period = Period()
    tender: Tender = Tender.model_validate({})
    battery: Battery = Battery()
    economics: Economics = Economics()
    forecast: Forecast = Forecast()
    dispatch: Dispatch = Dispatch()
    grid: Grid = Grid()
    bid: Bid = Bid()
    operation: Operation = Operation()

    _path: Path = PrivateAttr(Path("study.toml"))

    @field_validator("name")
    @classmethod
    def _readable(cls, name: str) -> str:
        if not name.strip() or any(ord(character) < 32 for character in name):
            raise ValueError("it is blank or holds a control character. Give one line of text.")
        return name

    @model_validator(mode="after")
    def _grid_is_within_limits(self) -> Self:
        ratios, prices = len(self.grid.battery_ratios), len(self.grid.prices_eur_per_mwh)
        cases = ratios * prices * len(self.dispatch.planners) * len(self.dispatch.controllers)
        if cases > MAX_CASES:
            raise ValueError(
                f"grid: {ratios} battery_ratios and {prices} prices_eur_per_mwh make {cases:,} "
                f"cases; the limit is {MAX_CASES:,}. Coarsen the grid or split the study."
            )
        return self

    @model_validator(mode="after")
    def _modelled_pv_has_weather(self) -> Self:
        if self.pv.from_weather and self.weather is None:
            raise ValueError("pv.from_weather needs a [weather] section. Add one.")
        return self

    @property
    def searches(self) -> bool:
        """Whether the bid is searched for off the grid, which would take hours on HiGHS."""
        if self.bid.search is not None:
            return self.bid.search
        return self.dispatch.solver == "auto" or bool(
            self.bid.durations_h or self.bid.pv_oversizings
        )

    @property
    def path(self) -> Path:
        """The file this study was read from."""
        return self._path

    @property
    def folder(self) -> Path:
        """What relative paths in the study start from."""
        return self._path.parent

    def read_from(self, path: Path) -> Self:
        """The same study, as if it stood in the file `path`."""
        study = self.model_copy()
        study._path = path
        return study

    def changed(self, changes: dict[str, Any]) -> Self:
        """A validated copy with some keys replaced: `{"tender.deadband": 0.03}`."""
        keys = self.model_dump(exclude_unset=True)
        if "tender.preset" in changes:
            # Only what the study itself overrides carries over to the other preset.
            preset = Tender.model_validate({"preset": self.tender.preset}).model_dump()
            own = self.tender.model_dump().items()
            keys["tender"] = {key: value for key, value in own if value != preset[key]}
        for dotted, value in changes.items():
            section, key = dotted.split(".")
            keys.setdefault(section, {})[key] = value
        return self.model_validate(keys).read_from(self._path)
