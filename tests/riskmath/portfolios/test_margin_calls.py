"""The expected values come from the rules, worked out for one account at a time in fractions."""

from fractions import Fraction
from math import ceil

import numpy as np
import pytest

from riskmath.portfolios.limits import Positions
from riskmath.portfolios.margin_calls import Levels, MarginAccounts, meeting_trades

LEVELS = Levels(0.65, 0.8, 1.35, 1.2)


def broker(held, traded):
    fees = np.ceil(np.round(abs(traded) * np.where(traded > 0, 0.0015, 0.0025), 6))
    return held.totals(fees) + 10_000 * (held.totals(abs(traded)) > 10_000_000)


def accounts_of(*accounts):
    """Each is its cash and positions: (shares, price, haircut in percent, whether it trades)."""
    owner = np.repeat(np.arange(len(accounts)), [len(held) for _, held in accounts])
    shares, price, haircut, trades = np.array([p for _, held in accounts for p in held], float).T
    value = np.bincount(owner, shares * price, len(accounts)) + [cash for cash, _ in accounts]
    lot = np.where(trades, 100 * price, np.nan)
    held = Positions(value, owner, np.arange(len(owner)), shares * price, lot)
    return MarginAccounts(held, np.zeros(len(accounts)), haircut / 100, LEVELS)


def is_called(cash, held, lots=None):
    lots = [int(each) for each in lots] if lots is not None else [0] * len(held)
    trades = [100 * count * price for count, (_, price, *_) in zip(lots, held, strict=True)]
    cash -= sum(x + ceil(abs(x) * Fraction(15 if x > 0 else 25, 10_000)) for x in trades)
    cash -= 10_000 * (sum(map(abs, trades)) > 10_000_000)
    values = [(n * price + x, h) for (n, price, h, _), x in zip(held, trades, strict=True)]
    longs = sum(value * Fraction(100 - h, 100) for value, h in values if value > 0)
    shorts = -sum(value for value, _ in values if value < 0)
    is_overlent = cash < 0 and -cash > Fraction(65, 100) * (longs - shorts)
    return is_overlent or (shorts > 0 and cash + longs < Fraction(135, 100) * shorts)


def random_account(random):
    held = [
        (
            int(random.choice([1, 1, 1, 1, -1]) * 10 ** random.uniform(2, 6)) // 50 * 50,
            int(random.choice([7, 50, 146, 715, 2040, 9025, 41_000])),
            int(random.choice([0, 10, 20, 35, 60, 100])),
            bool(random.random() < 0.9),
        )
        for _ in range(random.integers(1, 7))
    ]
    sizes = [shares * price for shares, price, *_ in held]
    return int(sum(map(abs, sizes)) * random.uniform(-0.1, 0.9)) - sum(sizes), held


def test_paying_or_selling_ends_a_call_and_a_rupiah_or_any_lot_fewer_does_not():
    random = np.random.default_rng(26)
    given = [random_account(random) for _ in range(1500)]
    accounts = accounts_of(*given)
    all_lots, owing = meeting_trades(accounts, broker)
    seen = {"ok": 0, "sold": 0, "bought back": 0, "left owing": 0}
    for at, (cash, held) in enumerate(given):
        lots, top_up = all_lots[accounts.held.owner == at], int(accounts.top_up[at])
        for count, (shares, _, _, trades) in zip(lots, held, strict=True):
            assert count * shares <= 0 and abs(count) <= abs(shares) // 100 * trades
        assert is_called(cash, held) == (top_up > 0)
        assert not is_called(cash + top_up, held)
        assert not is_called(cash + int(owing[at]), held, lots)
        if not top_up:
            seen["ok"] += 1
            assert not lots.any()
            continue
        assert is_called(cash + top_up - 1, held)
        if owing[at]:
            seen["left owing"] += 1
            assert is_called(cash + int(owing[at]) - 1, held, lots)
            assert is_called(cash, held, [-int(n / 100) * trades for n, _, _, trades in held])
            continue
        seen["bought back" if (lots > 0).any() else "sold"] += 1
        for row in np.flatnonzero(lots):
            assert is_called(cash, held, lots - np.sign(lots) * (np.arange(len(lots)) == row))
    assert min(seen.values()) > 100


def test_a_sale_is_the_closed_form_and_takes_the_largest_haircut_first():
    accounts = accounts_of((-700_000_000, [(800_000, 1000, 10, True), (400_000, 1000, 50, True)]))
    gap = 700e6 - 0.65 * (720e6 + 200e6)
    lots = ceil((gap + 10_000) / (1 - 0.0025 - 0.65 * 0.5) / 100_000)
    assert accounts.top_up.tolist() == [gap]
    assert meeting_trades(accounts, broker)[0].tolist() == [0, -lots]


@pytest.mark.parametrize(
    ("cash", "shares", "state"),
    [
        (-650_000, 1000, (False, False)),
        (-650_001, 1000, (True, False)),
        (-799_999, 1000, (True, False)),
        (-800_000, 1000, (True, True)),
        (1_350_000, -1000, (False, False)),
        (1_200_000, -1000, (True, False)),
        (1_199_999, -1000, (True, True)),
        (-1, 0, (True, True)),
    ],
)
def test_a_call_comes_beyond_its_level_and_a_forced_sale_at_the_next(cash, shares, state):
    accounts = accounts_of((cash, [(shares, 1000, 0, True)]))
    assert (accounts.top_up[0] > 0, accounts.is_past_forced_level[0]) == state
