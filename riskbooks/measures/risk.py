"""VaR, MVaR and expected shortfall at each horizon, from the evening's joint scenarios."""

import numpy as np
import polars as pl

from riskbooks.book import NO_ROWS, Book, Measure
from riskbooks.market import Market
from riskbooks.measures.exposures import (
    STOCK_INPUTS,
    Exposures,
    exposures,
    log_loss,
    rows_of,
    share_of_value,
    smaller_of,
)
from riskmath.arrays import Floats, Integers
from riskmath.scenarios.book_risk import OPTIMISED_LEVEL, BookRisk, book_risk, next_levels
from riskmath.scenarios.horizon_correction import HorizonCorrection
from riskmath.scenarios.joint import Scenarios

REVISION = 2
"""The revision of every measure that rests on the scenarios."""
RISK_INPUTS = (*STOCK_INPUTS, "limits")
"""A portfolio's confidence is dated with its limits."""
HORIZON_DAYS = (1, 5, 10, 20)
MATERIAL_SHARE, NAMED_SHARE = 0.05, 0.01
"""From these shares of borrowed scenarios, weighted by the positions' sizes, the status is fallback
and one stock is named."""
BORROWED = "the factor model stands in for missing returns of"
PRO_FORMA = "only cash is held, so this is the risk once the orders are filled"


def confidences(book: Book) -> tuple[float, ...]:
    """Return the confidences at which a book is measured: the stocks', and its own."""
    return tuple(sorted({*book.market.settings.forecasts.confidences, book.terms.confidence}))


def corrections(book: Book) -> Floats:
    """Return what each portfolio's VaR has learnt from its breaches, for each confidence.

    A breach here is the loss of yesterday's exposures at today's prices. Fees, today's trades and
    what lies outside the VaR say nothing of how good the scenarios are, so they do not count.
    """
    wanted, previous = confidences(book), book.previous
    start = OPTIMISED_LEVEL * book.portfolios["is_managed"].to_numpy()
    learnt = np.outer(start, np.ones(len(wanted)))
    if previous is None or (stored := previous.figures(RISK)).is_empty():
        return learnt
    stored, cells = _of_book(book, stored)
    confidence, level = (stored[name].to_numpy() for name in ("confidence", "level"))
    var = np.where(stored["status"] == "pro_forma", np.nan, stored["var_idr"].to_numpy())
    loss = previous.once(_next_losses)[previous.places_of(stored["portfolio"])]
    moved = np.where(np.isnan(var), level, next_levels(level, loss > var, confidence))
    learnt[cells] = moved
    return learnt


def horizon_correction(book: Book, days: int) -> HorizonCorrection:
    """Return what the VaR over `days` has learnt by this close. Use it through `book.once`."""
    wanted, previous = confidences(book), book.previous
    state = HorizonCorrection.blank(len(book.value), len(wanted), days)
    if previous is None or (stored := previous.figures(HORIZONS)).is_empty():
        return state
    stored, cells = _of_book(book, stored.filter(horizon_days=days))
    state.level[cells] = stored["level"].to_numpy()
    state.waiting[cells] = stored["waiting"].list.to_array(days).to_numpy()
    share = previous.once(_next_losses) / np.maximum(previous.once(_gross), 1)
    return state.after(share[previous.places_of(book.names)], wanted)


def _of_book(book: Book, stored: pl.DataFrame) -> tuple[pl.DataFrame, tuple[Integers, Integers]]:
    """Return the stored rows that the book goes on from, with their portfolios and confidences."""
    wanted = confidences(book)
    stored = stored.drop_nulls("level").with_columns(pl.col("confidence").cast(pl.Float64).round(4))
    stored = stored.filter(pl.col("confidence").is_in(wanted))
    place = book.places_of(stored["portfolio"])
    stored = stored.filter(place >= 0)
    return stored, (place[place >= 0], np.searchsorted(wanted, stored["confidence"].to_numpy()))


def _gross(book: Book) -> Floats:
    return np.asarray(abs(book.once(exposures).matrix).sum(axis=1), dtype=np.float64)


def _next_losses(book: Book) -> Floats:
    held = book.once(exposures)
    return np.asarray(-(held.matrix @ book.market.scenarios.returns_on(book.day + 1, held.tickers)))


def scenarios_for(book: Book, *tickers: str) -> Scenarios:
    return book.market.scenarios.on(book.day, tickers or book.market.tickers[:1])


def risk_of(book: Book, held: Exposures, levels: Floats, days: int = 1) -> BookRisk:
    """Return the risk of any exposures, with a row of corrections for each.

    Every VaR of a portfolio comes from here: the evening's, a limit's, a cure's and a what-if's.
    """
    scenarios, matrix = book.once(scenarios_for, *held.tickers), held.matrix
    matrix = matrix if held.tickers else np.zeros((matrix.shape[0], 1))
    return book_risk(scenarios, matrix, confidences(book), levels, days)


def own_risk(book: Book, days: int) -> BookRisk:
    """Return the risk of the book's own positions. Use it through `book.once`."""
    levels = book.once(corrections)
    if days in HORIZON_DAYS[1:]:
        levels = levels + book.once(horizon_correction, days).level
    return risk_of(book, book.once(exposures), levels, days)


