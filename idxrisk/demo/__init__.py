"""A simulated market, on which the real pipeline can be tried without any data."""
