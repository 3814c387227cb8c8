"""Reaching a solver that Pyomo knows by name: its interface, its tolerances and its licence."""

from functools import cache
from importlib.util import find_spec
from typing import Any, NamedTuple

import pyomo.environ as pyo
import pyomo.version
from pyomo.common.errors import ApplicationError

from capfirm.core.errors import InputError

GAP = 1e-6
# By default these solvers accept more than the audit does.
_TOLERANCE = 1e-8


class Vendor(NamedTuple):
    """A solver to which Pyomo has several interfaces. Any of their names means the solver."""

    interfaces: tuple[str, ...]  # the first needs only the package
    package: str | None = None
    options: dict[str, float] = {}  # noqa: RUF012
    licence_codes: tuple[int, ...] = ()  # of the errors that it raises


VENDORS = {
    "gurobi": Vendor(
        ("gurobi_direct", "gurobi"),
        "gurobipy",
        {"MIPGap": GAP, "FeasibilityTol": _TOLERANCE, "IntFeasTol": _TOLERANCE},
        licence_codes=(10009, 10010),
    ),
    "cplex": Vendor(
        ("cplex_direct", "cplex"),
        "cplex",
        {"mipgap": GAP, "mip_tolerances_integrality": _TOLERANCE},
        licence_codes=(1016,),
    ),
    "scip": Vendor(("scip_direct", "scip"), "pyscipopt"),
}


def refusal(name: str, fault: str) -> InputError:
    return InputError(
        f'dispatch.solver: {name!r} {fault}. Use "auto", "piqp" or "highs", which need nothing '
        "more, or another MIQP solver that is installed and licensed."
    )


def run(name: str, model: Any) -> Any:
    """Pyomo's results for `model`, not yet loaded into it."""
    interface, vendor = find(name)
    solver = pyo.SolverFactory(interface)
    solver.options.update(vendor.options)
    try:
        return solver.solve(model, load_solutions=False)
    except Exception as error:  # each package has its own types, and its own place for the code
        if any(
            code in (getattr(error, "errno", None), *error.args) for code in vendor.licence_codes
        ):
            fault = f"has no licence that covers this study ({_message(error)})"
            raise refusal(name, fault) from None
        raise


def versions(name: str) -> dict[str, str]:
    """The versions of Pyomo and of the solver."""
    return {"pyomo": pyomo.version.version, name: str(pyo.SolverFactory(find(name)[0]).version())}


@cache
def find(name: str) -> tuple[str, Vendor]:
    """The named interface, or another that works here. Raises `InputError` if none works."""
    if name not in pyo.SolverFactory:
        raise refusal(name, "is not a solver Pyomo knows")
    known = (VENDORS[word] for word in name.split("_") if word in VENDORS)
    vendor = next(known, Vendor((name,)))
    faults = {}
    for interface in sorted(vendor.interfaces, key=lambda each: each != name):
        try:
            if pyo.SolverFactory(interface).available(exception_flag=True):
                return interface, vendor
        except ApplicationError as error:
            faults[interface] = error
    if vendor.licence_codes and vendor.package and find_spec(vendor.package):
        said = _message(faults.get(vendor.interfaces[0], "it does not start"))
        raise refusal(name, f"is installed, but has no valid licence ({said})")
    raise refusal(name, "is not installed")


def _message(error: object) -> str:
    """The vendor's error message on one line, without Pyomo's prefix."""
    return " ".join(str(error).rpartition("message=")[2].split())
