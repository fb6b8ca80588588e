"""A warrant, which the exchange lists under its stock's code and -W."""

import re
from collections.abc import Sequence

from riskbooks.instruments.instrument import Instrument
from riskbooks.market import Market


class Warrant(Instrument):
    kind = "warrant"

    def recognises(self, market: Market, ticker: str) -> bool:
        return bool(re.fullmatch(r"[A-Z]{4}-W\d?", ticker))

    def issuers(self, market: Market, tickers: Sequence[str]) -> list[str | None]:
        return list(tickers)
