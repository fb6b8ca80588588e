"""Money in a bank's time deposit, or in a foreign currency."""

from riskbooks.instruments.instrument import Unquoted


class Deposit(Unquoted):
    kind = "deposit"
    price_ages = False
