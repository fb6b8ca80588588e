"""Brings a database up to this release's format, by the numbered files in migrations/."""

from pathlib import Path

import duckdb

from schemas.errors import IdxriskError
from warehouse.connection import Warehouse

MIGRATIONS = {
    int(path.name[:3]): path for path in sorted(Path(__file__).parent.glob("migrations/*.sql"))
}
FORMAT_VERSION = max(MIGRATIONS)


def format_version(warehouse: Warehouse) -> int:
    """The number of the last migration applied; 0 for an empty database."""
    try:
        return int(warehouse.scalar("SELECT max(version) FROM internal.migrations"))
    except duckdb.CatalogException:
        return 0


def refuse_newer(warehouse: Warehouse, path: Path) -> None:
    if (version := format_version(warehouse)) > FORMAT_VERSION:
        raise IdxriskError(
            f"{path} has format {version} and this idxrisk reads up to {FORMAT_VERSION}; "
            "upgrade idxrisk"
        )


def migrate(warehouse: Warehouse) -> None:
    applied = format_version(warehouse)
    with warehouse.transaction():
        for version, path in MIGRATIONS.items():
            if version > applied:
                warehouse.connection.execute(path.read_text(encoding="utf-8"))
                warehouse.execute(
                    "INSERT INTO internal.migrations VALUES ($version, now())", version=version
                )
