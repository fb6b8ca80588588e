"""Tests on counts of breaches. Each argument has one element a series."""

import numpy as np
from scipy.special import bdtr, xlogy

from riskmath.arrays import Floats, Labels

YELLOW_FROM = 0.95
RED_FROM = 0.9999


def kupiec_statistic(observations: Floats, breaches: Floats, probability: Floats) -> Floats:
    """The likelihood ratio of the observed breach rate to `probability`: chi-squared(1)."""
    promised = xlogy(breaches, probability) + xlogy(observations - breaches, 1 - probability)
    ratio: Floats = np.maximum(2 * (_best_loglikelihood(observations, breaches) - promised), 0)
    return ratio


def independence_statistic(
    after_calm: Floats, breaches_after_calm: Floats, after_breach: Floats, repeats: Floats
) -> Floats:
    """Christoffersen's ratio of a first-order Markov chain to independence: chi-squared(1).

    `after_calm` and `after_breach` count the days that follow a calm day and a breach.
    """
    chain = _best_loglikelihood(after_calm, breaches_after_calm)
    chain += _best_loglikelihood(after_breach, repeats)
    independent = _best_loglikelihood(after_calm + after_breach, breaches_after_calm + repeats)
    return np.maximum(2 * (chain - independent), 0)


def traffic_light(observations: Floats, breaches: Floats, probability: Floats) -> Labels:
    """The Basel zone, by the binomial probability of at most that many breaches.

    No breach is green, even in a sample so short that no breach is 95% likely.
    """
    at_most = np.where(breaches > 0, bdtr(breaches, observations.astype(np.int64), probability), 0)
    zones = np.array(["green", "yellow", "red"], dtype=object)
    return zones[np.digitize(at_most, [YELLOW_FROM, RED_FROM])]


def _best_loglikelihood(days: Floats, breaches: Floats) -> Floats:
    rate = breaches / np.maximum(days, 1)
    loglikelihood: Floats = xlogy(breaches, rate) + xlogy(days - breaches, 1 - rate)
    return loglikelihood
