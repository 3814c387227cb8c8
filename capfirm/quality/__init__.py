"""Warnings about data that load without error but would mislead. See docs/how-to/data-checks.md."""

from capfirm.quality.checks import inspect
from capfirm.quality.finding import Finding
from capfirm.quality.prices import check_price_days

__all__ = ["Finding", "check_price_days", "inspect"]
