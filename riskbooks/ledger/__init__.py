"""From users' entries and the market's events to postings, and from postings to each day's close.

opening         where a stored ledger goes on from
log             what each entry of a log posts
statements      what a custodian's statement posts, and the breaks that it shows
journal         takes users' own accounts through their entries
balances        adds postings up to positions, cash, values and returns
equal_weights   the plain portfolio that each one is compared with
"""
