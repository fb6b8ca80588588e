from dataclasses import replace

import numpy as np
import pytest

from riskmath.bonds.curve import Curve
from riskmath.bonds.pricing import Bond
from riskmath.bonds.yield_risk import BondHistory, YieldModel

DAYS = np.busday_offset("2018-01-01", np.arange(1500))
BOND = Bond(0.07, np.datetime64("2040-06-15"), 2)
CONFIDENCES = (0.95, 0.99)
NO_CURVE = Curve.from_points(DAYS[:0], np.empty(0), np.empty(0))
UNPRICED = BondHistory(BOND, DAYS[:0], np.empty(0))


def walk(seed, points):
    return np.cumsum(np.random.default_rng(seed).standard_t(4, len(DAYS)) * points * 1e-4 / 2**0.5)


LEVEL = 0.07 + walk(1, 3)


def priced(points, bond=BOND, seed=2):
    return BondHistory(bond, DAYS, LEVEL + walk(seed, points))


def model(curve=None, **histories):
    curve = curve or Curve.from_points(DAYS, np.full(len(DAYS), 10.0), LEVEL)
    market = np.random.default_rng(3).normal(0, 0.01, len(DAYS))
    return YieldModel(DAYS, np.busday_offset(DAYS, 1), market, curve, histories)


def var(made, code):
    return made.record(code, CONFIDENCES).figures[:, 1]


@pytest.mark.parametrize("curve", [None, NO_CURVE])
def test_the_var_is_breached_about_as_often_as_it_promises(curve):
    record = model(curve, a=priced(4)).record("a", CONFIDENCES)
    often, seldom = (record.log_returns[1:, None] < -record.figures[:-1, 1]).mean(axis=0)
    assert 0.035 < often < 0.075
    assert 0.003 < seldom < 0.017


def test_at_a_steady_yield_the_return_is_the_interest_even_on_a_coupon_date():
    steady = BondHistory(BOND, DAYS, np.full(len(DAYS), 0.07))
    returns = model(NO_CURVE, a=steady).record("a", CONFIDENCES).log_returns
    interest = 2 * np.log(1.035) * np.diff(DAYS).astype(float) / 365
    # A coupon that is paid on a Saturday earns nothing until Monday, which is 1.3e-5 less.
    assert returns[1:] == pytest.approx(interest, abs=1.5e-5)


def test_a_bond_without_prices_takes_the_risk_of_those_near_its_maturity():
    short = replace(BOND, maturity=np.datetime64("2024-06-15"))
    made = model(
        wild=priced(10), calm=priced(1, short), long=UNPRICED, short=replace(UNPRICED, bond=short)
    )
    assert np.median(var(made, "long") / var(made, "wild")) == pytest.approx(1, abs=0.2)
    assert np.median(var(made, "short") / var(made, "calm")) == pytest.approx(1, abs=0.2)


def test_bonds_without_any_data_move_together_and_a_little_with_stocks():
    made = model(NO_CURVE, a=UNPRICED, b=UNPRICED)
    shocks = [made.record(code, CONFIDENCES).shocks for code in "ab"]
    assert np.corrcoef(shocks)[0, 1] == pytest.approx(0.75, abs=0.06)
    assert 0.05 < np.corrcoef(shocks[0], made.market)[0, 1] < 0.25


@pytest.mark.parametrize("curve", [None, NO_CURVE])
def test_no_figure_is_zero_or_out_of_order(curve):
    maturing = Bond(0.09, DAYS[700], 12)
    histories = {
        "unpriced": UNPRICED,
        "stuck": BondHistory(BOND, DAYS, np.full(len(DAYS), 0.07)),
        "maturing": BondHistory(maturing, DAYS[:700:7], LEVEL[:700:7]),
    }
    for code in histories:
        record = model(curve, **histories).record(code, CONFIDENCES)
        _, at_risk, _, shortfall, ten_day_var, ten_day_es = record.figures.swapaxes(0, 1)
        assert (record.figures > 0).all()
        assert (at_risk < shortfall).all() and (ten_day_var < ten_day_es).all()
        assert (np.diff(at_risk) > 0).all()
        assert np.isfinite(record.shocks).all()


def test_no_figure_uses_a_later_day():
    late = BondHistory(BOND, DAYS[800::3], LEVEL[800::3] + 0.01)
    whole = model(a=priced(4), late=late)
    early = replace(
        whole,
        days=DAYS[:790],
        next_days=whole.next_days[:790],
        market=whole.market[:790],
        curve=Curve(DAYS[:790], whole.curve.tenors, whole.curve.yields[:790]),
        histories={"a": BondHistory(BOND, DAYS[:790], priced(4).yields[:790]), "late": UNPRICED},
    )
    for code in ("a", "late"):
        known, later = (each.record(code, CONFIDENCES) for each in (early, whole))
        for name, values in vars(known).items():
            np.testing.assert_array_equal(values, getattr(later, name)[:790])
    assert abs(whole.record("late", CONFIDENCES).log_returns[800]) < 0.02
