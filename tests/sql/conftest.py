from contextlib import closing

import pytest

from capfirm.warehouse.reader import upgraded_copy


@pytest.fixture
def database(tmp_path):
    """An empty warehouse with every model built."""
    draft = upgraded_copy(tmp_path / "none.duckdb", tmp_path / "draft.duckdb", tmp_path / "spill")
    with closing(draft):
        yield draft
