from datetime import date

import polars as pl
import pytest

from riskreports import cells, verdicts
from riskreports.selection import Selection
from riskreports.tables import Column, Filter, Table
from schemas.errors import InputError

TABLE = Table(
    "rows",
    "Rows",
    "",
    (
        Column("name", "Name"),
        Column("size", "Size", cells.NUMBER),
        Column("flags", "Flags", verdicts.FLAGS),
        Column("day", "Day", cells.DAY),
    ),
    filters=(Filter("large", "Large", pl.col("size") > 997),),
)
ROWS = pl.DataFrame(
    {
        "name": [f"M-{number:04}" for number in range(1000)] + ["a (b", "Z"],
        "size": [*map(float, range(1000)), None, float("nan")],
        "flags": [None] * 999 + ["thin,locked", None, None],
        "day": [date(2024, 1, 2)] * 1001 + [date(2025, 8, 17)],
    }
)


@pytest.mark.parametrize(
    ("selection", "names"),
    [
        (Selection(search="m-0998"), ["M-0998"]),
        (Selection(search="no BID"), ["M-0999"]),
        (Selection(search="locked"), ["M-0999"]),
        (Selection(search="("), ["a (b"]),
        (Selection(search="17 Aug"), ["Z"]),
        (Selection(search="2025-08"), ["Z"]),
        (Selection(search="m-", only="large", sort="-size"), ["M-0999", "M-0998"]),
        (Selection(search="nothing"), []),
    ],
)
def test_a_search_reads_every_row_as_it_is_stored_and_as_it_is_shown(selection, names):
    assert selection.apply(TABLE, ROWS)["name"].to_list() == names
    assert selection.apply(TABLE, ROWS.clear()).is_empty()


def test_missing_figures_sort_last_either_way_and_names_ignore_case():
    for sort, first in ("size", "M-0000"), ("-size", "M-0999"):
        names = Selection(sort=sort).apply(TABLE, ROWS)["name"].to_list()
        assert [names[0], *names[-2:]] == [first, "a (b", "Z"]
    assert Selection(sort="name").apply(TABLE, ROWS)["name"][0] == "a (b"


def test_the_pages_hold_each_row_once():
    pages = [Selection(page=page).window(250, 10) for page in (1, 2, 3)]
    assert [place for page in pages for place in page] == list(range(250))
    assert Selection(page=99).window(250, 10) == pages[-1]
    assert Selection().window(250, 10) == range(10)


@pytest.mark.parametrize(
    ("selection", "cure"), [(Selection(sort="other"), "name, size"), (Selection(only="x"), "large")]
)
def test_a_wrong_column_or_filter_is_told_the_right_ones(selection, cure):
    with pytest.raises(InputError, match=cure):
        selection.apply(TABLE, ROWS)
