"""The headline model: a blend of forecasts, scaled by the stock's state and its own breaches."""

from riskmath.models.calibrated.model import Calibrated
from riskmath.models.calibrated.series import calibrated_series

__all__ = ["Calibrated", "calibrated_series"]
