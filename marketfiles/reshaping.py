"""Tables that are laid out for the eye, put into the shape of one row a date."""

import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import polars as pl

from marketfiles.cells import as_text, tidy, typed_column
from marketfiles.date_spellings import MONTHS
from marketfiles.dates import holds_dates
from marketfiles.headings import meaning_of, plain
from marketfiles.reading import ReadOptions, RefusalError
from marketfiles.series_names import series_in_name, series_of_heading
from marketfiles.table import FEWEST_MONTHS, Table, without_blank_rows

_DATE_PARTS = {
    **dict.fromkeys(("year", "tahun", "thn"), "year"),
    **dict.fromkeys(("month", "bulan", "bln"), "month"),
    **dict.fromkeys(("day", "hari", "tanggal", "tgl"), "day"),
}
_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d| ?=)")
_NATIONAL = re.compile(r"(?i)\W*(indonesia|nasional|national)\W*")
_OVER_A_YEAR = re.compile(r"(?i)y\W?on?\W?y|tahunan|tahun ke tahun|year.on.year")
_OVER_LESS = re.compile(r"(?i)\bm\W?(to?|on?)\W?m\b|\by\W?to?\W?d\b|month.(on|to).month|kalender")


def with_one_date_column(table: Table) -> Table:
    """Joins a year, a month and perhaps a day that stand in columns of their own."""
    names = [_DATE_PARTS.get(plain(heading[-1])) for heading in table.headings]
    if "year" not in names or "month" not in names:
        return table
    others = [at for at, name in enumerate(names) if name != "year"]
    if any(holds_dates(table.columns[at]) for at in others):
        return table

    def part(at: int) -> pl.Series:
        return tidy(table.columns[at]).str.strip_suffix(".0")

    # A year that is merged over its months is stored in the first of them.
    parts = [part(names.index("year")).forward_fill(), part(names.index("month"))]
    days = [part(at) for at, name in enumerate(names) if name == "day"]
    parts += [cells for cells in days if cells.str.contains(r"^\d\d?$").any()][:1]
    kept = [at for at, name in enumerate(names) if name is None]
    return replace(
        table,
        headings=(("date",), *(table.headings[at] for at in kept)),
        columns=(
            pl.select(pl.concat_str(parts, separator="-")).to_series(),
            *(table.columns[at] for at in kept),
        ),
    )


def with_months_down(path: Path, table: Table, options: ReadOptions) -> Table:
    """From months across, with years down, or with regions down as the statistics office has it."""
    months = {
        at: MONTHS[h] for at, (*_, c) in enumerate(table.headings) if (h := plain(c)) in MONTHS
    }
    if len(months) < FEWEST_MONTHS or 0 in months:
        return table
    labels = [as_text(cell) for cell in table.columns[min(months) - 1]]
    if all(_YEAR.fullmatch(label) for label in labels):
        cells = [(row, at, label) for row, label in enumerate(labels) for at in months]
        shape = "years down"
    else:
        row, years = _national_row(labels), _years_of(list(months.values()), path, table)
        cells = [(row, at, year) for at, year in zip(months, years, strict=True)]
        shape = f"only the row {labels[row]}"
    return replace(
        table,
        headings=(("date",), (_monthly_series(path, table, options),)),
        columns=(
            pl.Series([f"{year}-{months[at]}" for _, at, year in cells]),
            typed_column([table.columns[at][row] for row, at, _ in cells]),
        ),
        rows=table.rows.gather([row for row, _, _ in cells]),
        container=f"{table.container}, months across, {shape}",
    )


def _national_row(labels: list[str]) -> int:
    rows = [row for row, label in enumerate(labels) if _NATIONAL.fullmatch(label)]
    if len(rows) != 1:
        raise RefusalError(
            "has months across, but neither years down nor one row named Indonesia; "
            "download the table with the national row"
        )
    return rows[0]


def _years_of(months: list[int], path: Path, table: Table) -> list[str]:
    """The year of each column. The next year begins where the months start again."""
    turns = [0, *(int(later <= earlier) for earlier, later in pairwise(months))]
    for name in (*reversed(table.titles), table.sheet or "", path.stem):
        if len(years := _YEAR.findall(name)) == sum(turns) + 1:
            return [years[sum(turns[: at + 1])] for at in range(len(months))]
    raise RefusalError("has months across, but does not say of which year; put it above them")


def _monthly_series(path: Path, table: Table, options: ReadOptions) -> str:
    """The statistics office's plain "Inflasi" is over one month, so a year must be stated."""
    names = " ; ".join((*table.titles, table.sheet or "", path.stem))
    if "INFLATION" not in series_in_name(names, options.factors) and not _OVER_LESS.search(names):
        return "value"
    if _OVER_LESS.search(names) or not (_OVER_A_YEAR.search(names) or options.ticker):
        raise RefusalError(
            "is not stated to be inflation over a year, which is what INFLATION holds; "
            'download "Inflasi Tahunan (Y-on-Y)"'
        )
    return "INFLATION"


def side_by_side(table: Table, options: ReadOptions) -> dict[str, Table]:
    """A table for each series, where each has its own column of dates. Otherwise nothing."""
    meanings = [found[0] for heading in table.headings if (found := meaning_of(heading[-1]))]
    if "ticker" in meanings or meanings.count("date") == 1:
        return {}
    starts = [at for at, cells in enumerate(table.columns) if holds_dates(cells)]
    blocks = [range(*ends) for ends in pairwise([*starts, len(table.columns)])]
    if len(blocks) < 2 or min(map(len, blocks)) < 2:
        return {}

    def series_among(words: list[str]) -> list[str]:
        named = (series_of_heading(word, options.factors) for word in words if not meaning_of(word))
        return list(dict.fromkeys(filter(None, named)))

    names = [series_among([c for at in block for c in table.headings[at]]) for block in blocks]
    if not any(names) and table.titles:
        names = [[name] for name in series_among(table.titles[-1].split())]
    if len(names) != len(blocks) or any(len(own) != 1 for own in names):
        return {}
    parts = {name: _block(table, at, name) for (name,), at in zip(names, blocks, strict=True)}
    return parts if len(parts) == len(blocks) else {}


def _block(table: Table, block: range, series: str) -> Table:
    dates, *figures = (at for at in block if table.columns[at].count())
    headings = [next(filter(meaning_of, table.headings[at]), "") for at in figures]
    if len(figures) == 1 and not any(headings):
        headings = ["close"]
    return without_blank_rows(
        replace(
            table,
            headings=(("", "date"), *((series, heading) for heading in headings)),
            columns=tuple(table.columns[at] for at in (dates, *figures)),
        )
    )
