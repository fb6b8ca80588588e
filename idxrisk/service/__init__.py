"""`idxrisk serve`: the processes that keep a home up to date, unattended."""
