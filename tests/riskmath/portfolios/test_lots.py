import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from riskmath.portfolios.constraints import Constraints
from riskmath.portfolios.lots import Fees, affordable, trades_in_lots
from riskmath.portfolios.problem import Problem

RETAIL = Fees(buy=0.0015, sell=0.0025, stamp_duty=10_000)
seeds = st.integers(0, 2**32 - 1)


def test_fees_are_the_usual_retail_ones_with_stamp_duty_above_ten_million():
    lot_price = np.array([1_000_000.0, 400_000.0])
    assert RETAIL.charges(np.array([6, -10]), lot_price).tolist() == [9_000, 10_000]
    assert RETAIL.charges(np.array([7, -10]), lot_price).tolist() == [20_500, 10_000]


@given(seeds, st.integers(0, 10**8))
def test_purchases_are_cut_until_they_are_paid_for_and_no_further(seed, cash):
    random = np.random.default_rng(seed)
    lot_price, wanted = random.uniform(5e3, 3e6, 6), random.integers(-10, 40, 6)
    trades = affordable(wanted, lot_price, cash, RETAIL)
    left = cash - RETAIL.outlay(trades, lot_price)
    assert left >= 0
    assert (np.minimum(wanted, 0) <= trades).all() and (trades <= wanted).all()
    assert (trades == wanted).all() or left < 1.01 * lot_price[trades < wanted].sum() + 10_000


@given(seeds, st.sampled_from([10**7, 10**9, 10**12]))
def test_lots_keep_within_cash_caps_and_volume_and_near_the_weights(seed, capital):
    random = np.random.default_rng(seed)
    lot_price = 100.0 * random.integers(50, 10_000, 8)
    lots = (capital * random.dirichlet(np.ones(8)) // lot_price).astype(int)
    cash, held = int(capital - lots @ lot_price), lots * lot_price / capital
    weights = np.append(random.dirichlet(np.full(7, 5.0)), 0)
    sectors = np.array(list("abababab"), dtype=object)
    limits = Constraints(
        max_weight=weights.max(),
        max_sector_weight=max(weights[::2].sum(), weights[1::2].sum()),
        max_trade=abs(weights - held) + lot_price / capital,
        sectors=sectors,
    )
    problem = Problem(np.zeros(8), np.eye(8), held, constraints=limits)
    trades = trades_in_lots(problem, weights, lot_price, capital, cash, RETAIL)
    after = (lots + trades) * lot_price / capital
    assert RETAIL.outlay(trades, lot_price) <= cash
    assert after.min() >= 0 and after[-1] == 0
    assert after.max() <= limits.max_weight + 1e-8
    assert max(after[::2].sum(), after[1::2].sum()) <= limits.max_sector_weight + 1e-8
    assert (abs(after - held) <= limits.max_trade + 1e-8).all()
    assert abs(after - weights).max() < 0.005 + 4 * lot_price.max() / capital
