"""Users' own books: snapshots of holdings and logs of trades, for one portfolio or thousands."""
