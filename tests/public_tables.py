"""Reads what a warehouse says, and tells how two warehouses differ."""

import polars as pl

RECORDS = (
    *("runs", "sources", "withdrawals", "audits", "alert_acknowledgements", "changes"),
    *("superseded_forecasts", "superseded_portfolio_rows"),
)
"""The tables that record what happened, which depends on the route."""
CURRENT = {
    "alerts": "WHERE closed_on IS NULL",
    "portfolio_alerts": "WHERE as_of = (SELECT max(as_of) FROM portfolio_ledger)",
}
"""The other rows of these tables record what an earlier run said."""
PROVENANCE = ("run_id", "source", "source_id", "source_row", "other_source")
ROWS_SHOWN = 6


def public_tables(warehouse, prefix=""):
    """Return each public table but the records, without the run or file that a row came from."""
    names = warehouse.frame(
        "SELECT table_name FROM information_schema.tables WHERE table_schema = 'main' "
        "AND table_catalog = current_database() AND starts_with(table_name, $prefix) ORDER BY 1",
        prefix=prefix,
    )["table_name"]
    return {
        name: warehouse.frame(f"FROM {name} {CURRENT.get(name, '')}").drop(PROVENANCE, strict=False)
        for name in names
        if name not in RECORDS
    }


def differences(found, expected, tolerance=1e-7):
    """Return the first rows that differ as text, which is empty where the frames agree."""
    numbers = [name for name, kind in expected.schema.items() if kind.is_float()]
    nested = [name for name, kind in expected.schema.items() if kind.is_nested()]
    keys = [name for name in expected.columns if name not in numbers + nested]
    place = pl.int_range(pl.len()).over(keys).alias("place")
    found, expected = (
        frame.sort(keys + numbers).with_columns(place, is_there=True) for frame in (found, expected)
    )
    both = found.join(expected, [*keys, "place"], "full", nulls_equal=True, coalesce=True)
    is_same = pl.col("is_there").is_not_null() & pl.col("is_there_right").is_not_null()
    for name in numbers:
        ours, theirs = pl.col(name), pl.col(f"{name}_right")
        is_near = (ours - theirs).abs() <= tolerance * (theirs.abs() + 1e-3)
        is_same &= ours.eq_missing(theirs) | is_near.fill_null(False)
    wrong = both.filter(~is_same).sort(keys)
    lines = []
    for row in wrong.head(ROWS_SHOWN).iter_rows(named=True):
        where = ", ".join(f"{key}={row[key]}" for key in keys)
        if row["is_there"] and row["is_there_right"]:
            pairs = [(name, row[name], row[f"{name}_right"]) for name in numbers]
            moved = [
                f"{name} is {ours}, not {theirs}" for name, ours, theirs in pairs if ours != theirs
            ]
            lines.append(f"{where}: {'; '.join(moved)}")
        else:
            lines.append(f"{'found' if row['is_there'] else 'expected'}: {where}")
    return "\n".join([f"{wrong.height} rows differ", *lines]) if lines else ""
