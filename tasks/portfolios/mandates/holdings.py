"""The positions that limits judge: those of portfolios with the same settings, at one close."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl

from riskmath.arrays import Flags, Floats, Integers
from riskmath.portfolios.limits import Positions
from riskmath.portfolios.lots import STAMP_DUTY_ABOVE
from riskmath.scenarios.joint import Scenarios
from schemas.settings.portfolios import Portfolio
from tasks.portfolios.panel import Panel
from tasks.portfolios.risk.engine import RiskEngine
from tasks.portfolios.risk.levels import levels_on
from tasks.portfolios.roster import Member

BETA = (pl.col("risk_idr") / pl.col("value_idr")).fill_nan(1.0)
"""Of a position in `portfolio_positions` to what carries its risk."""
ROWS = pl.Schema(
    {
        "portfolio": pl.String,
        "ticker": pl.String,
        "kind": pl.String,
        "value_idr": pl.Float64,
        "before_idr": pl.Float64,
        "risk_ticker": pl.String,
        "beta": pl.Float64,
    }
)


@dataclass(frozen=True)
class Holdings:
    """Each `value_idr` is after some trades, and `before_idr` is without them, at the same prices.

    `books` has portfolio, value_idr, before_idr and receivable_idr, and may have drawdown. `rows`
    has the columns of `ROWS`, in the order of `books`. `unstored_levels` are the VaR's corrections
    by breaches, on a day of a replay whose earlier days are not stored yet.
    """

    engine: RiskEngine
    day: int
    members: Mapping[str, Member]
    books: pl.DataFrame
    rows: pl.DataFrame
    unstored_levels: Floats | None = None

    @classmethod
    def stored(cls, engine: RiskEngine, member: Member, day: int) -> Holdings:
        """One portfolio at a close that its ledger has."""
        panel = engine.panel
        books, rows = (
            panel.warehouse.frame(
                f"FROM {table} WHERE portfolio = $name AND as_of = $day ORDER BY ALL",
                name=member.name,
                day=panel.days[day],
            ).with_columns(before_idr="value_idr")
            for table in ("portfolio_ledger", "portfolio_positions")
        )
        books = with_drawdowns(panel, member.settings, books)
        return cls(engine, day, {member.name: member}, books, as_rows(rows.with_columns(beta=BETA)))

    @classmethod
    def in_cash(
        cls, engine: RiskEngine, member: Member, day: int, value: int, receivable: int
    ) -> Holdings:
        book = {"value_idr": value, "before_idr": value, "receivable_idr": receivable}
        books = pl.DataFrame({"portfolio": member.name, **book, "drawdown": 0.0})
        return cls(engine, day, {member.name: member}, books, pl.DataFrame(schema=ROWS))

    def including(self, tickers: Iterable[str]) -> Holdings:
        """One portfolio, with an empty position in each of these stocks that it does not hold."""
        new = pl.DataFrame(
            {"ticker": list({*tickers} - {*self.rows["ticker"]})}, {"ticker": pl.String}
        )
        new = new.with_columns(
            portfolio=pl.lit(self.books["portfolio"][0]),
            kind=pl.lit("stock"),
            value_idr=0,
            before_idr=0,
            risk_ticker="ticker",
            beta=1,
        )
        return replace(self, rows=pl.concat([self.rows, as_rows(new)]).sort("ticker"))

    def trading(self, bought_idr: Mapping[str, float], gain_idr: int = 0) -> Holdings:
        """One portfolio after these trades, which change its value by `gain_idr`."""
        value = pl.col("value_idr")
        bought = pl.col("ticker").replace_strict(bought_idr, default=0, return_dtype=pl.Float64)
        return replace(
            self,
            books=self.books.with_columns(before_idr=value, value_idr=value + gain_idr),
            rows=self.including(bought_idr).rows.with_columns(
                before_idr=value, value_idr=value + bought
            ),
        )

    def holding(self, bought_idr: Mapping[str, float]) -> Holdings:
        """As if it had had these stocks all along."""
        return self.trading(bought_idr).trading({})

    @property
    def panel(self) -> Panel:
        return self.engine.panel

    @property
    def settings(self) -> Portfolio:
        return self.members[self.books["portfolio"][0]].settings

    @property
    def has_traded(self) -> bool:
        return bool((self.rows["value_idr"] != self.rows["before_idr"]).any())

    @cached_property
    def positions(self) -> Positions:
        """A position's `asset` is its place in `rows`."""
        owner = self.rows["portfolio"].cast(pl.Enum(self.books["portfolio"])).to_physical()
        lot = self.panel.cells("price", self.day, self.stock) * self.panel.rules.lot
        return Positions(
            value=self.books["value_idr"].to_numpy().astype(float),
            owner=owner.to_numpy().astype(np.int64),
            asset=np.arange(self.rows.height),
            amount=self.rows["value_idr"].to_numpy().astype(float),
            lot=np.where(self.panel.cells("traded", self.day, self.stock), lot, np.nan),
        )

    @cached_property
    def is_stock(self) -> Flags:
        return (self.rows["kind"] == "stock").to_numpy()

    @cached_property
    def stock(self) -> Integers:
        """Each position's column of the panel, or -1 where it is no stock with prices."""
        return np.where(self.is_stock, self.panel.columns_of(self.rows["ticker"]), -1)

    def without_trades(self, held: Positions) -> Positions:
        """The amounts as they were before. The portfolios' values stay."""
        return replace(held, amount=self.rows["before_idr"].to_numpy()[held.asset].astype(float))

    def exposures(self, held: Positions) -> pl.DataFrame:
        """portfolio, which is the owner's number, risk_ticker and risk_idr."""
        carriers = self.rows.select("risk_ticker", "beta")[held.asset]
        return carriers.select(
            "risk_ticker",
            portfolio=pl.Series(held.owner),
            risk_idr=pl.col("beta") * pl.Series(held.amount),
        ).drop_nulls()

    @cached_property
    def risk_carriers(self) -> tuple[Scenarios, Integers, Floats]:
        """The day's scenarios, and each position's column in them (or -1) and beta to that."""
        column, tickers = numbers_of(self.rows["risk_ticker"])
        scenarios = self.engine.scenarios(self.day, tickers or self.panel.tickers[:1])
        return scenarios, column, self.rows["beta"].fill_null(0).to_numpy()

    @cached_property
    def levels(self) -> Floats:
        """The corrections that each portfolio's VaR has learnt, by `confidences`."""
        if self.unstored_levels is not None:
            return self.unstored_levels
        members = {name: self.members[name] for name in self.books["portfolio"]}
        return levels_on(self.engine, members, self.day, self.confidences)

    @property
    def confidences(self) -> tuple[float, ...]:
        return self.engine.confidences(self.settings)

    def fees(self, held: Positions, traded: Floats) -> Floats:
        """Each portfolio's fees for these rupiah bought or sold, rounded up."""
        settings, size = self.settings, np.abs(traded)
        fees = np.ceil(size * np.where(traded > 0, settings.buy_fee, settings.sell_fee))
        return held.totals(fees) + settings.stamp_duty_idr * (held.totals(size) > STAMP_DUTY_ABOVE)


def as_rows(positions: pl.DataFrame) -> pl.DataFrame:
    return positions.select(ROWS.names()).cast(ROWS)


def numbers_of(labels: pl.Series) -> tuple[Integers, list[str]]:
    """Each label's place among the sorted labels, and those labels. A null gets -1."""
    names = labels.drop_nulls().unique().sort()
    places = labels.cast(pl.Enum(names)).to_physical().cast(pl.Int64).fill_null(-1)
    return places.to_numpy(), names.to_list()


def with_drawdowns(panel: Panel, portfolio: Portfolio, days: pl.DataFrame) -> pl.DataFrame:
    """Days of the stored ledger, with their `drawdown` where a limit needs it."""
    if portfolio.limits.drawdown is None:
        return days
    drawdowns = panel.warehouse.frame(
        "SELECT portfolio, as_of, drawdown FROM portfolio_growth "
        "SEMI JOIN wanted USING (portfolio, as_of) WHERE series = 'portfolio'",
        wanted=days.select("portfolio", "as_of"),
    )
    return days.join(drawdowns, ["portfolio", "as_of"], "left", maintain_order="left")
