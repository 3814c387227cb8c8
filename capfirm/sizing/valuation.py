"""Values single cases through the SQL, without building the models of the whole study."""

from collections.abc import Sequence
from typing import Any

from capfirm.warehouse import models
from capfirm.warehouse.database import Database

_CASES = "study = $1 AND case_id BETWEEN $2 AND $3"
_SIMULATED = f"{_CASES} AND valuation = 'simulated'"
_IS_ANYTHING_DUE = "SELECT bool_or(allowances <> []) FROM results.assumptions WHERE study = ?"


def margins_of(database: Database, study: str, case_ids: Sequence[int]) -> list[dict[str, Any]]:
    """The row of `intermediate.margins` of each case's simulated year, in the order given."""
    cases = study, min(case_ids), max(case_ids)
    # The stored models that the margins read, each after those that it reads itself.
    models.refresh_rows(database, "intermediate.worn_changes", _CASES, *cases)
    is_due = database.value(_IS_ANYTHING_DUE, study)
    contract = ["contract_years"] if is_due else []
    for name in ("plant_years", *contract, "annual_economics", "present_values", "financings"):
        models.refresh_rows(database, f"intermediate.{name}", _SIMULATED, *cases)
    rows = database.records(f"FROM intermediate.margins WHERE {_SIMULATED}", *cases)
    by_id = {row["case_id"]: row for row in rows}
    return [by_id[case_id] for case_id in case_ids]
