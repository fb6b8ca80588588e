"""The risk of many books at once. A book is a row of rupiah exposures, negative where short.

    figure = min(1, D exp(room (level + aftershock))) x the sum of its positions' own figures
    D      = downside(book) / the sum of its positions' downsides
    room   = min(1, 2.5 (1 - D))

`downside` is the root mean square of the losses in the scenarios, so D is the share of the risk
that diversification leaves. A far quantile of a thousand scenarios rests on ten of them, whereas D
rests on all that lose, and each stock brings its own calibrated tail.

Those tails have been corrected by the stocks' own breaches. So a book's corrections have `room`
only as far as it is diversified, and a book of one stock has that stock's figures.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from riskmath.arrays import Flags, Floats, Integers
from riskmath.compiled import compiled
from riskmath.scenarios.joint import Scenarios, decaying, probabilities

ROOM = 2.5
AFTERSHOCK, AFTERSHOCK_DECAY = 0.07, 0.6
"""The figure rises 7% for each time that the last few days' losses were their usual size again."""
GAIN, LOWEST_LEVEL, HIGHEST_LEVEL = 0.0025, -0.5, 0.7
OPTIMISED_LEVEL = 0.05
"""Where a managed portfolio starts: an optimiser picks stocks whose past looks too calm."""


@dataclass(frozen=True)
class BookRisk:
    """In rupiah, with a row for each book. `var`, `mvar` and `es` have a column a confidence.

    `marginal` has the books' layout: the share of a book's risk that one more rupiah in each of its
    positions would carry. Times the exposures it gives `shares`, which sum to 1 (Euler's rule).
    """

    sigma: Floats
    var: Floats
    mvar: Floats
    es: Floats
    marginal: sparse.csr_array
    shares: sparse.csr_array


def book_risk(
    scenarios: Scenarios,
    exposures: sparse.csr_array | Floats,
    confidences: tuple[float, ...],
    levels: ArrayLike = 0.0,
    days: int = 1,
) -> BookRisk:
    """`exposures` are books by the scenarios' stocks, and `levels` books by rising confidences."""
    books = sparse.csr_array(exposures, dtype=np.float64)
    returns = scenarios.over(days)
    count = returns.shape[1]
    weights = probabilities(count)
    starts, stocks = books.indptr.astype(np.int64), books.indices.astype(np.int64)
    sigma, downside, lately, marginal = _losses(
        starts, stocks, books.data, returns, weights, decaying(count, AFTERSHOCK_DECAY)
    )

    def by_position(values: Floats) -> sparse.csr_array:
        return sparse.csr_array((values, books.indices, books.indptr), books.shape)

    held, owed = by_position(np.maximum(books.data, 0)), by_position(np.maximum(-books.data, 0))

    def summed(of_long: Floats, of_short: Floats) -> Floats:
        return np.asarray(held @ of_long + owed @ of_short)

    alone = summed(*_downsides(returns, weights))
    left = np.divide(downside, alone, out=np.ones(len(alone)), where=alone > 0)[:, None]
    aftershock = np.log1p(AFTERSHOCK * (lately[:, None] - 1)) if days == 1 else 0.0
    room = np.minimum(ROOM * (1 - left), 1)
    kept = np.minimum(left * np.exp(room * (np.asarray(levels) + aftershock)), 1)

    long = scenarios.long_losses(confidences, days)
    short, shorted = np.zeros_like(long), np.unique(stocks[books.data < 0])
    short[:, shorted] = scenarios.short_losses(confidences, days, shorted)
    # Each confidence has its own level, so close ones may cross.
    var, mvar, es = (
        np.maximum.accumulate(kept * summed(*sides), axis=1)
        for sides in zip(long, short, strict=True)
    )

    shares = by_position(marginal * books.data)
    return BookRisk(sigma, var, mvar, np.maximum(es, var), by_position(marginal), shares)


def next_levels(levels: Floats, breached: Flags, confidences: ArrayLike) -> Floats:
    """level += gain (breach - p). Rarer breaches each count for more."""
    p = 1 - np.asarray(confidences)
    moved = levels + GAIN / np.sqrt(np.maximum(p, 0.01)) * (breached - p)
    return np.asarray(np.clip(moved, LOWEST_LEVEL, HIGHEST_LEVEL))


@compiled
def _losses(
    starts: Integers,
    stocks: Integers,
    amounts: Floats,
    returns: Floats,
    weights: Floats,
    recent: Floats,
) -> tuple[Floats, Floats, Floats, Floats]:
    """Each book's deviation, its downside, and its mean loss lately over that in all scenarios;
    and each position's marginal share. Book b holds the positions from starts[b] to starts[b + 1].
    """
    books, count = len(starts) - 1, len(weights)
    sigma, downside, lately = np.zeros(books), np.zeros(books), np.ones(books)
    marginal, gains = np.zeros(len(amounts)), np.empty(count)
    for book in range(books):
        gains[:] = 0
        for at in range(starts[book], starts[book + 1]):
            row = returns[stocks[at]]
            for s in range(count):
                gains[s] += amounts[at] * row[s]
        variance = squares = mean = newest = 0.0
        for s in range(count):
            loss = max(-gains[s], 0.0)
            variance += weights[s] * gains[s] ** 2
            squares += weights[s] * loss**2
            mean += loss / count
            newest += recent[s] * loss
            gains[s] = -weights[s] * loss
        if squares > 0:
            sigma[book], downside[book] = np.sqrt(variance), np.sqrt(squares)
            lately[book] = newest / mean
            for at in range(starts[book], starts[book + 1]):
                row, total = returns[stocks[at]], 0.0
                for s in range(count):
                    total += gains[s] * row[s]
                marginal[at] = total / squares
    return sigma, downside, lately, marginal


def _downsides(returns: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Of one rupiah held in each stock, and of one sold short."""
    falls = np.minimum(returns, 0)
    down, both = (np.einsum("ij,ij,j->i", x, x, weights) for x in (falls, returns))
    return np.sqrt(down), np.sqrt(np.maximum(both - down, 0))
