"""Days whose market prices come from another date, or are missing."""

from collections.abc import Mapping
from datetime import date

from capfirm.quality.finding import Finding, dates


def check_price_days(price_days: Mapping[date, date | None]) -> list[Finding]:
    """`price_days` gives each day the date whose prices it takes, or None if it has no prices."""
    findings = []
    borrowed = {day: other for day, other in price_days.items() if other and other != day}
    if borrowed:
        span, lenders = (min(borrowed), max(borrowed)), set(borrowed.values())
        years = " and ".join(map(str, sorted({day.year for day in lenders})))
        taken = f"the prices of the same month and day in {years}"
        if len(lenders) == 1:
            taken = f"the prices of {lenders.pop()}"
        message = (
            f"{len(borrowed)} day(s) {dates(*span)} take {taken}. Real prices tend to be low when "
            "your plant produces most, and borrowed prices hide that. Give market.path the days' "
            "own prices if you can, or lower market.capture."
        )
        findings.append(Finding("prices", *span, message))
    if missing := [day for day, other in price_days.items() if other is None]:
        span = min(missing), max(missing)
        message = (
            f"{len(missing)} day(s) {dates(*span)} are set aside, as no year of the files has all "
            "their market prices. Give market.path those days, of any year."
        )
        findings.append(Finding("prices", *span, message))
    return findings
