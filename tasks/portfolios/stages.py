"""What the portfolios' stages read, and from which day the planner says that each is needed."""

from collections.abc import Callable, Iterator, Mapping
from datetime import date, timedelta

import numpy as np
import polars as pl

from riskbooks import evening
from riskbooks.book import Measure
from riskbooks.market import Market
from riskmath.factors.market import MARKET_INDEX
from riskmath.models.calibrated import Calibrated
from riskmath.models.revisions import identity
from schemas.settings import Settings
from schemas.settings.portfolios import Portfolio
from tasks import planner
from tasks.inputs import PRICES, RETURNS
from tasks.planner import Input, Stage
from tasks.portfolios.roster import Member, by_settings
from warehouse.connection import Warehouse, sql_file, sql_literal

PREFIX = "portfolio "
"""Begins the name of each stage and input here, because a portfolio may be named like a stock."""


def _input(name: str, rows: str) -> tuple[str, Input]:
    return name, Input(PREFIX + name, rows)


def _of_all(table: str, columns: str = "*", day: str = "date") -> str:
    return f"SELECT '' AS subject, {day} AS date, hash(*COLUMNS({columns})) AS digest FROM {table}"


INPUTS = dict(
    (
        ("prices", PRICES.for_all()),
        ("returns", RETURNS.for_all()),
        _input(
            "actions",
            f"{_of_all('corporate_actions')} UNION ALL {_of_all('internal.action_terms')}",
        ),
        _input("facts", sql_file(__file__, "fact_digests")),
        _input("haircuts", sql_file(__file__, "haircut_digests")),
        _input("index_levels", ""),
        _input("shocked_levels", ""),
        _input("entries", sql_file(__file__, "entry_digests")),
        _input("bonds", sql_file(__file__, "bond_digests")),
        _input(
            "limits",
            "SELECT portfolio AS subject, first_date AS date, "
            "hash(limits, confidence, turn) AS digest FROM internal.dated_limits",
        ),
    )
)
"""By the names that measures declare. The levels' rows depend on the settings."""
BOOK_INPUTS = ("entries", "bonds", "limits")

LEDGER = Stage(
    f"{PREFIX}ledger",
    3,
    tuple(INPUTS[n] for n in ("prices", "returns", "actions", "facts", "entries", "bonds")),
)
"""Raise its revision with any change to how books are posted or valued."""
ORDERS = Stage(f"{PREFIX}orders", 1, (*LEDGER.inputs, INPUTS["index_levels"], INPUTS["limits"]))
"""Orders that are not yet filled are decided again when their grounds change."""


def stage_of(measure: Measure) -> Stage:
    inputs = tuple(INPUTS[name] for name in measure.inputs)
    return Stage(PREFIX + measure.name, measure.revision, inputs)


def observe_market(warehouse: Warehouse, settings: Settings) -> None:
    """Record the market's inputs. Of the factors, only those that a portfolio uses count."""
    sections = [Portfolio(), *settings.portfolios.values(), *settings.mandates.values()]
    indices = {MARKET_INDEX, *(section.benchmark for section in sections)}
    shocked = {name.upper() for section in sections for name in section.shocks}
    proxies = "SELECT proxy FROM internal.book_entries WHERE proxy IS NOT NULL"
    names = {
        "index_levels": f"{proxies} UNION ALL VALUES ({'), ('.join(map(sql_literal, indices))})",
        "shocked_levels": ", ".join(map(sql_literal, shocked)),
    }
    for name, each in INPUTS.items():
        if name in names:
            used = f"factors WHERE name IN ({names[name]})"
            each = Input(each.name, _of_all(used, "['name', 'date', 'value']", "known_on"))
        if name not in BOOK_INPUTS and not each.is_for_all:  # Those are observed with the returns.
            planner.observe(warehouse, each)


def observe_books(warehouse: Warehouse) -> None:
    planner.observe(warehouse, *(INPUTS[name] for name in BOOK_INPUTS))


def plan(
    warehouse: Warehouse,
    market: Market,
    stage: Stage,
    members: Mapping[str, Member],
    terms: Callable[[Portfolio], object],
) -> pl.DataFrame:
    """Return the planner's answer for each portfolio, with the `first` of the market's rows to do.

    That is past the last row where there is nothing to do. `terms` gives the part of a portfolio's
    settings that the stage reads.
    """
    settings, days = market.settings, len(market.days)
    shared = settings.exchange.model_dump_json()
    if stage.name not in (LEDGER.name, ORDERS.name):
        forecasts = settings.forecasts.model_dump_json(include={"confidences", "window", "returns"})
        shared += forecasts + settings.factors.model_dump_json() + identity(Calibrated())
    groups = [
        (names, stage.fingerprint(repr((shared, members[names[0]].kind, terms(own)))))
        for own, names in by_settings(members)
    ]
    schema = pl.Schema({"subject": pl.List(pl.String), "fingerprint": pl.UInt64()})
    wanted = pl.DataFrame(groups, schema, orient="row").explode("subject").drop_nulls()
    found = planner.plan(warehouse, stage, wanted)
    done = found["done_until"].fill_null(date.min)
    first = np.minimum(
        np.searchsorted(market.dates, done, side="right"),
        np.searchsorted(market.dates, found["stale_from"].fill_null(date.max)),
    )
    # Where the last days have been withdrawn, the new last one is done again to drop them.
    first = np.where(done > market.days[-1], np.minimum(first, days - 1), first)
    return found.with_columns(first=pl.Series(first, dtype=pl.Int64))


def batches(market: Market, planned: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Give the portfolios that have work to do, in groups that have about as many days of it.

    A group starts from the earliest day that any of them needs. A figure does not depend on the
    day from which it was worked out, so that costs the others only a little time.
    """
    days = len(market.days) - pl.col("first")
    yield from planned.filter(days > 0).with_columns(size=days.log(2).ceil()).partition_by("size")


def since(market: Market, first: int) -> date:
    """Return the first date that a row of the market stands for, with the days off before it."""
    return market.days[first - 1] + timedelta(days=1) if first else date.min


def rewind(warehouse: Warehouse, days: list[date], redone: pl.DataFrame) -> None:
    """Have every measure follow a ledger that was done again from each `subject`'s `first` row."""
    done_until = pl.Series([date.min, *days]).gather(redone["first"])
    planner.rewind(warehouse, _measures(), redone.select("subject", done_until=done_until))


def forget_measures(warehouse: Warehouse, names: list[str]) -> None:
    rewind(warehouse, [], pl.DataFrame({"subject": names, "first": 0}))


def forget(warehouse: Warehouse, names: list[str]) -> None:
    """Have every stage start from nothing for these portfolios."""
    planner.forget(warehouse, [LEDGER, ORDERS, *_measures()], names)


def _measures() -> list[Stage]:
    return [stage_of(measure) for measure in evening.MEASURES]
