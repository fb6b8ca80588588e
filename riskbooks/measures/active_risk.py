"""Risk by factor and against a benchmark, for all portfolios of a day at once."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from scipy import sparse

from riskbooks.book import Book, Measure
from riskbooks.market import Market
from riskbooks.measures.exposures import STOCK_INPUTS, Exposures, exposures, rows_of
from riskmath.arrays import Floats
from riskmath.exposures.attribution import allocation_and_selection
from riskmath.exposures.forecast import Benchmark, FactorRisk, RiskParts
from riskmath.exposures.styles import YEAR

DECIMALS = 6
"""The factors' shares keep so many. They are a third of an account's rows, and only estimates."""


@dataclass(frozen=True)
class ActiveRisk:
    """Each portfolio has a row. Without a benchmark, all but `total` are NaN."""

    total: RiskParts
    active: RiskParts
    beta: Floats
    active_share: Floats

    @property
    def tracking_error(self) -> Floats:
        """The tracking error over a year."""
        return np.sqrt(YEAR * self.active.variance)


def active_risk(book: Book, held: Exposures, value: Floats) -> ActiveRisk:
    """Return the risk of any exposures, by the factor model and against the book's benchmark.

    A portfolio that is worth nothing has no weights, so only the shares of its risk mean much.
    """
    market, day, benchmark = book.market, book.day, book.terms.benchmark
    model, stocks = market.factor_model, len(market.tickers)
    others = sorted({benchmark, *held.tickers} - set(market.tickers))
    risk, parts = _with_remainders(model.on(day), [model.outsider(name, day) for name in others])
    assets = market.columns_of(held.tickers)
    assets[assets < 0] = [stocks + others.index(name) for name in held.tickers if name in others]
    scale = sparse.diags_array(1 / np.where(value > 0, value, 1.0))
    weights = sparse.csr_array(scale @ held.matrix @ parts[assets])

    is_known = benchmark in others and model.index(benchmark, day) is not None
    target = np.full(parts.shape[1], np.nan)
    if is_known:
        target = parts[[stocks + others.index(benchmark)]].toarray()[0]
    index = Benchmark(target, np.zeros(len(risk.factors)), 0.0)
    return ActiveRisk(
        risk.total_risk(weights),
        risk.active_risk(weights, index),
        risk.beta(weights, index) if is_known else np.full(len(value), np.nan),
        _active_share(weights[:, :stocks], target[:stocks]),
    )


def _own_risk(book: Book) -> ActiveRisk:
    return active_risk(book, book.once(exposures), book.value)


def _with_remainders(
    risk: FactorRisk, indices: list[Benchmark]
) -> tuple[FactorRisk, sparse.csr_array]:
    """Return the model with each index's remainder as a stock, and what each asset is made of.

    The last of these stocks has a variance of 1, and is the risk that all bonds share.
    """
    stocks, extra = len(risk.specific_variance), len(indices)
    wider = replace(
        risk,
        exposures=np.vstack(
            [
                risk.exposures,
                *(index.remainder_exposures for index in indices),
                0 * risk.exposures[0],
            ]
        ),
        specific_variance=np.append(
            risk.specific_variance, [*(index.remainder_variance for index in indices), 1.0]
        ),
    )
    members = np.array([index.weights for index in indices]).reshape(extra, stocks)
    shared = [index.shared_deviation for index in indices]
    of_indices = sparse.csr_array(np.column_stack([members, np.eye(extra), shared]))
    return wider, sparse.vstack([sparse.eye_array(stocks, stocks + extra + 1), of_indices], "csr")


def _active_share(weights: sparse.csr_array, index: Floats) -> Floats:
    if not index.sum() > 0:
        return np.full(weights.shape[0], np.nan)
    # A stock that is not held differs by its whole index weight, and those sum to 1.
    beyond = weights.copy()
    beyond.data = np.abs(weights.data - index[weights.indices]) - index[weights.indices]
    return np.asarray((1 + beyond.sum(axis=1) + np.abs(1 - weights.sum(axis=1))) / 2)


def _attribution(market: Market, book: Book) -> dict[str, Floats]:
    """Split the day's return against the benchmark, from the weights of the close before."""
    figures, previous = np.full((3, len(book.value)), np.nan), book.previous
    if previous and (index := market.index_weights(book.terms.benchmark)[previous.day]).any():
        places = previous.places_of(book.names)
        known = np.flatnonzero((places >= 0) & (previous.value[places] > 0))
        returns, weights = market.total_return[book.day], previous.once(_stock_weights)
        sectors = market.factor_model.sector_codes(previous.day, book.day)[0]
        figures[0, known] = index @ returns
        figures[1:, known] = allocation_and_selection(
            weights[places[known]], index, returns, sectors
        )
    return dict(zip(("benchmark_return", "allocation", "selection"), figures, strict=True))


def _stock_weights(book: Book) -> sparse.csr_array:
    held = (book.stock >= 0) & ~book.portfolios["is_pro_forma"].to_numpy()[book.owner]
    weights = book.amount / np.maximum(book.value, 1)[book.owner]
    shape = len(book.value), len(book.market.tickers)
    return sparse.csr_array((weights[held], (book.owner[held], book.stock[held])), shape)


def _summary(market: Market, book: Book) -> pl.DataFrame:
    risk, benchmark = book.once(_own_risk), book.terms.benchmark
    figures = {
        "tracking_error": risk.tracking_error,
        "beta": risk.beta,
        "active_share": np.maximum(risk.active_share, 0),
        "volatility": np.sqrt(YEAR * risk.total.variance),
    }
    figures = {name: np.where(book.value > 0, values, np.nan) for name, values in figures.items()}
    rows = rows_of(book, np.arange(len(book.value)), **figures, **_attribution(market, book))
    reason = market.factor_model.shortcomings(benchmark, book.day)
    return rows.with_columns(benchmark=pl.lit(benchmark), reason=pl.lit(reason, pl.String))


def _by_factor(market: Market, book: Book) -> pl.DataFrame:
    risk, count = book.once(_own_risk), len(book.value)
    scale = np.where(book.value > 0, 1.0, np.nan)[:, None]

    def shares(parts: RiskParts) -> Floats:
        whole = np.where(parts.variance > 1e-16, parts.variance, np.nan)
        by_factor = np.round(parts.by_factor / whole[:, None], DECIMALS)
        return np.column_stack([by_factor, 1 - by_factor.sum(axis=1)])

    def loadings(exposures: Floats) -> Floats:
        rounded = np.round(exposures, DECIMALS + 1)
        return np.asarray(np.column_stack([rounded, np.full(count, np.nan)]) * scale)

    own, index = (
        loadings(risk.total.exposures),
        loadings(risk.total.exposures - risk.active.exposures),
    )
    is_exposed = (risk.total.exposures != 0) | (np.nan_to_num(risk.active.exposures) != 0)
    is_kept = np.column_stack([is_exposed, np.ones(count, bool)])
    at = np.nonzero(is_kept & np.isfinite(shares(risk.total)))
    return rows_of(
        book,
        at[0],
        exposure=own[at],
        share=shares(risk.total)[at],
        active_exposure=(own - index)[at],
        active_risk_share=(shares(risk.active) * scale)[at],
    ).with_columns(factor=pl.Series([*market.factor_model.factors, "specific"]).gather(at[1]))


ACTIVE_RISK = Measure(
    "active_risk", "portfolio_active_risk", 1, STOCK_INPUTS, ("benchmark",), _summary
)
FACTOR_RISK = Measure(
    "factor_risk", "portfolio_factor_risk", 1, STOCK_INPUTS, ("benchmark",), _by_factor
)
