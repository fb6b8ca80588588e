"""Loads what `riskbooks` needs, and stores what it gives. `update.py` has the steps in order."""
