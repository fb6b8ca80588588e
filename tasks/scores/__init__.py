"""Scores the stored forecasts: `backtests`, `ten_day_backtests` and `latest_risk`."""

from tasks.scores.scoring import score_forecasts

__all__ = ["score_forecasts"]
