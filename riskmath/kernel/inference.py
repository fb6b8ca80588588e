"""Standard errors of a fit: from the Hessian, and Bollerslev and Wooldridge's sandwich."""

import numpy as np
from scipy.linalg import null_space

from riskmath.arrays import Floats
from riskmath.kernel.coordinates import LOWER, MAX_PERSISTENCE, PERSISTENCE, UPPER, constraints
from riskmath.kernel.estimation import estimates
from riskmath.kernel.layout import RESIDUAL, UNITS, VARIANCE, Spec, layout
from riskmath.kernel.likelihood import loglikelihood
from riskmath.kernel.plain import log_densities


def standard_errors(spec: Spec, state: Floats, loaded: Floats, n: int) -> tuple[Floats, Floats]:
    """Hessian and sandwich errors, on the input's scale. `loaded` is the fit's workspace.

    A maximum on a bound need not be a peak in every direction. The errors are then those given
    that bound: NaN for a parameter that it fixes, and for all if the rest are not identified.
    """
    at = layout(spec)
    units = np.ones(at.size)
    units[0], units[at.omega] = state[UNITS], state[UNITS] ** 2
    units[1 : at.delta] = state[UNITS] / state[UNITS + 1 : UNITS + at.delta]
    information, scores = _derivatives(spec, estimates(spec, state) / units, loaded.copy(), n)
    for moves in (np.eye(at.size), _along_the_bounds(spec, state, units)):
        curvature = moves.T @ information @ moves
        if np.isfinite(curvature).all() and np.linalg.eigvalsh(curvature)[0] > 0:
            covariance = moves @ np.linalg.solve(curvature, moves.T)
            units[np.abs(moves).max(axis=1) < 1e-6] = np.nan
            hessian = np.sqrt(np.abs(np.diag(covariance)))
            return hessian * units, np.linalg.norm(covariance @ scores, axis=1) * units
    return np.full(at.size, np.nan), np.full(at.size, np.nan)


def _derivatives(spec: Spec, p: Floats, work: Floats, n: int) -> tuple[Floats, Floats]:
    """Minus the Hessian and each day's scores, by central differences."""
    at = layout(spec)
    steps = 1e-5 * np.maximum(np.abs(p), 1e-2)
    steps[at.omega] = min(steps[at.omega], p[at.omega] / 2)

    def gradient_and_densities(point: Floats) -> Floats:
        gradient = np.empty(at.size)
        loglikelihood(at, point, work, n, gradient)
        with np.errstate(invalid="ignore"):  # a step over a bound can make a variance negative
            densities = log_densities(spec, point, work[RESIDUAL, :n], work[VARIANCE, :n])
        return np.concatenate([gradient, densities])

    rises = [gradient_and_densities(p + s) - gradient_and_densities(p - s) for s in np.diag(steps)]
    hessian, scores = np.hsplit(np.array(rises) / (2 * steps[:, None]), [at.size])
    return -(hessian + hessian.T) / 2, scores


def _along_the_bounds(spec: Spec, state: Floats, units: Floats) -> Floats:
    """Columns that span the moves of the parameters which keep the fit on the bounds it is on."""
    at = layout(spec)
    first, limits = UNITS + at.delta, constraints(at)
    x = state[first : first + at.size]
    room = np.minimum(x - limits[LOWER], limits[UPPER] - x)
    free = np.eye(at.size)[:, room > 1e-9]
    if limits[PERSISTENCE] @ x > MAX_PERSISTENCE - 1e-9:
        free = free @ null_space(limits[None, PERSISTENCE] @ free)
    bumps = np.zeros((free.shape[1], len(state)))
    bumps[:, first : first + at.size] = 1e-6 * free.T
    rises = [estimates(spec, state + bump) - estimates(spec, state - bump) for bump in bumps]
    return np.asarray(np.transpose(rises / units) / 2e-6)