def _losses(book: Book, last_days: int) -> Floats:
    """Return the horizons up to one, by (VaR, MVaR, ES), by portfolios, by confidences.

    Each horizon has its own scenarios, yet a longer one never has the smaller loss. Losses are
    rounded up: one that equals the VaR is no breach, and no exposure has zero risk.
    """
    risks = [book.once(own_risk, days) for days in HORIZON_DAYS if days <= last_days]
    losses = np.maximum.accumulate([[risk.var, risk.mvar, risk.es] for risk in risks])
    is_exposed = book.once(exposures).is_exposed[:, None]
    return np.where(is_exposed, np.maximum(np.ceil(losses), 1), np.nan)


def _one_day(market: Market, book: Book) -> pl.DataFrame:
    held, value, levels = book.once(exposures), book.value[:, None], np.array(confidences(book))
    places, amounts = np.arange(len(value))[:, None], _losses(book, 1)[0]
    sigma = np.where(held.is_exposed, book.once(own_risk, 1).sigma, np.nan)[:, None]
    limit = smaller_of(
        -np.expm1(-book.setting(lambda own: own.limits.var)),
        book.setting(lambda own: own.limits.var_idr),
        book.value,
    )
    names = "var", "mvar", "es"
    rows = rows_of(
        book,
        places,
        confidence=levels,
        level=book.once(corrections),
        sigma=share_of_value(sigma, value),
        var_limit_idr=np.where(levels == book.terms.confidence, limit[:, None], np.nan),
        **{name: log_loss(loss, value) for name, loss in zip(names, amounts, strict=True)},
        **{f"{name}_idr": loss for name, loss in zip(names, amounts, strict=True)},
    )
    return rows.hstack(_stand_ins(market, book)[np.repeat(places.ravel(), len(levels))])


def _stand_ins(market: Market, book: Book) -> pl.DataFrame:
    """Return each portfolio's status and reason."""
    held, is_pro_forma = book.once(exposures), pl.col("is_pro_forma")
    status, reason = np.full(len(book.value), "cash"), pl.lit(None, pl.String)
    if held.tickers:
        stand_ins, sizes = market.scenarios.stand_ins(book.day, held.tickers), abs(held.matrix)
        borrowed = np.where(stand_ins.is_new, 1.0, stand_ins.borrowed)
        is_material = sizes @ borrowed > MATERIAL_SHARE * sizes.sum(axis=1)
        cases = {
            "cash": ~held.is_exposed,
            "short_history": sizes @ stand_ins.is_new > sizes.sum(axis=1) / 2,
            "fallback": is_material,
        }
        status = np.select(list(cases.values()), list(cases), "ok")
        owners = np.repeat(np.arange(len(status)), np.diff(sizes.indptr))
        own = borrowed[sizes.indices]
        lacking = sizes.data * own > NAMED_SHARE * sizes.sum(axis=1)[owners]
        lacking |= is_material[owners] & (own > MATERIAL_SHARE)
        reason = pl.concat_str(
            held.naming(lacking, BORROWED), *_caveats(book), separator="; ", ignore_nulls=True
        ).replace("", None)
    notes = pl.when(is_pro_forma).then(pl.lit(PRO_FORMA)), reason
    return book.portfolios.select(
        status=pl.when(is_pro_forma).then(pl.lit("pro_forma")).otherwise(pl.Series(status)),
        reason=pl.concat_str(*notes, separator="; ", ignore_nulls=True).replace("", None),
    )


def _caveats(book: Book) -> list[pl.Series]:
    """Return each thing that must be said of the bonds in the VaR, for each portfolio or null."""
    held = book.once(exposures)
    caveats = [book.market.bonds.caveats(ticker, book.day) for ticker in held.tickers]
    return [
        held.naming(np.array([text in each for each in caveats])[held.matrix.indices], text)
        for text in sorted(set().union(*caveats))
    ]


def _longer(market: Market, book: Book) -> pl.DataFrame:
    if not len(places := np.flatnonzero(book.once(exposures).is_exposed)):
        return NO_ROWS
    var, _, es = _losses(book, HORIZON_DAYS[-1])[1:, :, places].swapaxes(0, 1)
    is_held = ~book.portfolios["is_pro_forma"].to_numpy()
    gross = np.where(is_held, book.once(_gross), np.nan)[places, None]
    levels, waiting = [], []
    for days, own in zip(HORIZON_DAYS[1:], var, strict=True):
        state = book.once(horizon_correction, days)
        state = HorizonCorrection(state.level[places], state.waiting[places])
        levels.append(state.level)
        waiting.append(pl.Series(state.with_forecast(own / gross).waiting.reshape(-1, days)))
    figures = {"confidence": confidences(book), "var_idr": var, "es_idr": es}
    horizons = np.array(HORIZON_DAYS[1:])[:, None, None]
    rows = rows_of(book, places[:, None], horizon_days=horizons, level=np.array(levels), **figures)
    return rows.with_columns(waiting=pl.concat(each.arr.to_list() for each in waiting))


RISK = Measure("risk", "internal.portfolio_risk", REVISION, RISK_INPUTS, ("confidence",), _one_day)
HORIZONS = Measure(
    "horizons", "internal.portfolio_horizons", REVISION, RISK_INPUTS, ("confidence",), _longer
)
