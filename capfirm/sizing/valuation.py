"""Values single cases through the SQL, without building the models of the whole study."""

from collections.abc import Sequence
from itertools import compress
from typing import Any

from capfirm.warehouse import models
from capfirm.warehouse.database import Database, literal

# The stored models that value a case, each after those that it reads. Each has the condition on a
# case's assumptions under which its margin needs that model.
_MODELS = {
    # Rows that the last run left under the same case_id must be replaced too.
    "worn_changes": "case_id IN (SELECT case_id FROM results.worn_cases WHERE study = $1 "
    "UNION SELECT case_id FROM intermediate.worn_changes WHERE study = $1)",
    "plant_years": "true",
    "contract_years": "allowances <> []",
    "annual_economics": "true",
    "present_values": "size_by = 'npv' OR $2",
    "financings": "is_financed",
}


def margins_of(
    database: Database, study: str, case_ids: Sequence[int], with_npv: bool = False
) -> list[dict[str, Any]]:
    """The row of `intermediate.margins` of each case's simulated year, in the order given.

    `with_npv` also builds the present values of the cases whose margin does not need them.
    """
    cases = f"study = {literal(study)} AND case_id BETWEEN {min(case_ids)} AND {max(case_ids)}"
    simulated = f"{cases} AND valuation = 'simulated'"
    [needs] = database.rows(
        f"SELECT {', '.join(f'bool_or({condition})' for condition in _MODELS.values())} "
        f"FROM results.cases JOIN results.assumptions USING (study, variant) WHERE {cases}",
        study,
        with_npv,
    )
    for name in compress(_MODELS, needs):
        condition = cases if name == "worn_changes" else simulated
        models.refresh_rows(database, f"intermediate.{name}", condition)
    rows = database.records(f"FROM intermediate.margins WHERE {simulated}")
    by_id = {row["case_id"]: row for row in rows}
    return [by_id[case_id] for case_id in case_ids]
