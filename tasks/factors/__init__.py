"""Reads the factors from the warehouse, fits their models and stores the fits."""
