"""The headline model: three forecasts blended, then corrected by the blend's own breaches."""

from riskmath.models.calibrated.model import Calibrated

__all__ = ["Calibrated"]
