"""Forecasting models, each walked forward one traded day at a time."""
