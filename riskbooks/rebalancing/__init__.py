"""Managed portfolios, and one rebalance from a book to orders in lots.

managed     takes a managed portfolio through its days
decision    the steps of one rebalance, and `records` what is kept of it
universe    the stocks that may be bought
moments     their means and covariance
statement   the problem that the optimiser is given
solving     weights and lots that keep every limit
"""
