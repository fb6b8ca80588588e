"""Each day's returns, regressed across stocks on the exposures of the close before.

    r_i = market + sector(i) + sum over styles of score_i * style + specific_i

Sector returns are measured from the market's: weighted by their stocks, they sum to zero.
"""

import numpy as np

from riskmath.arrays import Flags, Floats

LARGEST_MOVE = 0.35
"""A return is cut to this in the regression, so that one wild stock does not move a factor."""
LEAST_VOLATILITY, NEW_STOCK_VOLATILITY = 0.01, 0.04
_RIDGE = 1e-9


def regression_weights(raw_styles: Floats) -> Floats:
    """sqrt(market value) / volatility: large and calm stocks say most about a factor.

    On a day on which no market value is known, all stocks are taken to be of one size.
    """
    size, volatility = raw_styles[..., 0], np.exp(raw_styles[..., 2])
    has_sizes = np.isfinite(size).any(axis=1, keepdims=True)
    root_value = np.where(has_sizes, np.exp(np.nan_to_num(size, nan=-np.inf) / 2), 1.0)
    noise = np.maximum(np.nan_to_num(volatility, nan=NEW_STOCK_VOLATILITY), LEAST_VOLATILITY)
    return np.asarray(root_value / noise)


def regress(
    returns: Floats, exposures: Floats, weights: Floats, is_sector: Flags
) -> tuple[Floats, Floats]:
    """Gives the factor returns (days by factors) and the specific returns (days by stocks).

    `exposures` is days by stocks by factors. A stock that did not trade has a NaN return and gets
    a NaN specific return. A fit leans towards each stock in it, so a specific return is divided by
    sqrt(1 - leverage), which gives it the variance that it would have had outside the fit.
    """
    weights = np.where(np.isfinite(returns), weights, 0)
    weights /= np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
    weighted = (exposures * weights[..., None]).transpose(0, 2, 1)
    sector_weights = weighted.sum(axis=2) * is_sector
    normal = weighted @ exposures + sector_weights[:, :, None] * sector_weights[:, None, :]
    inverse = np.linalg.inv(normal + _RIDGE * np.eye(len(is_sector)))
    bounded = np.clip(np.nan_to_num(returns), -LARGEST_MOVE, LARGEST_MOVE)
    factor_returns = inverse @ (weighted @ bounded[..., None])
    leverage = weights * np.einsum("dsf,dsf->ds", exposures @ inverse, exposures)
    left = returns - (exposures @ factor_returns)[..., 0]
    return factor_returns[..., 0], left / np.sqrt(np.maximum(1 - leverage, 0.1))
