"""Puts a model together for the compiled code: its steps, its starts and the models it nests."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from riskmath.arrays import Floats, Integers
from riskmath.kernel.bounds import constraints
from riskmath.kernel.layout import (
    APARCH,
    EGARCH,
    FIGARCH,
    GARCH,
    GED,
    NORMAL,
    SKEWED,
    STUDENT,
    Ladder,
    Layout,
    Spec,
    layout,
)
from riskmath.kernel.steps import Step, address
from riskmath.kernel.terms import aparch, densities, egarch, figarch, garch, in_mean, mean

EVERY_ORDER_UP_TO = 5
"""A higher order climbs from this one, or the rungs would be too many."""

_FAMILIES = {GARCH: garch, APARCH: aparch, EGARCH: egarch, FIGARCH: figarch}
_DENSITIES = (
    densities.normal,
    densities.student,
    densities.skewed,
    densities.generalized_error,
    densities.johnson,
)
_MOST_STEPS, _MOST_NESTED = 16, 8

# Coordinates for returns of unit variance: omega, alpha, gamma, beta and APARCH's power. They are
# the usual persistence, a slowly drifting variance, and short bursts (in APARCH, a low power).
VARIANCE_STARTS = {
    GARCH: ((0.1, 0.1, 0.1, 0.8), (0.005, 0.02, 0.02, 0.975), (0.7, 0.2, 0.2, 0.1)),
    APARCH: ((0.1, 0.1, 0.0, 0.82, 1.2), (0.01, 0.03, 0.0, 0.965, 1.0), (0.1, 0.1, 0.0, 0.82, 0.4)),
    EGARCH: ((0.02, 0.2, 0.0, 0.9), (0.005, 0.06, 0.0, 0.99), (0.0, 0.3, 0.0, 0.4)),
    FIGARCH: ((0.2, 0.5, 0.3, 0.7), (0.1, 0.5, 0.8, 0.95), (0.5, 0.2, 0.12, 0.2)),
}
_SHAPE_STARTS = ((), (1 / 5,), (1 / 5, 0.0), (1 / 1.3,), (1 / 1.5, 0.0))


@cache
def ladder_of(spec: Spec, choosing_orders: bool = False) -> Ladder:
    """The first call compiles the model's steps, or loads them from disk.

    In the monthly choice of orders, a GJR with lags in its mean does not climb from the GARCH with
    those lags. That would double the work, and seldom finds a higher peak.
    """

    def below(model: Spec) -> list[Spec]:
        keeps_gamma = choosing_orders and _is_gjr(model) and model.ar + model.ma > 0
        return [simpler for simpler in nested_in(model) if simpler.gamma or not keeps_gamma]

    models = [spec]
    for model in models:
        models += [simpler for simpler in below(model) if simpler not in models]
    rungs = {model: rung for rung, model in enumerate(sorted(models, key=_rank))}
    count, size = len(rungs), layout(spec).size
    limits, nested = np.zeros((count, 3, size)), np.full((count, _MOST_NESTED), -1)
    starts = np.full((count, max(map(len, VARIANCE_STARTS.values())), size), np.nan)
    for model, rung in rungs.items():
        at = layout(model)
        limits[rung, :, : at.size] = constraints(at)
        for k, simpler in enumerate(below(model)):
            nested[rung, k] = rungs[simpler]
        for k, start in enumerate(_own_starts(model)):
            starts[rung, k, : at.size] = start
    by_orders = [
        [rungs.get(spec._replace(ar=ar, ma=ma), -1) for ma in range(spec.ma + 1)]
        for ar in range(spec.ar + 1)
    ]
    layouts, steps = np.array([layout(m) for m in rungs]), np.array([steps_of(m) for m in rungs])
    return Ladder(layouts, steps, limits, starts, nested, np.array(by_orders))


def nested_in(spec: Spec) -> Iterator[Spec]:
    """The models that lack one term of this one."""
    for term, fewest in (("ar", 0), ("ma", 0), ("fractional", 0), ("in_mean", 0), ("beta", 1)):
        if getattr(spec, term) > fewest:
            yield spec._replace(**{term: min(getattr(spec, term) - 1, EVERY_ORDER_UP_TO)})
    if spec.alpha > 1:
        lags = min(spec.alpha - 1, EVERY_ORDER_UP_TO)
        yield spec._replace(alpha=lags, gamma=min(spec.gamma, lags))
    if spec.family == APARCH:
        yield spec._replace(family=GARCH)
    if _is_gjr(spec):
        yield spec._replace(gamma=0)
    if spec.distribution in (SKEWED, GED):
        yield spec._replace(distribution=STUDENT if spec.distribution == SKEWED else NORMAL)


def steps_of(spec: Spec) -> Integers:
    """The addresses of the forward steps, of the backward ones, and of the forward ones that
    follow the residuals. Each row is padded with zeros.
    """
    family = _FAMILIES[spec.family]
    filters: list[Step] = [mean.difference] * spec.fractional
    filters += [mean.arma] * bool(spec.ar + spec.ma)
    mean_back: list[Step] = [mean.arma_back] * bool(spec.ar + spec.ma)
    mean_back += [mean.d_gradient] * spec.fractional
    if spec.fractional and not spec.regressors:
        mean_back += [mean.differenced_constant_back]
    else:
        mean_back += [*[mean.difference_back] * spec.fractional, mean.regression_back]
    if spec.in_mean:
        trial = [mean.regression, in_mean.trial_premium, *filters, mean.presample]
        trial += [in_mean.seed_v_gradient, *mean_back, in_mean.keep_v_gradient]
        forward = [*trial, mean.regression, family.begin, in_mean.forward]
        backward = [in_mean.backward, family.finish, *mean_back, in_mean.add_v_gradient]
    else:
        forward = [mean.regression, *filters, mean.presample, family.begin, family.forward]
        backward = [family.backward, family.finish, mean.presample_back, *mean_back]
    ways = forward, [_DENSITIES[spec.distribution], *backward], forward[-2:]
    return np.array([[*map(address, way), *[0] * (_MOST_STEPS - len(way))] for way in ways])


def _rank(spec: Spec) -> tuple[Spec, int, int]:
    """After every nested model, and the ARMA orders of one model side by side."""
    return spec._replace(ar=0, ma=0), spec.ar, spec.ma


def _own_starts(spec: Spec) -> list[Floats]:
    """A model with lags in its mean has none: it takes its variance from a model without them.

    GJR climbs from GARCH's best peak. Of its own starts, only the slow drift finds higher ones.
    """
    if spec.ar or spec.ma or spec.fractional:
        return []
    starts = [_start(layout(spec), *terms) for terms in VARIANCE_STARTS[spec.family]]
    return starts[1:2] if _is_gjr(spec) else starts


def _is_gjr(spec: Spec) -> bool:
    return spec.family == GARCH and spec.gamma > 0


def _start(
    at: Layout, omega: float, alpha: float, gamma: float, beta: float, power: float = 2
) -> Floats:
    """Each kind of term is shared evenly among its lags."""
    x = np.zeros(at.size)
    x[at.omega] = omega + beta * (at.power == at.beta and at.family in (GARCH, APARCH))
    edges = (at.alpha, at.gamma, at.beta, at.power, at.shape)
    for value, first, stop in zip((alpha, gamma, beta, power), edges, edges[1:], strict=False):
        x[first:stop] = value / max(stop - first, 1)
    x[at.shape :] = _SHAPE_STARTS[at.distribution]
    return x
