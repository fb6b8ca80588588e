"""The correction for choosing stocks on the same past that then measures their risk.

An optimiser picks the stocks whose past looks calm together, so that past understates what
follows. Each figure is multiplied by exp(level), and the level learns from the portfolio's own
breaches by the calibrated model's rule: level += gain (breach - p).
"""

from dataclasses import replace

import numpy as np

from riskmath.arrays import Floats
from riskmath.models.calibrated.corrections import HIGHEST, LOWEST, gain
from riskmath.portfolios.risk import PortfolioRisk

FIRST_LEVEL = 0.05


def corrected_for_selection(
    risk: PortfolioRisk,
    reported_var: Floats,
    reported_mvar: Floats,
    outcomes: Floats,
    confidences: tuple[float, ...],
) -> PortfolioRisk:
    """`risk` is for the days after those reported. `outcomes` has the next day's return for all."""
    p = 1 - np.array(confidences)
    var = _corrected(risk.var, reported_var, outcomes, p)
    es = np.maximum.accumulate(risk.es * var / risk.var, axis=1)
    return replace(risk, var=var, mvar=_corrected(risk.mvar, reported_mvar, outcomes, p), es=es)


def _corrected(raw: Floats, reported: Floats, outcomes: Floats, p: Floats) -> Floats:
    figures, level = np.vstack([reported, raw]), np.full(len(p), FIRST_LEVEL)
    gains = np.array([gain(one) for one in p])
    for day, outcome in enumerate(outcomes):
        if day >= len(reported):
            figures[day] = np.maximum.accumulate(figures[day] * np.exp(level))
        if np.isfinite(outcome + figures[day, 0]):
            level = np.clip(level + gains * ((outcome < -figures[day]) - p), LOWEST, HIGHEST)
    return figures[len(reported) :]
