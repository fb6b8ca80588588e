"""A portfolio's limits. One definition of each serves the evening, what-if and the optimiser.

limit    what every limit offers: a figure, a constraint for the optimiser, and a cure
rules    each setting of `Limits`, as such limits
checks   a book against all its limits, and the history of each breach
"""
