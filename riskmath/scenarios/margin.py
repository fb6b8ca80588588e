"""How likely a margin call is within a few days, from the paths of the joint scenarios."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from riskmath.arrays import Floats
from riskmath.scenarios.joint import Scenarios

CALL_DAYS = 5
CHUNK_BOOKS = 1024


@dataclass(frozen=True)
class Barrier:
    """An account is called once its row of `books` has lost more than its `cushion`.

    The rows are the rupiah that count in one test of margin, such as the positions after haircuts.
    The cushion is infinite for an account to which the test does not apply.
    """

    books: sparse.csr_array
    cushion: Floats


def call_probability(
    scenarios: Scenarios,
    books: sparse.csr_array,
    barriers: Sequence[Barrier],
    var: Floats,
    confidence: float,
) -> Floats:
    """The chance of passing any of the barriers at any of the next five closes.

    Each book's paths are first scaled so that their last day gives `var`, its five-day VaR at that
    confidence. The figure is 0 where no path loses so much, and 1 where a cushion is gone.
    """
    count = scenarios.over(CALL_DAYS).shape[1]
    steps = [scenarios.over(days)[:, :count].copy() for days in range(1, CALL_DAYS + 1)]
    rank = max(round((count + 1) * (1 - confidence)), 1) - 1
    largest_losses = [_largest_loss(barrier.books, steps) for barrier in barriers]
    chances = np.empty(len(var))
    for start in range(0, len(var), CHUNK_BOOKS):
        chunk = slice(start, start + CHUNK_BOOKS)
        quantile = -np.partition(books[chunk] @ steps[-1], rank, axis=1)[:, rank]
        scale = np.divide(var[chunk], quantile, out=np.ones(len(quantile)), where=quantile > 0)
        is_called = np.zeros((len(scale), count), dtype=bool)
        for barrier, largest in zip(barriers, largest_losses, strict=True):
            rows = np.flatnonzero(largest[chunk] * scale >= barrier.cushion[chunk])
            counted, cushion = barrier.books[start + rows], barrier.cushion[start + rows, None]
            lowest = counted @ steps[0]
            for step in steps[1:]:
                np.minimum(lowest, counted @ step, out=lowest)
            is_called[rows] |= (-lowest * scale[rows, None] > cushion) | (cushion < 0)
        chances[chunk] = is_called.mean(axis=1)
    return chances


def _largest_loss(books: sparse.csr_array, steps: Sequence[Floats]) -> Floats:
    """Return each book's loss if every stock made its own worst move. No path can lose more."""
    falls = np.min([step.min(axis=1, initial=0) for step in steps], axis=0)
    rises = np.max([step.max(axis=1, initial=0) for step in steps], axis=0)
    return np.asarray(-(books.maximum(0) @ falls + books.minimum(0) @ rises))
