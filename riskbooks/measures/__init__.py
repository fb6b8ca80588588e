"""The figures of a book. Each file has a `Measure` or two, which `riskbooks/evening.py` lists."""
