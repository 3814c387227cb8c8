"""The answer of a sizing run, in a few plain lines."""

from capfirm.tables import aligned
from capfirm.warehouse.database import Database


def summarise(database: Database, study: str) -> str:
    rows = database.rows(
        "SELECT planner, controller, price_eur_per_mwh, battery_ratio, round(net_eur_per_mwh, 1) "
        "FROM marts.best_size WHERE study = ? ORDER BY ALL",
        study,
    )
    return aligned(["planner", "controller", "price €/MWh", "best ratio", "net €/MWh"], rows)
