"""The plain alternative to optimising: equal weights, traded on the same days at the same fees."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from riskmath.arrays import Flags, Floats
from riskmath.portfolios.lots import Fees


@dataclass(frozen=True)
class Record:
    """One value a day. Turnover and cost are shares of that day's value."""

    log_return: Floats
    turnover: Floats
    cost: Floats


def equal_weight_record(returns: Floats, rebalances: Mapping[int, tuple[Flags, Fees]]) -> Record:
    """Start in cash, and at the close of each row in `rebalances` hold its stocks equally.

    `returns` are simple. Fractions of a lot are allowed, and every trade is filled.
    """
    weights = np.zeros(returns.shape[1])
    record = Record(*np.zeros((3, len(returns))))
    for day, moves in enumerate(returns):
        growth = 1 + weights @ moves
        weights = weights * (1 + moves) / growth
        if day in rebalances:
            members, fees = rebalances[day]
            trade = members / members.sum() - weights
            record.turnover[day] = -trade[trade < 0].sum()
            record.cost[day] = fees.buy * trade[trade > 0].sum() + fees.sell * record.turnover[day]
            weights = weights + trade
        record.log_return[day] = np.log(growth * (1 - record.cost[day]))
    return record
