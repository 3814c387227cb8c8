"""The DuckDB file: opening it, changing it safely, and building its SQL models."""

from pathlib import Path

DEFAULT_WAREHOUSE = Path("warehouse/capfirm.duckdb")
