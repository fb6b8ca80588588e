"""VaR, MVaR, ES and contributions of any books. The evening and what-if both ask here."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from riskmath.arrays import Floats
from riskmath.scenarios.book_risk import BookRisk, book_risk
from riskmath.scenarios.margin import CALL_DAYS, call_probability
from riskmath.scenarios.stress import likeliest_moves
from schemas.settings import Settings
from schemas.settings.portfolios import Portfolio
from tasks.portfolios.panel import Panel
from tasks.portfolios.risk.daily_books import Books, DayOfBooks, Figures, log_loss
from tasks.portfolios.risk.engine import RiskEngine, risk_engine
from tasks.portfolios.risk.levels import Levels
from tasks.portfolios.risk.margin import with_margin
from tasks.portfolios.roster import Member, by_settings
from tasks.portfolios.store import DIGITS

HORIZONS = (1, 5, 10, 20)
MEASURES = ("var", "mvar", "es")
AMOUNTS = tuple(f"{name}_idr" for name in MEASURES)
KEYS = ("portfolio", "as_of")
BORROWED = "the factor model stands in for missing returns of"
PRO_FORMA = "only cash is held, so this is the risk once the orders are filled"


@dataclass(frozen=True)
class Measured:
    """Frames with `portfolio` and `as_of`, and the columns of the table that each is stored in.

    risk      internal.portfolio_risk: one day ahead, for each confidence
    horizons  internal.portfolio_horizons: the longer ones
    shares    internal.risk_shares, and `marginal`: the share of the risk in one more rupiah
    margin    portfolio_margin
    reverse   portfolio_reverse_stress
    """

    risk: pl.DataFrame
    horizons: pl.DataFrame
    shares: pl.DataFrame
    margin: pl.DataFrame
    reverse: pl.DataFrame


def measure(
    panel: Panel,
    settings: Settings,
    members: Mapping[str, Member],
    days: pl.DataFrame,
    exposures: pl.DataFrame,
) -> Measured:
    """The figures that an evening stores for these holdings, real or proposed.

    `days` has portfolio, as_of, row, value_idr and loan_idr, for consecutive days of each
    portfolio. `exposures` is shaped as `Valuations.exposures`.
    """
    engine = risk_engine(panel, settings)
    terms = pl.concat(_terms(own, names) for own, names in by_settings(members))
    days = days.select(*KEYS, "row", "value_idr", "loan_idr").join(terms, "portfolio")
    if exposures.height:
        engine.load(exposures["risk_ticker"].unique().to_list(), exposures["row"].to_numpy().min())
    days = with_margin(days).with_columns(reverse_idr=_smaller_of("reverse_share", "reverse_idr"))
    parts = []
    for own in days["own_confidence"].unique().sort():
        books = Books(days.filter(own_confidence=own), exposures)
        confidences = tuple(sorted({*settings.forecasts.confidences, own}))
        parts.append(_Measuring(engine, books, members, confidences).run())
    return Measured(*map(pl.concat, zip(*(vars(part).values() for part in parts), strict=True)))


def _terms(own: Portfolio, names: list[str]) -> pl.DataFrame:
    """The settings that the figures depend on, as columns."""
    amounts = {
        "own_confidence": own.confidence,
        "call_level": own.margin_call_level,
        "reverse_share": own.reverse_loss,
        "reverse_idr": own.reverse_loss_idr,
        "limit_share": own.limits.var and -np.expm1(-own.limits.var),
        "limit_idr": own.limits.var_idr,
    }
    columns = {name: pl.lit(amount, pl.Float64) for name, amount in amounts.items()}
    return pl.DataFrame({"portfolio": names}).with_columns(**columns)


def _smaller_of(share: str, amount: str) -> pl.Expr:
    """Of a share of the value, where there is any, and an amount in rupiah."""
    value = pl.when(pl.col("value_idr") > 0).then("value_idr")
    return pl.min_horizontal(pl.col(share) * value, amount).round().cast(pl.Int64)


def _rupiah(losses: Floats) -> Floats:
    """Rounded up: a loss that equals the VaR is no breach, and no book has zero risk."""
    return np.maximum(np.ceil(losses), 1)


class _Measuring:
    """Books that share their confidences, measured day by day."""

    def __init__(
        self,
        engine: RiskEngine,
        books: Books,
        members: Mapping[str, Member],
        confidences: tuple[float, ...],
    ) -> None:
        self._engine, self._books, self._confidences = engine, books, confidences
        self._levels = Levels(engine, books, members, confidences)
        self._cushions = books.days["cushion_idr"].to_numpy()
        self._targets = books.days["reverse_idr"].to_numpy()
        self._is_ordered = np.isin(books.days["book"], books.exposures.filter("pro_forma")["book"])
        amounts = dict.fromkeys(AMOUNTS, pl.Int64)
        self._losses = Figures(horizon_days=pl.Int32, confidence=pl.Float64, **amounts)
        self._learnt = Figures(confidence=pl.Float64, level=pl.Float64)
        self._wholes = Figures(sigma_idr=pl.Float64, status=pl.String, reason=pl.String)
        self._parts = Figures(marginal=pl.Float64, move=pl.Float64)
        self._chances = Figures(call_probability=pl.Float64)

    def run(self) -> Measured:
        for today in self._books.by_day():
            every, levels = today.all_books, self._levels.of(today.all_books)
            self._learnt.add(book=every[:, None], confidence=self._confidences, level=levels)
            if today.tickers:
                self._measure(today)
        return self._frames()

    def _measure(self, today: DayOfBooks) -> None:
        scenarios = self._engine.scenarios(today.day, today.tickers)
        levels = self._levels.of(today.books)
        risk = {
            days: book_risk(scenarios, today.matrix, self._confidences, levels, days)
            for days in HORIZONS
        }
        var = self._add_losses(today, risk)
        self._levels.learn(today, np.where(self._is_ordered[today.books, None], np.nan, var))
        self._wholes.add(
            book=today.books, sigma_idr=risk[1].sigma, **_stand_ins(self._engine, today)
        )
        marginal = risk[1].marginal.data
        self._parts.add(
            book=np.repeat(today.books, np.diff(today.matrix.indptr)),
            marginal=marginal,
            move=likeliest_moves(today.matrix, marginal, self._targets[today.books]),
        )
        if len(owing := np.flatnonzero(np.isfinite(self._cushions[today.books]))):
            books, highest = today.books[owing], self._confidences[-1]
            terms = self._cushions[books], risk[CALL_DAYS].var[owing, -1], highest
            chances = call_probability(scenarios, today.matrix[owing], *terms)
            self._chances.add(book=books, call_probability=chances)

    def _add_losses(self, today: DayOfBooks, risk: dict[int, BookRisk]) -> Floats:
        """Gives the one-day VaR as it is stored."""
        # Each horizon has its own scenarios, yet a longer one never has the smaller loss.
        losses = _rupiah(np.maximum.accumulate([[r.var, r.mvar, r.es] for r in risk.values()]))
        self._losses.add(
            book=today.books[:, None],
            horizon_days=np.array(HORIZONS)[:, None, None],
            confidence=self._confidences,
            **dict(zip(AMOUNTS, losses.swapaxes(0, 1), strict=True)),
        )
        return np.asarray(losses[0, 0])

    def _frames(self) -> Measured:
        days = self._books.days.with_columns(is_ordered=self._is_ordered)
        losses, positions = self._losses.frame(), _positions(self._books, self._parts.frame())
        one_day, longer = losses.filter(horizon_days=1), losses.filter(pl.col("horizon_days") > 1)
        one_day = self._learnt.frame().join(one_day, ("book", "confidence"), "left")
        owed = days.drop_nulls("cushion_idr").join(self._chances.frame(), "book", "left")
        is_called = (pl.col("cushion_idr") < 0).cast(pl.Float64)
        return Measured(
            risk=_one_day(days, one_day, self._wholes.frame()),
            horizons=longer.join(days.select("book", *KEYS), "book", maintain_order="left"),
            shares=positions.select(*KEYS, "ticker", "weight", "share", "marginal"),
            margin=owed.with_columns(pl.col("call_probability").fill_null(is_called)),
            reverse=positions.drop_nulls("move").select(*KEYS, "ticker", "move", "loss_idr"),
        )


def _stand_ins(engine: RiskEngine, today: DayOfBooks) -> dict[str, list[str | None]]:
    """Each book's status and reason."""
    stand_ins, sizes = engine.stand_ins(today.day, today.tickers), abs(today.matrix)
    is_short = sizes @ stand_ins.is_new > sizes.sum(axis=1) / 2
    has_fallen_back = sizes @ (stand_ins.borrows_lately | stand_ins.is_new) > 0
    status = np.select([is_short, has_fallen_back], ["short_history", "fallback"], "ok")
    lacking = (stand_ins.borrows | stand_ins.is_new)[today.matrix.indices]
    return {"status": status.tolist(), "reason": today.naming(lacking, BORROWED)}


