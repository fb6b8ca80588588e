"""Joint scenarios for all stocks, and the risk of any book of long and short positions in them.

shocks       past days' standardised returns, with borrowed ones where a stock has none
standalone   what each stock alone may lose, at any confidence and horizon
joint        one evening's scenarios: the shocks, scaled by that evening's forecasts
book_risk    VaR, MVaR, ES and contributions of many books at once, and their correction
stress       replayed periods, shocks, and the move that loses a given amount
margin       loan-to-value, and the chance of a margin call
"""
