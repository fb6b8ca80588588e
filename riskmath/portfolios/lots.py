"""From weights to whole lots, and what those cost in rupiah."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from riskmath.arrays import Floats, Integers
from riskmath.portfolios.constraints import Cap
from riskmath.portfolios.problem import Problem

STAMP_DUTY_ABOVE = 10_000_000


@dataclass(frozen=True)
class Fees:
    """Trades are lots, negative for a sale. `lot_price` is the rupiah that one lot costs.

    `market` gives the spread and impact of the rupiah traded in each stock, where they count.
    """

    buy: float
    sell: float
    stamp_duty: int
    market: Callable[[Floats], Floats] | None = None

    def charges(self, trades: Integers, lot_price: Floats) -> Integers:
        """Each trade's fee. The largest one also carries the day's stamp duty."""
        amounts = np.abs(paid(trades, lot_price))
        fees = _whole_rupiah(amounts * np.where(trades > 0, self.buy, self.sell))
        if self.market is not None:
            fees += _whole_rupiah(self.market(paid(trades, lot_price).astype(float)))
        if amounts.sum() > STAMP_DUTY_ABOVE:
            fees[amounts.argmax()] += self.stamp_duty
        return fees

    def outlay(self, trades: Integers, lot_price: Floats) -> int:
        """The cash that the trades take, fees included."""
        return int(paid(trades, lot_price).sum() + self.charges(trades, lot_price).sum())


def paid(trades: Integers, lot_price: Floats) -> Integers:
    """Whole rupiah, before fees. Negative for a sale."""
    return np.sign(trades) * _whole_rupiah(np.abs(trades) * lot_price)


def _whole_rupiah(amounts: Floats) -> Integers:
    """A half rounds up, as on a broker's note."""
    return np.floor(amounts + 0.5).astype(np.int64)


def affordable(trades: Integers, lot_price: Floats, cash: int, fees: Fees) -> Integers:
    """The trades, with the purchases cut in proportion until cash and sales pay for them."""
    if fees.outlay(trades, lot_price) <= cash or not (trades > 0).any():
        return trades
    sales, purchases = np.minimum(trades, 0), np.maximum(trades, 0)
    budget = max(cash - fees.outlay(sales, lot_price) - fees.stamp_duty, 0)
    wanted = purchases * min(budget / fees.outlay(purchases, lot_price), 1.0)
    cut = sales + np.floor(wanted).astype(np.int64)
    while fees.outlay(cut, lot_price) > cash and cut.max() > 0:  # Only by the rounding of fees.
        cut[cut.argmax()] -= 1
    for stock in np.argsort(np.floor(wanted) - wanted, kind="stable"):
        if 0 <= cut[stock] < trades[stock]:
            _add_lot_if_paid_for(cut, stock, lot_price, cash, fees)
    return np.asarray(cut)


def trades_in_lots(
    problem: Problem, weights: Floats, lot_price: Floats, value: float, cash: int, fees: Fees
) -> Integers:
    """The trades that bring the problem's holdings nearest to `weights` within its limits.

    Trades are rounded towards zero, which keeps the limits on turnover and volume. One more lot
    is sold where that would leave a cap exceeded, and bought where `cash` and every cap allow.
    An odd lot, which is less than a whole one, cannot be sold.
    """
    limits, lot_weight = problem.constraints, lot_price / value
    lots = problem.held / lot_weight
    wanted = np.maximum(weights / lot_weight - lots, -np.floor(lots + 1e-6))
    if limits.frozen is not None:
        wanted[limits.frozen] = 0
    most = np.full(len(lots), np.inf)
    if limits.max_trade is not None:
        most = np.floor(limits.max_trade / lot_weight + 1e-9)
    trades = np.clip(np.trunc(np.round(wanted, 3)), -most, most).astype(np.int64)

    caps = [cap for cap in limits.by_name(problem.held).values() if isinstance(cap, Cap)]

    def is_over_a_cap(stock: int, extra_lots: int) -> bool:
        held = (lots + trades) * lot_weight
        held[stock] += extra_lots * lot_weight[stock]
        return any(
            cap.figure(held)[subject] > cap.most[subject] + 1e-9
            for cap in caps
            if (subject := cap.subject[stock]) >= 0
        )

    for stock in np.flatnonzero((wanted < trades) & (-trades < most)).tolist():
        trades[stock] -= is_over_a_cap(stock, 0)
    trades = affordable(trades, lot_price, cash, fees)
    for stock in np.argsort(trades - wanted, kind="stable"):
        is_short = wanted[stock] - trades[stock] > 0.01 and trades[stock] < most[stock]
        if is_short and not is_over_a_cap(stock, 1):
            _add_lot_if_paid_for(trades, stock, lot_price, cash, fees)
    return trades


def _add_lot_if_paid_for(
    trades: Integers, stock: int, lot_price: Floats, cash: int, fees: Fees
) -> None:
    trades[stock] += 1
    if fees.outlay(trades, lot_price) > cash:
        trades[stock] -= 1
