"""The model confidence set of Hansen, Lunde and Nason, by pinball loss.

`arch.bootstrap.MCS` gives the same p-values, and the tests compare the two. It gathers every
day of every replication, which is too slow for each stock each evening; here a block of days
is one difference of running sums.
"""

import math
from functools import cache
from itertools import pairwise

import numpy as np

from riskmath.arrays import Flags, Floats, Integers
from riskmath.compiled import compiled, vectorized

FEWEST_DAYS = 100
REPLICATIONS = 500
MOST_BLOCKS = 200


def confidence_sets(
    groups: Integers,
    bounds: Integers,
    days: Integers,
    returns: Floats,
    var: Floats,
    probability: Floats,
    competes: Flags | bool = True,
) -> Floats:
    """A p-value for each series among those of its group, over the days that all of them have.

    Series i is rows `bounds[i]:bounds[i + 1]`, and group g is series `groups[g]:groups[g + 1]`.
    NaN where a series does not compete, has no rival, or has too few days in common with them.
    """
    p_values = np.full(len(probability), np.nan)
    # A model with next to no history must not keep the others from being compared.
    is_long = (np.diff(bounds) >= FEWEST_DAYS) & competes
    for first, stop in pairwise(groups):
        members = first + np.flatnonzero(is_long[first:stop])
        if len(members) > 1:
            rows, ends = bounds[members], bounds[members + 1]
            losses = _shared_losses(rows, ends, days, returns, var, probability[first])
            if len(losses) >= FEWEST_DAYS:
                p_values[members] = _eliminate(*_bootstrap_errors(losses, _block_starts()))
    return p_values


@cache
def _block_starts() -> Floats:
    """Where each block starts, as a share of the sample. Fixed, so that scores repeat."""
    return np.random.default_rng(0).random((MOST_BLOCKS, REPLICATIONS))


@compiled
def _shared_losses(
    rows: Integers, ends: Integers, days: Integers, returns: Floats, var: Floats, p: float
) -> Floats:
    """Days x models. `rows` is used up."""
    losses = np.empty((ends[0] - rows[0], len(rows)))
    shared = 0
    for day in days[rows[0] : ends[0]]:
        found = 0
        for model in range(len(rows)):
            row = rows[model]
            while row < ends[model] - 1 and days[row] < day:
                row += 1
            rows[model] = row
            margin = returns[row] + var[row]
            losses[shared, model] = (p - (margin < 0)) * margin
            found += days[row] == day
        shared += found == len(rows)
    return losses[:shared]


@vectorized
def _bootstrap_errors(losses: Floats, starts: Floats) -> tuple[Floats, Floats]:
    """Mean losses, and each replication's less those: circular blocks of about sqrt(n) days."""
    n, models = losses.shape
    blocks, replications = min(int(math.sqrt(n)), len(starts)), starts.shape[1]
    length = n // blocks
    means, errors, sums = np.empty(models), np.empty((models, replications)), np.empty(n)
    for model in range(models):
        total = block = 0.0
        for t in range(n):
            total += losses[t, model]
            block += losses[t, model] if t < length else 0.0
        means[model] = total / n
        for t in range(n):
            sums[t] = (block - length * means[model]) / math.sqrt(n * blocks * length)
            block += losses[t + length - (n if t + length >= n else 0), model] - losses[t, model]
        errors[model] = 0
        for k in range(blocks):
            for b in range(replications):
                errors[model, b] += sums[np.uint32(starts[k, b] * n)]
    return means, errors


@vectorized
def _eliminate(means: Floats, errors: Floats) -> Floats:
    """Drop the worst model by the range statistic, max |t_ij|, until one is left."""
    models, replications = errors.shape
    precision = np.empty((models, models))
    for i in range(models):
        for j in range(i + 1):
            squares = 0.0
            for b in range(replications):
                squares += (errors[i, b] - errors[j, b]) * (errors[i, b] - errors[j, b])
            # Models with the same losses tie; one that is worse by a constant loses outright.
            deviation = math.sqrt(squares / replications) + 1e-12 * abs(means[i]) + 1e-300
            precision[i, j] = precision[j, i] = 1 / deviation

    p_values, simulated = np.empty(models), np.empty(replications)
    p_values[:], running = -1, 0.0  # -1 marks the models that are left
    for _ in range(models):
        observed, worst, simulated[:] = -1.0, 0, 0
        for i in range(models):
            for j in range(models):
                if p_values[i] < 0 and p_values[j] < 0:
                    if (means[i] - means[j]) * precision[i, j] > observed:
                        observed, worst = (means[i] - means[j]) * precision[i, j], i
                    for b in range(replications if j < i else 0):
                        t = abs(errors[i, b] - errors[j, b]) * precision[i, j]
                        simulated[b] = t if t > simulated[b] else simulated[b]
        as_large = 0
        for b in range(replications):
            as_large += simulated[b] >= observed
        p_values[worst] = running = max(running, as_large / replications)
    return p_values
