"""How well a series of forecasts held, judged by its outcomes."""

from riskmath.backtests.scores import Backtest, backtest

__all__ = ["Backtest", "backtest"]
