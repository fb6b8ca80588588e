"""Standard errors of a fit: from the Hessian, and Bollerslev and Wooldridge's sandwich."""

import numpy as np

from riskmath.arrays import Flags, Floats
from riskmath.kernel.coordinates import MAX_D, MAX_NU, MAX_PERSISTENCE, MAX_SKEW, MIN_NU, MIN_OMEGA
from riskmath.kernel.layout import RESIDUAL, UNITS, VARIANCE, Layout, Spec, layout
from riskmath.kernel.likelihood import loglikelihood
from riskmath.kernel.plain import log_densities


def standard_errors(
    spec: Spec, estimates: Floats, state: Floats, loaded: Floats, n: int
) -> tuple[Floats, Floats]:
    """Hessian and sandwich errors, on the input's scale. `loaded` is the fit's workspace.

    A maximum on a bound need not be a peak in every direction. Then the parameters on a bound are
    held fixed and get NaN, as all do if the rest are still not identified.
    """
    at = layout(spec)
    units = np.ones(at.size)
    units[0], units[at.omega] = state[UNITS], state[UNITS] ** 2
    units[1 : at.delta] = state[UNITS] / state[UNITS + 1 : UNITS + at.delta]
    p = estimates / units
    information, scores = _derivatives(spec, p, loaded.copy(), n)
    errors = np.full((2, at.size), np.nan)
    for free in (np.ones(at.size, dtype=bool), ~_on_a_bound(at, p)):
        block = information[np.ix_(free, free)]
        if np.isfinite(block).all() and np.linalg.eigvalsh(block)[0] > 0:
            covariance = np.linalg.inv(block)
            errors[0, free] = np.sqrt(np.diag(covariance))
            errors[1, free] = np.linalg.norm(covariance @ scores[free], axis=1)
            break
    return errors[0] * units, errors[1] * units


def _derivatives(spec: Spec, p: Floats, work: Floats, n: int) -> tuple[Floats, Floats]:
    """Minus the Hessian and each day's scores, by central differences of exact lower terms."""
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


def _on_a_bound(at: Layout, p: Floats) -> Flags:
    alpha, gamma, beta = p[at.alpha : at.gamma], p[at.gamma : at.beta], p[at.beta : at.shape]
    nu, skew = p[at.shape : at.shape + 1], p[at.shape + 1 :]
    room = np.ones(at.size)
    room[at.d : at.ar] = MAX_D - np.abs(p[at.d : at.ar])
    room[at.omega] = p[at.omega] - MIN_OMEGA
    room[at.alpha : at.shape] = [*alpha, *(alpha[: len(gamma)] + gamma), *beta]
    room[at.shape :] = [*np.minimum(nu - MIN_NU, MAX_NU - nu), *(MAX_SKEW - np.abs(skew))]
    if alpha.sum() + gamma.sum() / 2 + beta.sum() > MAX_PERSISTENCE - 1e-9:
        room[at.alpha + np.argmax(p[at.alpha : at.shape])] = 0.0
    return room < 1e-9
