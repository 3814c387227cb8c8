"""One revision of a day's engagement: its figures, its CSV, and what the user is told."""

import re
import unicodedata
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from datetime import UTC, date, datetime, timedelta
from typing import Any, ClassVar, NamedTuple, Self
from zoneinfo import ZoneInfo

import numpy as np
from pydantic import model_validator

from capfirm.core.arrays import Floats, Times
from capfirm.core.fingerprint import fingerprint
from capfirm.core.progress import say
from capfirm.dispatch.replanning import Version, Versions
from capfirm.operation.deadlines import on_site
from capfirm.operation.terms import Terms
from capfirm.settings.base import Section
from capfirm.settings.plant import Generator
from capfirm.settings.study import Study


class Nomination(Section):
    """A row of `results.nominations`, with its periods from `results.engagements`."""

    MISFIT: ClassVar[str] = (
        "site.capacity_kw, site.timezone or tender.period_minutes changed since it was made"
    )

    study: str
    day: date
    revision: int
    issued_at: datetime
    deadline: datetime
    terms: Terms
    chosen_from: str
    forecast_basis: str
    is_fallback: bool
    warnings: tuple[str, ...]
    planned_profit_eur: float
    csv_path: str
    input_hashes: dict[str, str]
    period_start: tuple[datetime, ...]
    engagement_kw: tuple[float, ...]
    # Each generator's point forecast at a size of 1; None for a generator that was not built.
    pv_forecast_kw: tuple[float, ...] | None = None
    wind_forecast_kw: tuple[float, ...] | None = None
    peak_hours: tuple[str, ...] | None = None  # the buyer's choice, if it was given for the day
    # Only of a revision during the day:
    revises: int | None = None  # the day's binding nomination
    revision_time: datetime | None = None
    effective_from: datetime | None = None
    start_soc_kwh: float | None = None

    @model_validator(mode="before")
    @classmethod
    def _as_stored(cls, given: dict[str, Any]) -> dict[str, Any]:
        """In the outbox of formats 1 and 2, `forecast_kw` is the PV's forecast."""
        return {
            "pv_forecast_kw" if key == "forecast_kw" else key: value for key, value in given.items()
        }

    @property
    def forecast_kw(self) -> tuple[float, ...]:
        """The point forecast of the plant as built. For PV alone it is before oversizing."""
        if not self.wind_forecast_kw:
            return self.pv_forecast_kw or ()
        return tuple(self.terms.plant.available(self._forecasts_kw()).tolist())

    @property
    def is_late(self) -> bool:
        return self.issued_at > self.deadline

    def repeats(self, other: Self) -> bool:
        """Whether `other` has the same terms, engagement and fallback flag."""
        keys = "terms", "peak_hours", "engagement_kw", "is_fallback"
        return all(getattr(self, key) == getattr(other, key) for key in keys)

    def fits(self, study: Study, start: Times) -> bool:
        """Whether it is for the rating of `study`, and for the periods that begin at `start`."""
        starts = tuple(naive.replace(tzinfo=UTC) for naive in start.tolist())
        return starts == self.period_start and self.terms.capacity_kw == study.site.capacity_kw

    def version(self) -> Version:
        """The engagement and the forecast, per unit, as the planner and controllers take them."""
        rating_kw = self.terms.capacity_kw
        forecast = {name: kw[None] / rating_kw for name, kw in self._forecasts_kw().items()}
        return Version(np.array([self.engagement_kw]) / rating_kw, forecast)

    def _forecasts_kw(self) -> dict[Generator, Floats]:
        generators = self.terms.generators
        return {name: np.array(getattr(self, f"{name}_forecast_kw")) for name in generators}

    def period_at(self, instant: datetime) -> int:
        """The period that is running at `instant`."""
        return max(bisect_right(self.period_start, instant) - 1, 0)

    def as_csv(self) -> str:
        """The file to send. Its times are on the site's clock, with their UTC offset."""
        zone = ZoneInfo(self.terms.timezone)
        period = timedelta(minutes=self.terms.tender.period_minutes)
        figures = [f"{kw:.6f}" for kw in self.engagement_kw]
        zeros = min(6, *(len(figure) - len(figure.rstrip("0")) for figure in figures))
        lines = ["period_start,period_end,engagement_kw"]
        for start, figure in zip(self.period_start, figures, strict=True):
            edges = start, start.astimezone(UTC) + period
            stamps = [edge.astimezone(zone).isoformat() for edge in edges]
            lines.append(",".join([*stamps, figure[: len(figure) - zeros].rstrip(".")]))
        return "\n".join(lines) + "\n"


