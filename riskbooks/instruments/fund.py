"""Units of a mutual fund, which may be fractions."""

from riskbooks.instruments.instrument import Instrument


class Fund(Instrument):
    kind = "fund"
