"""How much input is accepted. Each limit is well above real use."""

from capfirm.core.errors import InputError

FILES = 100_000
FILE_BYTES = 2_000_000_000
DOCUMENT_BYTES = 200_000_000  # a workbook or JSON document is held in memory whole
WORKBOOK_CELLS = 8_000_000  # in all sheets, empty ones among them too; each takes about 100 bytes
COLUMNS = 2_000
ROWS = 40_000_000
YEARS = 40
HEADER_LINES = 3_000  # the data must start within these, opening comments aside
PV_STEP_HOURS = 1
WEATHER_STEP_HOURS = 6


def require(count: int, limit: int, what: str, where: object, remedy: str) -> None:
    """Refuse `count` of `what` in `where` if that is over `limit`."""
    if count > limit:
        raise InputError(f"{where}: {count:,} {what}, and the limit is {limit:,}. {remedy}")
