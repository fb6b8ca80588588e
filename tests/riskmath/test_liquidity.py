import numpy as np
import pytest

from riskmath.liquidity import sales_to_raise, sellable, trading_cost


def test_a_trade_pays_half_the_spread_and_a_square_root_impact():
    # A quarter of a day's value: 0.2% + 2/3 x 3% x sqrt(1/4) = 1.2%.
    assert trading_cost([1e9, -1e9], 0.004, 0.03, 4e9) == pytest.approx([12e6, 12e6])
    assert trading_cost(1e9, 0.004, 0.03, np.nan) == pytest.approx(2e6)
    assert trading_cost(1e9, 0.004, 0.03, 0.0) == 1e9


def test_days_without_a_bid_do_not_count():
    assert sellable(5, 0.2, [1e9, 1e9, 1e9, np.nan], [0, 2, 9, 0]) == pytest.approx(
        [1e9, 6e8, 0, 0]
    )


@pytest.mark.parametrize(
    ("needed", "sold"), [(40, [10, 10, 20]), (160, [20, 40, 100]), (1000, [20, 40, 200])]
)
def test_the_liquid_stocks_make_up_for_those_that_cannot_be_sold(needed, sold):
    held, most = np.array([100.0, 100, 200]), np.array([20.0, 40, 900])
    assert sales_to_raise(needed, held, most) == pytest.approx(sold)