class NominationResult(NamedTuple):
    """The revision that answers a request, and the day's revisions from before the request."""

    nomination: Nomination  # its revision is 0 in a dry run
    earlier: list[Nomination]

    def warnings(self, study: Study) -> list[str]:
        nomination = self.nomination
        warnings = list(nomination.warnings)
        if nomination.is_late and nomination.revises is None and nomination.revision:
            deadline = on_site(study, nomination.deadline)
            issued_on = on_site(study, nomination.issued_at).date()
            warnings.append(f"It was issued after the deadline of {deadline:%Y-%m-%d %H:%M %Z}.")
            if on_time := [other.revision for other in self.earlier if not other.is_late]:
                warnings.append(f"Revision {on_time[-1]} was on time, and stays binding.")
            elif nomination.revision > 1 and issued_on >= nomination.day:
                warnings.append("The day had begun, so an earlier revision stays binding.")
        return warnings

    def announce(self, study: Study) -> None:
        """Say what was nominated, with its warnings."""
        nomination, currency = self.nomination, study.currency
        what, horizon = f"{nomination.day}, revision {nomination.revision}", ""
        if not nomination.revision:
            say(f"Dry run for {nomination.day}: nothing is recorded, and no file is written")
        elif nomination.revision > len(self.earlier):
            say(f"Nominated {what}")
        else:
            say(f"Nothing to revise: {what} stands")
        say(nomination.terms.described(nomination.chosen_from, currency))
        tender = nomination.terms.tender
        if nomination.peak_hours:
            say(f"Peak hours {', '.join(nomination.peak_hours)}, as given for this day")
        elif tender.peak_choice:
            say(f"Peak hours {', '.join(tender.peak_windows)}. Give the buyer's own with --peak.")
        if nomination.revision_time and nomination.effective_from:
            say(
                f"The revision of {on_site(study, nomination.revision_time):%H:%M} applies from "
                f"{on_site(study, nomination.effective_from):%H:%M}, and starts from "
                f"{nomination.start_soc_kwh:,.1f} kWh in the battery"
            )
            horizon = " for the rest of the day"
        profit = currency.of(nomination.planned_profit_eur)
        say(f"Expected profit {profit:,.2f} {currency.sign}{horizon}")
        if nomination.is_fallback:
            say("Warning: this is a fallback plan.")
        for warning in self.warnings(study):
            say(f"Warning: {warning}")


def forecast_fields(forecasts: Mapping[Generator, Floats], capacity_kw: float) -> dict[str, Any]:
    """A nomination's forecast fields, from each generator's point forecast (T,) per unit."""
    return {
        f"{name}_forecast_kw": tuple((forecast * capacity_kw).tolist())
        for name, forecast in forecasts.items()
    }


def versions_of(binding: Sequence[Nomination]) -> Versions:
    """A binding nomination and its revisions, each under the period in which it became known."""
    return {
        each.period_at(min(each.revision_time, each.issued_at)) if each.revision_time else 0: (
            each.version()
        )
        for each in binding
    }


def slug(study: str) -> str:
    """The study's name in a form that file systems and Prefect accept. A hash keeps it unique."""
    plain = unicodedata.normalize("NFKD", study).encode("ascii", "ignore").decode().lower()
    short = "-".join(re.findall("[a-z0-9]+", plain))[:40].strip("-")
    return short if short == study else f"{short or 'study'}-{fingerprint(study) % 16**6:06x}"