def _one_day(days: pl.DataFrame, figures: pl.DataFrame, wholes: pl.DataFrame) -> pl.DataFrame:
    value, is_ordered = pl.col("value_idr"), pl.col("is_ordered")
    is_limited = pl.col("confidence") == pl.col("own_confidence")
    notes = pl.concat_str(
        pl.when(is_ordered).then(pl.lit(PRO_FORMA)), "reason", separator="; ", ignore_nulls=True
    )
    return (
        figures.join(days, "book")
        .join(wholes, "book", "left")
        .sort("book", "confidence")
        .select(
            *KEYS,
            "confidence",
            "level",
            *AMOUNTS,
            **{name: log_loss(f"{name}_idr") for name in MEASURES},
            sigma=pl.when(value > 0).then(pl.col("sigma_idr") / value).round(DIGITS),
            var_limit_idr=pl.when(is_limited).then(_smaller_of("limit_share", "limit_idr")),
            status=pl.when(is_ordered)
            .then(pl.lit("pro_forma"))
            .otherwise("status")
            .fill_null("cash"),
            reason=notes.replace("", None),
        )
    )


def _positions(books: Books, parts: pl.DataFrame) -> pl.DataFrame:
    """Each position's part. Two that one stock carries have the same marginal share and move."""
    value, amount = pl.col("value_idr"), pl.col("risk_idr")
    by_stock = parts.with_columns(books.netted["risk_ticker"])
    rows = books.exposures.join(by_stock, ("book", "risk_ticker"), maintain_order="left").join(
        books.days.select("book", "value_idr"), "book", maintain_order="left"
    )
    # A perfect hedge has no risk to share out, and its shares are those of the amounts.
    is_hedged = (pl.col("marginal") == 0).all().over("book")
    by_amount = (amount.abs() / amount.abs().sum().over("book")).fill_nan(0)
    return rows.with_columns(
        weight=pl.when(value > 0).then(amount / value).round(DIGITS),
        share=pl.when(is_hedged)
        .then(by_amount)
        .otherwise(amount * pl.col("marginal"))
        .round(DIGITS),
        move=pl.col("move").round(DIGITS),
        loss_idr=(-amount * pl.col("move")).round().cast(pl.Int64),
    )
