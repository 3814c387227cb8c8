"""Battery size, bid price and day-ahead nomination for capacity-firming tenders.

The names below are the public interface. Every other module is internal.
"""

from capfirm import charts
from capfirm.api import check, compare, drop, export, query, run
from capfirm.drafting import init
from capfirm.errors import CapfirmError, InputError
from capfirm.operation.api import nominate, settle
from capfirm.reporting import report
from capfirm.what_if import sensitivity

__all__ = [
    "CapfirmError",
    "InputError",
    "charts",
    "check",
    "compare",
    "drop",
    "export",
    "init",
    "nominate",
    "query",
    "report",
    "run",
    "sensitivity",
    "settle",
]
