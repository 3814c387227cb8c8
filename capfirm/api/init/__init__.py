"""Drafts a study from an analyst's files: `capfirm init`. Libraries are imported late."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

DEFAULT_TENDER = "cre-zni-2019"


def init(
    pv: str | Path | None,
    weather: str | Path | None = None,
    *,
    settings: Mapping[str, Any] | None = None,
    out: str | Path = "study.toml",
    force: bool = False,
    tender: str = DEFAULT_TENDER,
) -> Path:
    """Inspect the files, write a commented study to `out`, and return its path.

    `pv` is the plant's output, of PV, wind or both: a file, a folder or a glob. A folder may also
    hold forecasts, weather and prices. With `pv=None` the output is modelled from `weather`.

    `settings` holds what the files cannot tell, such as `{"site.timezone": "Indian/Reunion"}`. If
    any is lacking, one `InputError` names them all. It may name more files, as `"wind.path"`,
    `"market.path"` or `"pv.forecast.path"`, and set `"generators"` to "pv", "wind" or "both".

    An existing file is replaced only with `force`. `tender` names a preset; the study gets that
    market's currency, and its costs and financing as placeholders.
    """
    from capfirm.api.init.draft import draft_study
    from capfirm.api.init.interview import Interview

    interview = Interview(settings or {})
    draft_study(pv, [weather] if weather else [], Path(out), interview, force, tender)
    return Path(out)
