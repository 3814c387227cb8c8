"""A later version, with more keys, leaves stored contracts and checked invoices as they are."""

import json
import lzma
from pathlib import Path

import duckdb

from capfirm.api.operation import settle
from capfirm.core.fingerprint import fingerprint
from capfirm.operation.terms import Terms
from capfirm.settings.dispatch import Battery
from capfirm.settings.tender import Tender
from tests.plant import table, write_study

FORMAT_2 = Path(__file__).parents[1] / "warehouse" / "released" / "002.duckdb.xz"
METER = {"path": "data.csv", "power": "power", "unit": "kW"}


def released_warehouse(folder):
    """It holds one settled and invoiced day under SECI's rules."""
    path = folder / "released.duckdb"
    path.write_bytes(lzma.decompress(FORMAT_2.read_bytes()))
    return path


def released_terms(folder):
    with duckdb.connect(released_warehouse(folder)) as database:
        return json.loads(database.sql("SELECT terms FROM results.nominations").fetchall()[0][0])


def test_a_key_that_stored_terms_lack_takes_its_default_and_not_the_preset_s_value(tmp_path):
    stored = released_terms(tmp_path)
    assert stored["tender"].pop("peak_obligation") == 0.5
    assert Terms.model_validate_json(json.dumps(stored)).tender.peak_obligation == 0


def test_a_released_warehouse_has_nothing_to_settle_or_check_again(tmp_path):
    warehouse = released_warehouse(tmp_path)
    study = write_study(tmp_path, operation={"meter": METER})
    assert settle(study, warehouse=warehouse, invoices=True).is_empty()
    assert len(table(warehouse, "FROM marts.invoices")) == 1


def test_a_later_key_changes_the_hash_of_an_invoice_only_when_it_is_set(tmp_path):
    class LaterTender(Tender):
        fee: float = 0.0

    class LaterBattery(Battery):
        leak: float = 0.0

    class LaterTerms(Terms):
        tender: LaterTender
        battery: LaterBattery

    terms = Terms.model_validate(released_terms(tmp_path))

    def later_hash(fee=0.0, leak=0.0):
        tender = LaterTender.model_construct(**dict(terms.tender), fee=fee)
        battery = LaterBattery.model_construct(**dict(terms.battery), leak=leak)
        later = LaterTerms.model_construct(**dict(terms) | {"tender": tender, "battery": battery})
        return fingerprint(later.for_hashing())

    assert later_hash() == fingerprint(terms.for_hashing())
    assert len({later_hash(), later_hash(fee=1.0), later_hash(leak=0.1)}) == 3
