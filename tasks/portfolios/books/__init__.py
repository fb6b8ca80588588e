"""What each portfolio holds and is worth.

entries, loading    users' holdings and trades: storing them, and refusing mistakes
accounts            the bookkeeping of one day, for many portfolios at once
own, managed        the two kinds of portfolio, taken through their days
figures             weights, leverage, stale prices, and what carries each position's risk
findings            the alerts and notes that those raise
equal_weights       the plain portfolio that each is compared with
"""
