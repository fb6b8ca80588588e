"""Risk by factor and against a benchmark, for all portfolios of a day at once."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import polars as pl
import polars.selectors as cs
from scipy import sparse

from riskmath.arrays import Floats
from riskmath.exposures.forecast import Benchmark, FactorRisk, RiskParts
from riskmath.exposures.styles import YEAR
from tasks.portfolios.active.attribution import attribution
from tasks.portfolios.active.factor_model import factor_model
from tasks.portfolios.active.matrices import book_matrix
from tasks.portfolios.panel import Panel
from tasks.portfolios.positions import Valuations
from tasks.portfolios.roster import Member
from tasks.portfolios.store import DIGITS, store
from tasks.run import Run


@dataclass(frozen=True)
class ActiveRisk:
    """A row for each book. Without a benchmark, `active`, `beta` and `active_share` are NaN."""

    total: RiskParts
    active: RiskParts
    beta: Floats
    active_share: Floats

    @property
    def tracking_error(self) -> Floats:
        """For a year."""
        return np.sqrt(YEAR * self.active.variance)


def active_risk(
    panel: Panel, day: int, benchmark: str, books: pl.DataFrame, exposures: pl.DataFrame
) -> ActiveRisk:
    """`books` has portfolio and value_idr, and `exposures` portfolio, risk_ticker and risk_idr.

    A book that is worth nothing or less has no weights, so only the shares of its risk mean much.
    """
    model, stocks = factor_model(panel), len(panel.tickers)
    others = sorted({benchmark, *exposures["risk_ticker"].unique()} - set(panel.tickers))
    risk, parts = _with_remainders(model.on(day), [model.outsider(name, day) for name in others])
    value = books["value_idr"].to_numpy()
    held = book_matrix(books, exposures, [*panel.tickers, *others], "risk_ticker", "risk_idr")
    weights = sparse.csr_array(
        sparse.diags_array(1 / np.where(value > 0, value, 1.0)) @ held @ parts
    )

    is_known = benchmark in others and model.index(benchmark, day) is not None
    target = np.full(parts.shape[1], np.nan)
    if is_known:
        target = parts[[stocks + others.index(benchmark)]].toarray()[0]
    index = Benchmark(target, np.zeros(len(risk.factors)), 0.0)
    return ActiveRisk(
        risk.total_risk(weights),
        risk.active_risk(weights, index),
        risk.beta(weights, index) if is_known else np.full(books.height, np.nan),
        _active_share(weights[:, :stocks], target[:stocks]),
    )


def store_active_risk(
    run: Run, panel: Panel, valuations: Valuations, members: Mapping[str, Member]
) -> None:
    benchmarks = {name: member.settings.benchmark for name, member in members.items()}
    days = valuations.days.select(
        "portfolio",
        "as_of",
        "row",
        "value_idr",
        benchmark=pl.col("portfolio").replace_strict(benchmarks, return_dtype=pl.String),
    )
    exposures = valuations.exposures.partition_by("row", as_dict=True)
    summaries, factors = [pl.DataFrame()], [pl.DataFrame()]
    for (day, benchmark), books in days.group_by("row", "benchmark", maintain_order=True):
        held = exposures.get((day,), valuations.exposures.clear())
        risk = active_risk(panel, day, benchmark, books, held)
        reason = factor_model(panel).shortcomings(benchmark, day)
        summaries.append(_summary(books, risk).with_columns(reason=pl.lit(reason, pl.String)))
        factors.append(_by_factor(books, risk, factor_model(panel).factors))
    summary = pl.concat(summaries, how="diagonal").fill_nan(None)
    if summary.height:
        summary = summary.join(attribution(panel, days), ["portfolio", "as_of"], "left")
    by_factor = pl.concat(factors, how="diagonal")
    for table, rows in (("portfolio_active_risk", summary), ("portfolio_factor_risk", by_factor)):
        store(run, valuations.spans, table, rows.with_columns(cs.float().round(DIGITS)))


def _with_remainders(
    risk: FactorRisk, indices: list[Benchmark]
) -> tuple[FactorRisk, sparse.csr_array]:
    """The model with each index's remainder as one more stock, and what each asset is made of."""
    stocks, extra = len(risk.specific_variance), len(indices)
    wider = replace(
        risk,
        exposures=np.vstack([risk.exposures, *(index.remainder_exposures for index in indices)]),
        specific_variance=np.append(
            risk.specific_variance, [index.remainder_variance for index in indices]
        ),
    )
    members = np.array([index.weights for index in indices]).reshape(extra, stocks)
    of_indices = sparse.csr_array(np.hstack([members, np.eye(extra)]))
    return wider, sparse.vstack([sparse.eye_array(stocks, stocks + extra), of_indices], "csr")


def _active_share(weights: sparse.csr_array, index: Floats) -> Floats:
    if not index.sum() > 0:
        return np.full(weights.shape[0], np.nan)
    # A stock that is not held differs by its whole index weight, and those sum to 1.
    beyond = weights.copy()
    beyond.data = np.abs(weights.data - index[weights.indices]) - index[weights.indices]
    return np.asarray((1 + beyond.sum(axis=1) + np.abs(1 - weights.sum(axis=1))) / 2)


def _summary(books: pl.DataFrame, risk: ActiveRisk) -> pl.DataFrame:
    figures = {
        "tracking_error": risk.tracking_error,
        "beta": risk.beta,
        "active_share": np.maximum(risk.active_share, 0),
        "volatility": np.sqrt(YEAR * risk.total.variance),
    }
    has_value = books["value_idr"].to_numpy() > 0
    return books.select("portfolio", "as_of", "benchmark").with_columns(
        **{name: np.where(has_value, values, np.nan) for name, values in figures.items()}
    )


def _by_factor(books: pl.DataFrame, risk: ActiveRisk, factors: tuple[str, ...]) -> pl.DataFrame:
    scale = np.where(books["value_idr"].to_numpy() > 0, 1.0, np.nan)[:, None]

    def exposures(parts: RiskParts) -> Floats:
        return np.asarray(np.column_stack([parts.exposures, np.full(books.height, np.nan)]) * scale)

    def shares(parts: RiskParts) -> Floats:
        whole = np.where(parts.variance > 1e-16, parts.variance, np.nan)
        return np.column_stack([parts.by_factor, parts.specific]) / whole[:, None]

    is_exposed = (risk.total.exposures != 0) | (np.nan_to_num(risk.active.exposures) != 0)
    is_kept = np.column_stack([is_exposed, np.ones(books.height, bool)])
    book, factor = np.nonzero(is_kept & np.isfinite(shares(risk.total)))
    return (
        books.select("portfolio", "as_of")[book]
        .with_columns(
            factor=pl.Series([*factors, "specific"])[factor],
            exposure=exposures(risk.total)[book, factor],
            share=shares(risk.total)[book, factor],
            active_exposure=exposures(risk.active)[book, factor],
            active_risk_share=(shares(risk.active) * scale)[book, factor],
        )
        .fill_nan(None)
    )
