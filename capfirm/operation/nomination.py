"""One revision of a day's engagement, and its CSV."""

import re
import unicodedata
from bisect import bisect_right
from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta
from typing import ClassVar, Self
from zoneinfo import ZoneInfo

import numpy as np

from capfirm.core.arrays import Times
from capfirm.core.fingerprint import fingerprint
from capfirm.dispatch.replanning import Version, Versions
from capfirm.operation.terms import Terms
from capfirm.settings.base import Section
from capfirm.settings.study import Study


class Nomination(Section):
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
    forecast_kw: tuple[float, ...]
    # Only of a revision during the day:
    revises: int | None = None  # the day's binding nomination
    revision_time: datetime | None = None
    effective_from: datetime | None = None
    start_soc_kwh: float | None = None

    @property
    def is_late(self) -> bool:
        return self.issued_at > self.deadline

    def repeats(self, other: Self) -> bool:
        """Whether it commits to the same as `other`, on the same footing."""
        keys = "terms", "engagement_kw", "is_fallback"
        return all(getattr(self, key) == getattr(other, key) for key in keys)

    def fits(self, study: Study, start: Times) -> bool:
        """Whether it is for the rating of `study`, and for the periods that begin at `start`."""
        starts = tuple(naive.replace(tzinfo=UTC) for naive in start.tolist())
        return starts == self.period_start and self.terms.capacity_kw == study.site.capacity_kw

    def version(self) -> Version:
        """As the planner and the controllers take it: one day, per unit."""
        terms = self.terms
        engagement, forecast = np.array([[self.engagement_kw], [self.forecast_kw]])
        return Version(
            engagement / terms.capacity_kw, forecast / terms.capacity_kw * terms.pv_oversizing
        )

    def period_at(self, instant: datetime) -> int:
        """The period that is running at `instant`."""
        return max(bisect_right(self.period_start, instant) - 1, 0)

    def as_csv(self) -> str:
        """Stamps are on the site's clock, with their UTC offset."""
        zone = ZoneInfo(self.terms.timezone)
        period = timedelta(minutes=self.terms.tender.period_minutes)
        figures = [f"{kw:.6f}" for kw in self.engagement_kw]
        spare = min(6, *(len(figure) - len(figure.rstrip("0")) for figure in figures))
        lines = ["period_start,period_end,engagement_kw"]
        for start, figure in zip(self.period_start, figures, strict=True):
            edges = start, start.astimezone(UTC) + period
            stamps = [edge.astimezone(zone).isoformat() for edge in edges]
            lines.append(",".join([*stamps, figure[: len(figure) - spare].rstrip(".")]))
        return "\n".join(lines) + "\n"


def versions_of(in_force: Sequence[Nomination]) -> Versions:
    """A binding nomination and its revisions, by the period from whose start each was known."""
    return {
        each.period_at(min(each.revision_time, each.issued_at)) if each.revision_time else 0: (
            each.version()
        )
        for each in in_force
    }


def slug(study: str) -> str:
    """The study's name in a form that file systems and Prefect take. Different names differ."""
    plain = unicodedata.normalize("NFKD", study).encode("ascii", "ignore").decode().lower()
    short = "-".join(re.findall("[a-z0-9]+", plain))[:40].strip("-")
    return short if short == study else f"{short or 'study'}-{fingerprint(study) % 16**6:06x}"
