"""How well a series of forecasts held, judged by its outcomes."""

from riskmath.backtests.one_series import Backtest, backtest

__all__ = ["Backtest", "backtest"]
