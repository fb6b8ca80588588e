"""One day's return against a benchmark, split after Brinson and Fachler.

    allocation = sum over sectors of (w_s - b_s) (R_s - R)
    selection  = sum over sectors of w_s (r_s - R_s)

`w` and `r` are the portfolio's weights and returns, `b` and `R` the benchmark's. What is not in
stocks counts as a sector that earns nothing, so holding cash in a rising market is allocation.
"""

import numpy as np
from scipy import sparse

from riskmath.arrays import Floats, Integers


def allocation_and_selection(
    weights: sparse.csr_array, benchmark: Floats, returns: Floats, sectors: Integers
) -> tuple[Floats, Floats]:
    """For each row of `weights`, as held at the close before. The two sum to `(w - b)' r`."""
    market = benchmark @ returns
    held = np.bincount(sectors, benchmark)
    earned = np.bincount(sectors, benchmark * returns)
    # A sector that the benchmark lacks is compared with the whole benchmark.
    of_sector = np.divide(earned, held, out=np.full(len(held), market), where=held > 0)[sectors]
    return weights @ of_sector - market, weights @ (returns - of_sector)
