"""What books would lose in a past period or from a shock, and the move that loses a given amount.

Log returns are stocks by days, and books are rows of rupiah exposures to those stocks.
"""

import numpy as np
from scipy import sparse

from riskmath.arrays import Floats, Integers
from riskmath.scenarios.shocks import Systematic

BETA_PERIOD, BETA_DAYS, FEWEST_BETA_DAYS = 5, 500, 60
BETA_SPAN = BETA_DAYS + BETA_PERIOD - 1
LARGEST_WIDENING = 1.5
CHUNK_BOOKS = 2048
LARGEST_FALL = 0.99


def borrowed_returns(systematic: Systematic, market: Floats) -> Floats:
    """Log returns for stocks without their own, on all the days of `market`'s log returns.

    The factors' returns are worked out for the window only, so that an evening's cost does not grow
    with the history. On earlier days a stock follows the market, by the beta of its factors.
    In a stress its specific risk is taken to go the same way, which widens the move by up to half.
    """
    recent = np.log1p(np.maximum(systematic.returns, -LARGEST_FALL))
    earlier = len(market) - recent.shape[1]
    beta = betas(recent, market[earlier:]) if earlier else None
    before = np.outer(np.ones(len(recent)) if beta is None else beta, market[:earlier])
    widening = 1 / np.sqrt(np.clip(systematic.share, LARGEST_WIDENING**-2, 1))
    return np.asarray(widening[:, None] * np.hstack([before, recent]))


def period_sums(log_returns: Floats, days: int) -> Floats:
    """The log return over each run of `days` days, by its first day."""
    totals = np.cumsum(np.insert(log_returns, 0, 0, axis=-1), axis=-1)
    return np.asarray(totals[..., days:] - totals[..., :-days])


def worst_periods(
    books: sparse.csr_array, log_returns: Floats, days: int
) -> tuple[Floats, Integers]:
    """Each book's largest loss from being held for `days` days, and that period's first day."""
    periods = np.expm1(period_sums(log_returns, days))
    losses, firsts = np.empty(books.shape[0]), np.empty(books.shape[0], dtype=np.int64)
    for start in range(0, len(losses), CHUNK_BOOKS):
        chunk = slice(start, start + CHUNK_BOOKS)
        gains = books[chunk] @ periods
        losses[chunk], firsts[chunk] = -gains.min(axis=1), gains.argmin(axis=1)
    return losses, firsts


def betas(log_returns: Floats, driver: Floats) -> Floats | None:
    """Each stock's beta to one series of log returns, with NaN where that is unknown.

    Periods of a week take in a driver that is fixed at another hour than the close, and stocks that
    follow late. None where the driver has too few days.
    """
    if len(driver) < BETA_PERIOD:
        return None
    span = slice(-BETA_SPAN, None)
    known = period_sums(np.isnan(driver[span]).astype(np.float64), BETA_PERIOD) == 0
    moves = period_sums(np.nan_to_num(driver[span]), BETA_PERIOD)[known]
    if len(moves) < FEWEST_BETA_DAYS or np.ptp(moves) < 1e-9:
        return None
    centred = moves - moves.mean()
    stocks = period_sums(log_returns[:, span], BETA_PERIOD)[:, known]
    return np.asarray(np.einsum("sd,d->s", stocks, centred) / np.sum(centred**2))


def likeliest_moves(books: sparse.csr_array, marginal: Floats, losses: Floats) -> Floats:
    """Each position's simple return in the likeliest move that costs its book `losses`.

    The stocks move in the proportions in which they do when that book loses, which `marginal` has
    for each position. One that would fall below nothing stops there, and the others move further.
    NaN in a book that cannot lose so much.
    """
    book = np.repeat(np.arange(len(losses)), np.diff(books.indptr))
    is_gone = np.zeros(len(book), dtype=bool)
    while True:
        lost = np.bincount(book, books.data * is_gone, len(losses))
        pace = np.bincount(book, books.data * marginal * ~is_gone, len(losses))
        reach = np.divide(losses - lost, pace, out=np.full(len(pace), np.nan), where=pace > 1e-12)
        moves = -reach[book] * marginal
        if not (newly := ~is_gone & (moves < -1)).any():
            return np.where(is_gone & np.isfinite(moves), -1.0, moves)
        is_gone |= newly
