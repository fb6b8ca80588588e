"""Works out prices, returns, factors and corporate actions from the stored quotes."""

from tasks.returns.update import update_returns

__all__ = ["update_returns"]
