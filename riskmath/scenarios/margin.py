"""An account with a loan: how near it is to a margin call, and how likely one is.

    loan-to-value = loan / collateral            collateral = net value + loan

A call comes when that ratio passes the lender's limit, so the account can lose a `cushion` of
`collateral - loan / limit` first.
"""

import numpy as np
from scipy import sparse

from riskmath.arrays import Floats
from riskmath.scenarios.joint import Scenarios

CALL_DAYS = 5
CHUNK_BOOKS = 1024


def call_probability(
    scenarios: Scenarios, books: sparse.csr_array, cushions: Floats, var: Floats, confidence: float
) -> Floats:
    """The chance of losing more than the cushion at any of the next five closes.

    Each book's paths are first scaled so that their last day gives `var`, its five-day VaR at that
    confidence. The figure is 0 where no path loses so much, and 1 where the cushion is gone.
    """
    count = scenarios.over(CALL_DAYS).shape[1]
    steps = [scenarios.over(days)[:, :count].copy() for days in range(1, CALL_DAYS + 1)]
    rank = max(round((count + 1) * (1 - confidence)), 1) - 1
    chances = np.empty(len(cushions))
    for start in range(0, len(cushions), CHUNK_BOOKS):
        chunk = slice(start, start + CHUNK_BOOKS)
        lowest = last = books[chunk] @ steps[-1]
        quantile = -np.partition(last, rank, axis=1)[:, rank]
        for step in steps[:-1]:
            lowest = np.minimum(lowest, books[chunk] @ step)
        scale = np.divide(var[chunk], quantile, out=np.ones(len(quantile)), where=quantile > 0)
        chances[chunk] = np.mean(-lowest * scale[:, None] > cushions[chunk, None], axis=1)
    return np.where(cushions < 0, 1.0, chances)
