"""Portfolios from day to day. `update.py` has the steps, in order: load, value, measure, store."""
