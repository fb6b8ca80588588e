"""The model confidence set of Hansen, Lunde and Nason, by pinball loss.

`arch.bootstrap.MCS` gives the same p-values, and the tests compare the two. It gathers every
day of every replication, which is too slow for each stock each evening; here a block of days
is one difference of running sums.
"""

import math
from functools import cache

import numpy as np

from riskmath.arrays import Floats, Integers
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
) -> Floats:
    """A p-value for each series among those of its group, over the days that all of them have.

    Series i is rows `bounds[i]:bounds[i + 1]`, and group g is series `groups[g]:groups[g + 1]`.
    NaN where a series has no rival, or too few days in common with them.
    """
    return _by_group(groups, bounds, days, returns, var, probability, _block_starts())


@cache
def _block_starts() -> Floats:
    """Where each block starts, as a share of the sample. Fixed, so that scores repeat."""
    return np.random.default_rng(0).random((REPLICATIONS, MOST_BLOCKS))


@compiled
def _by_group(
    groups: Integers,
    bounds: Integers,
    days: Integers,
    returns: Floats,
    var: Floats,
    probability: Floats,
    starts: Floats,
) -> Floats:
    p_values = np.full(len(probability), np.nan)
    for group in range(len(groups) - 1):
        members = np.arange(groups[group], groups[group + 1])
        # A model with next to no history must not keep the others from being compared.
        members = members[bounds[members + 1] - bounds[members] >= FEWEST_DAYS]
        if len(members) > 1:
            rows, ends = bounds[members], bounds[members + 1]
            losses = _shared_losses(rows, ends, days, returns, var, probability[members[0]])
            if len(losses) >= FEWEST_DAYS:
                for member, p_value in zip(members, _p_values(losses, starts)):  # noqa: B905
                    p_values[member] = p_value
    return p_values


@compiled
def _shared_losses(
    rows: Integers, ends: Integers, days: Integers, returns: Floats, var: Floats, p: float
) -> Floats:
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
def _p_values(losses: Floats, starts: Floats) -> Floats:
    """Drop the worst model by the range statistic, max |t_ij|, until one is left."""
    models = losses.shape[1]
    means, errors = _bootstrap_errors(losses, starts)
    replications = errors.shape[1]
    precision = np.zeros((models, models))
    for i in range(models):
        for j in range(i):
            squares = 0.0
            for b in range(replications):
                squares += (errors[i, b] - errors[j, b]) ** 2
            # Models with the same losses tie; one that is worse by a constant loses outright.
            deviation = math.sqrt(squares / replications) + 1e-12 * abs(means[i]) + 1e-300
            precision[i, j] = precision[j, i] = 1 / deviation

    p_values = np.ones(models)
    left = list(range(models))
    running = 0.0
    while len(left) > 1:
        observed, worst = 0.0, left[0]
        simulated = np.zeros(replications)
        for i in left:
            for j in left:
                if (means[i] - means[j]) * precision[i, j] > observed:
                    observed, worst = (means[i] - means[j]) * precision[i, j], i
                for b in range(replications if j < i else 0):
                    t = abs(errors[i, b] - errors[j, b]) * precision[i, j]
                    simulated[b] = t if t > simulated[b] else simulated[b]
        running = max(running, np.sum(simulated >= observed) / replications)
        p_values[worst] = running
        left.remove(worst)
    return p_values


@vectorized
def _bootstrap_errors(losses: Floats, starts: Floats) -> tuple[Floats, Floats]:
    """Mean losses, and each replication's less those: circular blocks of about sqrt(n) days."""
    n, models = losses.shape
    blocks = min(int(math.sqrt(n)), starts.shape[1])
    length = n // blocks
    means, sums = np.zeros(models), np.zeros((n, models))
    for model in range(models):
        means[model] = losses[:, model].mean()
        block = losses[:length, model].sum() - length * means[model]
        for t in range(n):
            sums[t, model] = block
            block += losses[t + length if t + length < n else t + length - n, model]
            block -= losses[t, model]
    errors = np.empty((models, len(starts)))
    first_days = np.empty(blocks, np.uint64)
    for b in range(len(starts)):
        for k in range(blocks):
            first_days[k] = int(starts[b, k] * n)
        for model in range(models):
            total = 0.0
            for k in range(blocks):
                total += sums[first_days[k], model]
            errors[model, b] = total / math.sqrt(n * blocks * length)
    return means, errors
