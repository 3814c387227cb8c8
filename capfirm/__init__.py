"""Battery size, bid price and day-ahead nomination for capacity-firming tenders.

The names below and `capfirm.charts` are the public interface. Every other module is internal.
"""

from capfirm.api import check, compare, drop, export, query, run
from capfirm.errors import CapfirmError, InputError

__all__ = ["CapfirmError", "InputError", "check", "compare", "drop", "export", "query", "run"]
