from fractions import Fraction

import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st

from riskbooks.postings import rupiah_of, whole_rupiah
from tests.back_office.account import rupiah


@given(units=st.integers(-(10**6), 10**6).map(lambda n: 25 * n), cents=st.integers(1, 10**5))
@example(units=50, cents=115)
@example(units=-50, cents=115)
def test_units_times_a_decimal_price_round_as_exact_fractions_do(units, cents):
    amount, exact = units * (cents / 100), rupiah(units * Fraction(cents, 100))
    assert rupiah_of(amount) == whole_rupiah(np.array([amount]))[0] == exact
