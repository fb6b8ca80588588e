"""What the daily report and the committee's report share: their frame and their workbook."""

from collections import Counter
from collections.abc import Iterable, Mapping
from datetime import date
from importlib.metadata import version

import polars as pl
import polars.selectors as cs

from riskreports import formats
from riskreports.export import to_workbook
from riskreports.language import is_english, tr
from riskreports.rendering import TEMPLATES, render_document
from riskreports.tables import Column, Table
from riskreports.view import View
from schemas.calendar import jakarta_now

LONGEST_SHEET_NAME = 31


def render_report(template: str, view: View, **context: object) -> str:
    """Render one of templates/ as a file that needs no other."""
    simulated = view.settings.simulated
    return render_document(
        TEMPLATES / template, simulated=simulated, view=view, made_by=_made_by(), **context
    )


def with_total(rows: pl.DataFrame, most: int | None) -> pl.DataFrame:
    """Fold the rows after the first `most` into one, and add a last row with the sums of all.

    The first column names the rows, and every numeric column must be one that adds up.
    """

    def summed(part: pl.DataFrame, label: str) -> pl.DataFrame:
        return part.select(pl.lit(label).alias(rows.columns[0]), cs.numeric().sum())

    if rows.is_empty():
        return rows
    parts = [rows]
    if most and rows.height > most + 1:
        parts = [rows[:most], summed(rows[most:], tr("{count} others", count=rows.height - most))]
    return pl.concat([*parts, summed(rows, tr("Total"))], how="diagonal_relaxed")


def written_date(day: date) -> str:
    """Write a date for a workbook, which programs read too if it is in English."""
    return str(day) if is_english() else formats.day(day)


def workbook_of(view: View, facts: Mapping[str, str | None], tables: Iterable[Table]) -> bytes:
    """Make a sheet of each table, after one sheet with the facts that say what they are.

    In English, sheets and columns have the names of the API. In another language they have their
    titles and headings, and codes are written out in words.
    """
    about = {
        tr("Data"): tr("SIMULATED: do not trade on it") if view.settings.simulated else None,
        **facts,
        tr("Units"): tr(
            "A day's return and risk are log returns. Other returns and shares are fractions, "
            "and money is in rupiah"
        ),
        tr("Made by"): _made_by(),
    }
    first = pl.DataFrame({tr("item"): list(about), tr("value"): list(about.values())})
    return to_workbook({tr("about"): first.drop_nulls()} | dict(_sheet(view, t) for t in tables))


def _sheet(view: View, table: Table) -> tuple[str, pl.DataFrame]:
    rows = view.rows(table)
    if is_english():
        return table.name, rows
    seen, columns = Counter[str](), []
    for column in translated_columns(table):
        heading = tr(column.label) + (" (Rp)" if column.name.endswith("_idr") else "")
        seen[heading] += 1
        heading += f" {seen[heading]}" if seen[heading] > 1 else ""
        columns.append(_in_words(column, rows[column.name]).alias(heading))
    return tr(table.title)[:LONGEST_SHEET_NAME], pl.DataFrame(columns)


def translated_columns(table: Table) -> list[Column]:
    """Choose the columns of a translated sheet. Those that hold only codes are for programs."""
    return [
        column
        for column in table.columns
        if column.shown or column.kind.python_type not in (str, bool)
    ]


def _in_words(column: Column, cells: pl.Series) -> pl.Series:
    if cells.dtype != pl.String:
        return cells
    words = {code: column.kind.text(code) for code in cells.drop_nulls().unique()}
    return cells.replace(words)


def _made_by() -> str:
    return f"idxrisk {version('idxrisk')}, {formats.moment(jakarta_now())}"
