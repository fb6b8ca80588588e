"""One rebalance, from the holdings at a close to orders in lots. `decision.py` has the steps.

universe    the stocks that may be bought
moments     their means and covariance; `stock_forecasts` gives a model's part in those
costs       fees, spread and market impact
statement   the problem that the optimiser is given
solving     weights and lots that keep every limit
levels      the correction of a VaR by its breaches, for a limit on it
proposals   the same for a user's own holdings, without booking anything
"""
