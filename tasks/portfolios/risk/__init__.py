"""Every portfolio's risk, from one set of joint scenarios a day.

stock_records   each stock's returns, shocks and calibrated forecasts, on the panel's days
engine          a day's scenarios and replayed history, for any stocks
daily_books     exposures as one sparse matrix a day
levels          the correction that each portfolio has learnt from its breaches
measuring       VaR, MVaR, ES, horizons and contributions
margin          loan-to-value and margin calls
stress          replayed periods and shocks
backtests       how the stored figures have held
storing         the step that writes all these
what_if         the same figures before and after a trade
"""

REVISION = 1
"""Raise it with any change of the figures, so that stored history is worked out again."""
