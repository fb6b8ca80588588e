import datetime as dt

import numpy as np
import polars as pl
import pytest
import QuantLib as ql  # noqa: N813
from hypothesis import example, given, settings
from hypothesis import strategies as st

from riskmath.bonds.curve import Curve, carried_yields
from riskmath.bonds.pricing import PAYMENTS_A_YEAR, Bond


def dates(*days):
    return np.array(days, "M8[D]")


@pytest.mark.parametrize(
    ("coupon", "maturity", "payments", "percent", "clean", "accrued", "duration"),
    [
        (6.625, "2034-02-15", 2, 6.5624, 100.4511, 3.04246, 7.045),
        (6.875, "2049-12-15", 2, 6.9175, 99.4803, 0.88286, 11.879),
        (6.1, "2029-07-15", 12, 6.4401, 98.4383, 0.26237, 4.610),
    ],
    ids=["FR0100", "PBS038", "ORI023T6"],
)
def test_the_reference_values_hold(coupon, maturity, payments, percent, clean, accrued, duration):
    bond, day = Bond(coupon / 100, np.datetime64(maturity), payments), dates("2024-01-31")
    assert 100 * bond.clean_price(day, percent / 100) == pytest.approx(clean, abs=1e-3)
    assert 100 * bond.accrued(day) == pytest.approx(accrued, abs=5e-6)
    assert bond.modified_duration(day, percent / 100) == pytest.approx(duration, abs=5e-4)
    assert 100 * bond.yield_at(day, clean / 100) == pytest.approx(percent, abs=1e-4)


def test_every_published_price_follows_from_its_yield(data):
    terms, prices = (
        pl.read_csv(data / "bonds" / name, try_parse_dates=True)
        for name in ("terms.csv", "prices.csv")
    )
    errors = []
    for code, _, coupon, maturity, payments in terms.rows():
        bond, own = (
            Bond(coupon / 100, np.datetime64(maturity), payments),
            prices.filter(series=code),
        )
        clean = bond.clean_price(own["date"].to_numpy(), own["yield"].to_numpy() / 100)
        errors += list(100 * clean - own["price"].to_numpy())
    assert len(errors) == prices.height
    assert np.abs(errors).max() < 0.001


@settings(max_examples=300)
@given(
    day=st.dates(dt.date(2015, 1, 1), dt.date(2035, 1, 1)),
    days_left=st.integers(1, 40 * 365),
    coupon=st.integers(0, 1500).map(lambda points: points / 1e4),
    rate=st.integers(-100, 3000).map(lambda points: points / 1e4),
    payments=st.sampled_from(PAYMENTS_A_YEAR),
)
@example(day=dt.date(2024, 2, 29), days_left=549, coupon=0.07, rate=0.06, payments=2)
@example(day=dt.date(2024, 2, 15), days_left=366, coupon=0.07, rate=0.0, payments=2)
def test_quantlib_agrees(day, days_left, coupon, rate, payments):
    maturity = day + dt.timedelta(days_left)
    today, end = ql.Date.from_date(day), ql.Date.from_date(maturity)
    schedule = ql.MakeSchedule(
        today - 800, end, ql.Period(12 // payments, ql.Months), backwards=True
    )
    count = ql.ActualActual(ql.ActualActual.ISMA)
    peer = ql.FixedRateBond(0, 100, schedule, [coupon], count, ql.Unadjusted)
    interest = ql.InterestRate(rate, count, ql.Compounded, payments)
    clean = ql.BondFunctions.cleanPrice(peer, interest, today) / 100

    bond, days = Bond(coupon, np.datetime64(maturity), payments), dates(day)
    assert bond.clean_price(days, rate) == pytest.approx(clean, abs=1e-10)
    assert bond.accrued(days) == pytest.approx(peer.accruedAmount(today) / 100, abs=1e-12)
    assert bond.modified_duration(days, rate) == pytest.approx(
        ql.BondFunctions.duration(peer, interest, ql.Duration.Modified, today), abs=1e-6
    )
    assert bond.yield_at(days, clean) == pytest.approx(rate, abs=1e-8)
    assert bond.coupon_dates(days[0]).tolist() == [d.to_date() for d in schedule if d > today]


def test_from_maturity_on_a_bond_is_worth_par_and_has_no_yield():
    bond, days = Bond(0.07, np.datetime64("2024-06-15"), 2), dates("2024-06-15", "2026-01-02")
    assert bond.dirty_price(days, 0.09).tolist() == [1, 1]
    assert bond.accrued(days).tolist() == bond.modified_duration(days, 0.09).tolist() == [0, 0]
    assert np.isnan(bond.yield_at(days, 1.0)).all()
    assert not len(bond.coupon_dates(days[0]))


def test_the_last_yield_moves_with_the_curve_at_the_bonds_maturity():
    """On the last day the bond has three years left, half way between the two tenors."""
    days = dates("2024-12-30", "2024-12-31", "2025-01-01", "2025-01-02")
    curve = Curve.from_points(
        days[[1, 1, 3, 3]], np.array([1.0, 5, 1, 5]), np.array([0.06, 0.07, 0.061, 0.073])
    )
    bond = Bond(0.07, np.datetime64("2028-01-02"), 2)
    carried = carried_yields(bond, curve, days[1:2], np.array([0.08]), days)
    assert carried == pytest.approx([np.nan, 0.08, 0.08, 0.082], nan_ok=True)
