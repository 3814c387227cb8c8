"""Battery size, bid price and day-ahead nomination for capacity-firming tenders.

The names below are the public interface. Every other module is internal.
"""

from capfirm import charts
from capfirm.api.operation import nominate, settle
from capfirm.api.sizing import check, run, sensitivity
from capfirm.api.warehouse import compare, drop, export, query
from capfirm.drafting import init
from capfirm.errors import CapfirmError, InputError
from capfirm.reporting import report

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
