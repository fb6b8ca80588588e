"""Scores the stored forecasts: the tables of backtests, and `latest_risk`."""

from tasks.scores.scoring import score_forecasts

__all__ = ["score_forecasts"]
