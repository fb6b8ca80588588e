"""What a page or report is about: a snapshot, and in it a day, a model and a confidence level."""

import re
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import TypeVar

import polars as pl
import polars.selectors as cs

from riskreports.tables import Table
from schemas.calendar import Calendar
from schemas.errors import IdxriskError, InputError
from schemas.settings import Settings
from warehouse.connection import Warehouse

HEADLINE_MODEL = "calibrated"
HEADLINE_CONFIDENCE = Decimal("0.99")
_Option = TypeVar("_Option")


class NoForecastsError(IdxriskError):
    """The warehouse has nothing of this kind yet. The message says how to get some."""


class NotFoundError(InputError):
    """The warehouse has no such day, stock, portfolio, model or level."""


@dataclass(frozen=True, kw_only=True)
class View:
    """A table's query names any of a view's attributes as a parameter, as in `$as_of`."""

    warehouse: Warehouse
    settings: Settings
    _loaded: dict[str, pl.DataFrame] = field(default_factory=dict, init=False, repr=False)

    @property
    def lot(self) -> int:
        return self.settings.exchange.lot

    def query(self, sql: str, **more: object) -> pl.DataFrame:
        named = {name: getattr(self, name) for name in {*re.findall(r"\$(\w+)", sql)} - {*more}}
        return self.warehouse.frame(sql, **named, **more)

    def rows(self, table: Table) -> pl.DataFrame:
        if table.name not in self._loaded:
            source = table.source
            rows = self.query(source) if isinstance(source, str) else source(self)
            declared = rows.select(column.name for column in table.columns)
            self._loaded[table.name] = declared.with_columns(cs.decimal().cast(pl.Float64))
        return self._loaded[table.name]


@dataclass(frozen=True, kw_only=True)
class LevelView(View):
    confidence: Decimal
    confidences: Sequence[Decimal]


@dataclass(frozen=True, kw_only=True)
class DayView(LevelView):
    """`days` are those that can be chosen. `subject` is a stock or a portfolio."""

    as_of: date
    days: Sequence[date]
    is_past: bool
    subject: str = ""
    model: str = HEADLINE_MODEL
    models: Sequence[str] = ()

    def day_at(self, offset: int) -> date | None:
        """The day before (-1) or after (1), where there is one."""
        place = self.days.index(self.as_of) + offset
        return self.days[place] if 0 <= place < len(self.days) else None


def market_view(
    warehouse: Warehouse,
    settings: Settings,
    as_of: date | None = None,
    confidence: Decimal | None = None,
    model: str | None = None,
    ticker: str = "",
) -> DayView:
    """The forecasts of all stocks, or of one. What is not chosen is the newest or the headline."""
    series = warehouse.frame(
        "SELECT model, confidence, max(as_of) AS newest, bool_or($ticker IN ('', ticker)) "
        "AS wanted FROM latest_risk GROUP BY ALL ORDER BY newest DESC, model",
        ticker=ticker,
    )
    if series.is_empty():
        raise NoForecastsError(
            "There are no forecasts yet. Load prices with `idxrisk run PATH`, "
            "or try a simulated market with `idxrisk demo`."
        )
    wanted = series.filter("wanted")
    if wanted.is_empty():
        raise NotFoundError(f"There is no forecast for {ticker}; load it with `idxrisk run PATH`.")
    models = wanted["model"].unique(maintain_order=True).to_list()
    model = choose("model", model, models, HEADLINE_MODEL)
    confidences = sorted(wanted.filter(model=model)["confidence"])
    confidence = choose_confidence(confidence, confidences)
    days = warehouse.frame(
        "SELECT DISTINCT as_of FROM var_history WHERE model = $model AND confidence = $confidence "
        "ORDER BY as_of",
        model=model,
        confidence=confidence,
    )["as_of"].to_list()
    day = choose_day(as_of, days, settings, "`idxrisk backfill` makes earlier ones")
    return DayView(
        warehouse=warehouse,
        settings=settings,
        as_of=day,
        days=days,
        is_past=day < series["newest"][0],
        subject=ticker,
        model=model,
        models=sorted(models, key=lambda name: (name != HEADLINE_MODEL, name)),
        confidence=confidence,
        confidences=confidences,
    )


def choose(what: str, wanted: _Option | None, stored: Sequence[_Option], usual: _Option) -> _Option:
    if wanted is None:
        return usual if usual in stored else stored[0]
    if wanted not in stored:
        known = ", ".join(map(str, stored))
        raise NotFoundError(f"There is no {what} {wanted} here; choose from {known}.")
    return wanted


def choose_confidence(
    wanted: Decimal | None, stored: Sequence[Decimal], usual: Decimal = HEADLINE_CONFIDENCE
) -> Decimal:
    highest_first = [confidence.normalize() for confidence in reversed(stored)]
    return choose("confidence level", wanted, highest_first, usual).normalize()


def choose_day(wanted: date | None, days: Sequence[date], settings: Settings, cure: str) -> date:
    """The last of `days` up to the one wanted. An old figure never stands in for a later day's."""
    if wanted is None:
        return days[-1]
    if wanted < days[0]:
        raise NotFoundError(f"There are no figures for {wanted}: they begin on {days[0]}; {cure}.")
    if wanted >= Calendar.of(settings.exchange).next_trading_day(days[-1]):
        raise NotFoundError(
            f"There are no figures for {wanted}: they end on {days[-1]}; "
            "`idxrisk run` with newer prices makes later ones."
        )
    return days[bisect_right(days, wanted) - 1]
