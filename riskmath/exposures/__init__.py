"""A factor model of the exchange: the market, sectors and styles, by cross-sectional regression.

styles        each stock's size, momentum, volatility and liquidity at each close
regression    each day's factor returns, and what they leave of each stock's return
forecast      tomorrow's covariance, and from it a portfolio's risk by factor and tracking error
attribution   a return against a benchmark, as sector allocation and stock selection
"""
