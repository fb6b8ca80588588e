"""Standard errors of a fit: from the Hessian, and Bollerslev and Wooldridge's sandwich."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import null_space

from riskmath.arrays import Floats
from riskmath.kernel.bounds import constraints
from riskmath.kernel.coordinates import restore_units, to_parameters
from riskmath.kernel.ladder import steps_of
from riskmath.kernel.layout import (
    APARCH,
    EGARCH,
    LOWER,
    PERSISTENCE,
    RESIDUAL,
    UNITS,
    UPPER,
    VARIANCE,
    Layout,
    Spec,
    layout,
)
from riskmath.kernel.plain import log_densities
from riskmath.kernel.quadratic import MAX_PERSISTENCE
from riskmath.kernel.steps import BOTH_WAYS, run


def standard_errors(spec: Spec, state: Floats, loaded: Floats, n: int) -> tuple[Floats, Floats]:
    """Hessian and sandwich errors, on the input's scale. `loaded` is the fit's workspace.

    A maximum on a bound need not be a peak in every direction. The errors are then those given
    that bound: NaN for a parameter that it fixes, and for all if the rest are not identified.
    """
    at = layout(spec)
    x = state[UNITS + at.delta :][: at.size]

    def parameters(point: Floats) -> Floats:
        p = np.empty(at.size)
        to_parameters(at, point, p)
        return p

    def in_units(p: Floats) -> Floats:
        restore_units(at, state[UNITS:], p)
        return p

    p = parameters(x)
    information, scores = _derivatives(spec, p, loaded.copy(), n)
    to_units = _slopes(in_units, p, 1e-6 * np.eye(at.size)).T
    along_the_bounds = _slopes(parameters, x, 1e-6 * _free_directions(at, x)).T
    for moves in (np.eye(at.size), along_the_bounds):
        curvature = moves.T @ information @ moves
        if np.isfinite(curvature).all() and np.linalg.eigvalsh(curvature)[0] > 0:
            covariance = to_units @ moves @ np.linalg.solve(curvature, moves.T)
            hessian = np.sqrt(np.abs(np.diag(covariance @ to_units.T)))
            is_free = np.where(np.abs(moves).max(axis=1) < 1e-6, np.nan, 1.0)
            return hessian * is_free, np.linalg.norm(covariance @ scores, axis=1) * is_free
    return np.full(at.size, np.nan), np.full(at.size, np.nan)


@np.errstate(all="ignore")  # a step over a bound can make a variance negative
def _derivatives(spec: Spec, p: Floats, work: Floats, n: int) -> tuple[Floats, Floats]:
    """Minus the Hessian, and each day's scores."""
    at, steps = layout(spec), steps_of(spec)
    bumps = 1e-5 * np.maximum(np.abs(p), 1e-2)
    if at.family != EGARCH:
        bumps[at.omega] = min(bumps[at.omega], p[at.omega] / 2)
    if at.kinked:  # the curvature is infinite at a kink, so take it across many
        bumps[: at.omega] = 0.25 / np.sqrt(n)

    def gradient_and_densities(point: Floats) -> Floats:
        gradient = np.empty(at.size)
        run(steps, BOTH_WAYS, at, point, work, n, gradient)
        densities = log_densities(spec, point, work[RESIDUAL, :n], work[VARIANCE, :n])
        return np.concatenate([gradient, densities])

    hessian, scores = np.hsplit(_slopes(gradient_and_densities, p, np.diag(bumps)), [at.size])
    if at.kinked:
        hessian[at.omega :, : at.omega] = hessian[: at.omega, at.omega :].T
    return -(hessian + hessian.T) / 2, scores


def _free_directions(at: Layout, x: Floats) -> Floats:
    """Rows that span the moves of the coordinates which keep the fit on the bounds it is on."""
    limits = constraints(at)
    is_free = np.minimum(x - limits[LOWER], limits[UPPER] - x) > 1e-9
    if at.family == APARCH:  # without its alpha, a gamma does nothing
        is_free[at.gamma : at.beta] &= is_free[at.alpha : at.gamma]
    free = np.eye(at.size)[:, is_free]
    if limits[PERSISTENCE] @ x > MAX_PERSISTENCE - 1e-9:
        free = free @ null_space(limits[None, PERSISTENCE] @ free)
    return np.asarray(free.T)


def _slopes(function: Callable[[Floats], Floats], point: Floats, bumps: Floats) -> Floats:
    """By central differences, a row for each of the bumps."""
    rises = [function(point + bump) - function(point - bump) for bump in bumps]
    return np.asarray(rises / (2 * np.linalg.norm(bumps, axis=1, keepdims=True)))
