"""One table as a file that says what it holds: the day, model, level, search and units."""

import polars as pl

from riskreports import formats
from riskreports.export import to_csv, to_workbook
from riskreports.selection import Selection
from riskreports.tables import Table
from riskreports.view import View

_AS_SHOWN = "{name} in percent, as the page shows it."


def file_name(view: View, table: Table, selection: Selection) -> str:
    """Name the file, as in stocks-2025-02-21-calibrated-99, without its suffix."""
    level = formats.level(getattr(view, "confidence", None)).removesuffix("%")
    days = [name for name in table.chosen_by if name.endswith("_day")] or ["as_of"]
    parts = (
        getattr(view, "subject", ""),
        table.name,
        *(getattr(view, name, "") for name in days),
        getattr(view, "model", "") if "model" in table.chosen_by else "",
        level if "confidence" in table.chosen_by else "",
        selection.only,
        selection.search[:40],
    )
    return "-".join(str(part) for part in parts if part)


def file_content(view: View, table: Table, selection: Selection, suffix: str) -> bytes:
    """Write the selected rows. A workbook has a second sheet that explains the first.

    After the table's own columns come its log returns as the percentages that the page shows, and
    the model and level where the rows do not give them.
    """
    rows = selection.apply(table, view.rows(table))
    chosen = {name: getattr(view, name) for name in table.chosen_by if name not in rows.columns}
    rows = rows.with_columns(
        *(
            (100 * sign * ((sign * pl.col(name).cast(pl.Float64)).exp() - 1)).alias(f"{name}_pct")
            for name, sign in _log_columns(table).items()
        ),
        *(
            pl.repeat(float(value) if name == "confidence" else value, rows.height).alias(name)
            for name, value in chosen.items()
        ),
    )
    if suffix == "csv":
        return to_csv(rows)
    return to_workbook({table.name: rows, "about": _about(view, table, selection)})


def _log_columns(table: Table) -> dict[str, int]:
    return {column.name: column.kind.log_sign for column in table.columns if column.kind.log_sign}


def _about(view: View, table: Table, selection: Selection) -> pl.DataFrame:
    facts = {
        "Table": table.title,
        "Data": "SIMULATED: do not trade on it" if view.settings.simulated else "",
        "Of": getattr(view, "subject", ""),
        "At the close of": getattr(view, "as_of", ""),
        **{name.capitalize().replace("_", " "): getattr(view, name) for name in table.chosen_by},
        "Only": selection.only and table.filter_named(selection.only).label,
        "Search": selection.search,
        **{f"Column {column.name}": column.description for column in table.columns},
        **{f"Column {name}_pct": _AS_SHOWN.format(name=name) for name in _log_columns(table)},
    }
    rows = [(item, str(value)) for item, value in facts.items() if value]
    return pl.DataFrame(rows, ["item", "value"], orient="row")
