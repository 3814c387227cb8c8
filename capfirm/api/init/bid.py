"""The part of a draft that makes it a bid: the method, the tender, and that market's costs."""

from pathlib import Path

from capfirm.core.errors import InputError
from capfirm.settings.base import suggestion
from capfirm.settings.forecast import Forecast

_TEMPLATES = Path(__file__).with_name("templates")
_TEST_DAYS = 7  # to be left after the forecast's warm-up
# For each preset: the template that goes on from `[tender]`, and the one of its market.
TENDERS = {
    "cre-zni-2019": ("cre", "europe"),
    "cre-zni-2019-no-peak": ("cre", "europe"),
    "cerc-dsm-2024": ("deviation", "india"),
    "cerc-dsm-2024-wind": ("deviation", "india"),
    "cerc-dsm-2027": ("deviation", "india"),
    "gerc-2019": ("deviation", "india"),
    "seci-solar-storage-2025": ("seci", "india"),
    "seci-assured-peak-2026": ("supply", "india"),
    "seci-round-the-clock-2026": ("supply", "india"),
}


def require_tender(name: str) -> None:
    if name not in TENDERS:
        raise InputError(
            f"There is no tender {name!r}.{suggestion(str(name), TENDERS)} "
            f"Give --tender one of {', '.join(TENDERS)}."
        )


def bid_text(tender: str, days: int) -> str:
    """For files that cover `days` days."""
    rules, market = map(_template, TENDERS[tender])
    return f'{_method(days)}\n[tender]\npreset = "{tender}"\n{rules}\n{market}'


def _method(days: int) -> str:
    """The recommended method, as a comment if there are too few days for its warm-up."""
    text, needed = _template("method"), Forecast().warmup_days + _TEST_DAYS
    if days >= needed:
        return text
    lines = [f"# {line}" if line[0] not in "#\n" else line for line in text.splitlines(True)]
    return (
        f"# The next two sections need about {needed} days. "
        f"Remove their # signs once the files hold them.\n{''.join(lines)}"
    )


def _template(name: str) -> str:
    return (_TEMPLATES / f"{name}.toml").read_text(encoding="utf-8")
