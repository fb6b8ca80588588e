"""A portfolio's limits. One definition of each serves the evening, what-if and the optimiser.

holdings      the positions that are judged, before and after a day's trades
stock_lists   named lists of stocks, and the companies' sizes
limit         what every limit offers, and the limits on amounts held
losses        the limits on VaR, expected shortfall and drawdown
tracking      the limit on tracking error
rules         each setting of `Limits`, as one of those
checks        holdings against all their limits
evening       each day's checks and the history of a breach, which `breach_alerts` reports
trades        the checks after a proposed trade
"""
