"""The part of a draft that makes it a bid: the method, the tender, and that market's costs."""

import re
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from capfirm.api.init.interview import Interview
from capfirm.core.errors import InputError
from capfirm.settings.base import suggestion
from capfirm.settings.forecast import Forecast
from capfirm.settings.presets import PRESETS

_TEMPLATES = Path(__file__).with_name("templates")
_TEST_DAYS = 7  # to be left after the forecast's warm-up
# A surplus comes when other plants have one too, and midday prices fall as more PV is built: on
# India's exchange from about 3.5 rupees a kWh in 2023 to about 2 in 2026.
_CAPTURE = 0.5
_STEEPEST_TILT_DEG = 35


class Recipe(NamedTuple):
    """How the bid for one preset is put together."""

    search: str  # the template that goes on from `[tender]` to `[grid]` and `[bid]`
    market: str  # the template of the costs and the financing
    # Under a supply contract the generators are sized, and the search starts from these sizes.
    start: dict[str, float] | None = None


TENDERS = {
    "cre-zni-2019": Recipe("cre", "europe"),
    "cre-zni-2019-no-peak": Recipe("cre", "europe"),
    "cerc-dsm-2024": Recipe("deviation", "india"),
    "cerc-dsm-2024-wind": Recipe("deviation", "india"),
    "cerc-dsm-2027": Recipe("deviation", "india"),
    "gerc-2019": Recipe("deviation", "india"),
    "seci-solar-storage-2025": Recipe("solar-storage", "india", {"pv": 1.5}),
    "seci-assured-peak-2026": Recipe("assured-peak", "india", {"pv": 1, "wind": 0.5}),
    "seci-round-the-clock-2026": Recipe("round-the-clock", "india", {"pv": 3, "wind": 1}),
}
# The presets that hold the CERC's X of 2026, and those that hold its bands for solar and hybrids.
_FIRST_YEAR_X = ("cerc-dsm-2024", "cerc-dsm-2024-wind", "seci-solar-storage-2025")
_SOLAR_BANDS = ("cerc-dsm-2024", "seci-assured-peak-2026", "seci-round-the-clock-2026")


def require_tender(name: str) -> None:
    if name not in TENDERS:
        raise InputError(
            f"There is no tender {name!r}.{suggestion(str(name), TENDERS)} "
            f"Give --tender one of {', '.join(TENDERS)}."
        )


def assume_for_bid(tender: str, interview: Interview) -> None:
    """Add the keys of `[site]` and `[market]` that the bid needs, unless they were given."""
    generators, start = interview.study().generators, TENDERS[tender].start
    _refuse_wrong_generators(tender, generators)
    if start:
        for name in generators:
            reason = "where the search starts" if name in start else "the tender admits only PV"
            interview.infer(f"site.{name}_oversizing", start.get(name, 0), reason)
    site = interview.site()
    if interview.is_modelled("pv") and site.is_flat:
        tilt_deg = min(round(abs(site.latitude)), _STEEPEST_TILT_DEG)
        reason = "from the latitude, as the PV's cost below is for fixed, tilted panels"
        interview.infer("site.tilt_deg", tilt_deg, reason)
        interview.infer("site.azimuth_deg", 0 if site.latitude < 0 else 180, "facing the equator")
    if interview.has_keys("market"):
        reason = "a cautious guess at the share of these prices that a surplus earns"
        interview.infer("market.capture", _CAPTURE, reason)


def bid_text(
    tender: str, days: int, generators: Collection[str] = ("pv",), has_market: bool = False
) -> str:
    """The sections from `[forecast]` on, for files of `generators` that cover `days` days."""
    recipe = TENDERS[tender]
    rules = f'[tender]\npreset = "{tender}"\n{_changed_rules(tender, generators, has_market)}'
    search = _template(recipe.search)
    if len(generators) > 1 and not recipe.start:
        search += _template("mix")
    unused = [f"{name}_" for name in ("pv", "wind") if name not in generators]
    if not recipe.start:
        unused.append("soc_initial")
    return _without_keys(f"{_method(days)}\n{rules}{search}\n{_template(recipe.market)}", unused)


def _refuse_wrong_generators(tender: str, generators: Collection[str]) -> None:
    if tender == "seci-solar-storage-2025" and "pv" not in generators:
        raise InputError(
            f"The tender {tender} admits only PV, and the files give only wind. "
            "Add PV, or name another --tender."
        )
    if tender == "cerc-dsm-2024-wind" and "pv" in generators:
        raise InputError(
            f"The rules {tender} are for wind alone, and the files give PV. "
            "Give --tender cerc-dsm-2024, or --generators wind."
        )


def _changed_rules(tender: str, generators: Collection[str], has_market: bool) -> str:
    """The keys of `[tender]` in which a new plant with these files differs from the preset."""
    text = _template("lifetime-x") if tender in _FIRST_YEAR_X else ""
    if tender in _SOLAR_BANDS and "pv" not in generators:
        text += _template("wind-bands")
    if (allowed := PRESETS[tender].rules.get("purchase_max")) and not has_market:
        text += "# There is no [market], so a surplus earns nothing and nothing can be bought.\n"
        text += f"{'purchase_max = 0':36}# with [market], the tender allows {allowed:g}\n"
    return text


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


def _without_keys(text: str, parts: Collection[str]) -> str:
    """`text` without the lines that set a key whose name contains one of `parts`."""
    for part in parts:
        text = re.sub(rf"(?m)^\w*{part}\w* = .*\n", "", text)
    return text


def _template(name: str) -> str:
    return (_TEMPLATES / f"{name}.toml").read_text(encoding="utf-8")
