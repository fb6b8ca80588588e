"""Portfolios from day to day. `update.py` has the steps; the rest, in the order of use:

roster, upkeep                 which portfolios there are, and which days each one needs
panel                          prices, corporate actions and returns on one calendar
holdings                       users' own files
digests                        the first day whose prices have changed
ledger, book                   valuing and trading, one day at a time
decision, universe, moments    one rebalance
monitoring, scoring, limits    risk, benchmarks and backtests, alerts
store                          writing, and keeping what was replaced
"""
