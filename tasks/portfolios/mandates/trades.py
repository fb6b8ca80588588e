"""A proposed trade against every limit."""

from collections import Counter

import polars as pl

from schemas.settings import Settings
from tasks.portfolios.mandates.checks import check
from tasks.portfolios.mandates.holdings import Holdings
from tasks.portfolios.risk.engine import risk_engine
from tasks.portfolios.risk.what_if import Picture, WhatIf
from tasks.portfolios.roster import Member


def check_trade(outcome: WhatIf, settings: Settings, member: Member) -> pl.DataFrame:
    """The checks after the trade, each with its figure `before`."""
    panel, held, bought = outcome.panel, _amounts(outcome.before), _amounts(outcome.after)
    holdings = Holdings.stored(risk_engine(panel, settings), member, len(panel.days) - 1)
    if outcome.is_pro_forma:
        holdings = holdings.holding(held)
    bought.subtract(held)
    before = check(holdings, with_cures=False).select("rule", "subject", before="figure")
    after = check(holdings.trading(bought, outcome.after.value - outcome.before.value))
    return after.join(before, ["rule", "subject"], "left", maintain_order="left")


def _amounts(picture: Picture) -> Counter[str]:
    return Counter(dict(picture.positions.select("ticker", "value_idr").iter_rows()))
