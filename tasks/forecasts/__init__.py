"""The walk-forward forecasts of every stock: which are missing, fitting them, storing them."""
