"""What a portfolio is exposed to, how far it strays from its benchmark, and how fast it can sell.

factor_model   the panel's factor model, and indices in its terms
active_risk    the step that stores risk by factor and tracking error
attribution    a day's return against the benchmark
depth          how much of each stock the market takes, and at what spread
liquidity      the step that stores what can be sold, and its cost
redemption     whether a fund can pay out a share of its value
"""
