"""The calibrated figures stay within the exchange's limits, as they were known each evening."""

from datetime import date

import numpy as np
import polars as pl
import pytest

from riskmath.factors.market import Market
from riskmath.trapped import after_halt
from schemas.exchange import DEFAULT_RULES
from tasks.alerts import raise_alerts
from tasks.forecasts.limits import limits_of
from tasks.forecasts.plan import Period
from tasks.forecasts.stocks import forecast_stocks
from tasks.scores import score_forecasts
from tests.made_up_prices import days_until, load, rows

USUAL, SPECIAL, UNKNOWN = 0.0, 1.0, None


def limits(closes, last, special=USUAL, has_bid=False):
    days = {"ticker": "ABCD", "date": days_until(last, len(closes) - 1), "has_bid": has_bid}
    prices = {"close": closes[1:], "low": closes[1:], "previous": closes[:-1]}
    frame = pl.DataFrame(days | {name: np.array(column, float) for name, column in prices.items()})
    return limits_of(frame.with_columns(special=pl.lit(special, pl.Float64)), DEFAULT_RULES)


def lowest(closes, last, special=USUAL, days=1):
    return closes[-1] * np.exp(-limits(closes, last, special).largest[-1, days - 1])


@pytest.mark.parametrize(
    ("close", "evening", "special", "price"),
    [
        (1000, "2026-11-02", USUAL, 930),
        (1000, "2026-11-02", UNKNOWN, 900),
        (1000, "2024-11-01", SPECIAL, 900),
        (1000, "2024-11-01", UNKNOWN, 750),
        (1000, "2025-03-27", USUAL, 750),  # 15% was announced on the next trading morning
        (1000, "2026-12-30", USUAL, 750),  # the end of 7% was announced in October
        (55, "2026-09-24", USUAL, 50),
        (55, "2026-09-25", USUAL, 47),
        (1001.3, "2024-11-01", USUAL, 1001.3 * 0.65),  # adjusted, so its band is unknown
    ],
)
def test_what_is_unknown_in_the_evening_widens_the_limit(close, evening, special, price):
    assert lowest([close, close], evening, special) == pytest.approx(price)


def test_the_later_days_know_when_the_rules_change():
    assert lowest([1000, 1000], "2026-12-29", days=2) == pytest.approx(700)  # 930 less 25%
    assert lowest([55, 55], "2026-08-03", days=10) == pytest.approx(50)
    assert lowest([55, 55], "2026-09-23", days=4) == pytest.approx(37)  # 50, 50, 43, 37


def test_prices_beyond_the_limit_widen_it_as_far_as_they_show_until_the_rule_changes():
    assert limits([1000, 1000, 900], "2026-11-02").passed.tolist() == [False, True]
    assert lowest([1000, 1000, 900, 1000], "2026-11-02") == pytest.approx(900)
    assert lowest([1000, 1000, 800, 1000], "2026-11-02") == 0
    assert lowest([1000, 1000, 800, 1000], "2026-10-19") == pytest.approx(930)


def test_a_close_at_the_limit_is_locked_only_without_a_bid():
    closes = [1000, 1000, 930, 865, 810]
    assert limits(closes, "2026-11-02").locked.tolist() == [False, True, True, False]
    assert limits(closes, "2026-11-02").queued.tolist() == [False, False, True, False]
    assert not limits(closes, "2026-11-02", has_bid=True).locked.any()


def wild(ticker, last, *ending):
    """Swings between Rp1,000 and Rp1,070, then the closes of `ending`."""
    closes = np.array([*[1070, 1000] * 15, *ending], float)
    return pl.DataFrame(
        {"ticker": ticker, "date": days_until(last, len(closes)), "close": closes, "volume": 1e7}
    )


def evening(run):
    forecast_stocks(run, Market(), Period(), model_names=["calibrated", "ewma"])
    score_forecasts(run)
    raise_alerts(run)


def latest(run, ticker, model="calibrated", source="latest_risk"):
    """At 99%, with losses as ordinary fractions."""
    row = run.warehouse.frame(
        f"FROM {source} WHERE ticker = '{ticker}' AND model = '{model}' AND confidence = 0.99"
    )
    losses = pl.col("var", "mvar", "es", "ten_day_var")
    return row.with_columns(-((-losses).exp() - 1)).row(0, named=True)


def test_stored_figures_are_cut_flagged_and_remade_when_the_board_becomes_known(run):
    last = "2026-12-18"
    load(run, wild("LOCK", last, 1075, 1000), wild("FREE", last, 800), wild("PAID", last, 930))
    evening(run)
    assert latest(run, "LOCK")["es"] == pytest.approx(0.10)
    assert rows(run, "SELECT message FROM alerts WHERE rule = 'beyond_price_limit'")[0][
        0
    ].startswith("FREE fell further on 2026-12-18")

    boards = "ticker,name,board\nLOCK,Lock,Utama\nFREE,Free,Utama\nPAID,Paid,Utama\n"
    load(run, boards, f"ticker,ex_date,dividend\nPAID,{last},100\n")
    evening(run)
    risk = latest(run, "LOCK")
    assert [risk["var"], risk["mvar"], risk["es"]] == pytest.approx([0.07] * 3)
    assert risk["flags"] == "new_listing,locked,at_limit" and risk["ten_day_var"] > 0.3
    assert (risk["trapped"], str(risk["trapped_since"])) == ("locked", last)
    assert latest(run, "LOCK", "ewma")["var"] > 0.15
    assert latest(run, "FREE")["es"] > 0.15 and "limit_in_doubt" in latest(run, "FREE")["flags"]
    # Its holders gained 3% on the ex-date, but its price is at the limit.
    assert "locked" in latest(run, "PAID")["flags"]
    assert any("takes longer" in note and "calibrated" in note for note in run.notes)
    assert rows(run, "SELECT DISTINCT model FROM superseded_forecasts WHERE ticker = 'LOCK'") == [
        ("calibrated",)
    ]


def test_a_halted_stocks_figure_grows_up_to_the_limit_of_the_day(run):
    days = days_until("2023-06-30", 140)
    calm = 1000 + 5.0 * (np.arange(140) % 2)
    prices = pl.DataFrame({"date": days, "close": calm, "volume": 1e7})
    halted = prices.filter(~pl.col("date").is_between(days[60], days[-2]))
    boards = "ticker,name,board\nHALT,Halt,Utama\n"
    load(run, prices.with_columns(ticker=pl.lit("OPEN"), close=2 * pl.col("close")), boards)
    load(run, halted.with_columns(ticker=pl.lit("HALT")))
    evening(run)

    def after(idle_days):
        return latest(run, "HALT", source=f"risk_on('{days[59 + idle_days]}')")

    assert after(4)["var"] == after(0)["var"] < 0.04
    assert 1 - after(12)["var"] == pytest.approx((1 - after(0)["var"]) ** 2)
    assert "12 days without a trade" in after(12)["reason"]
    under_7, under_15 = days.index(date(2023, 5, 30)) - 59, 79
    assert after(under_7)["es"] == pytest.approx(1 - 935 / 1005)
    assert 0.07 < after(under_15)["es"] <= 0.15
    assert (after(4)["trapped"], after(5)["trapped"]) == (None, "suspended")
    assert after(12)["trapped_since"] == days[60]
    assert after(4)["ten_day_var"] < after(12)["ten_day_var"] < after(under_15)["ten_day_var"]
    for idle in 4, 12, under_7:
        stored, widened = (
            -np.log1p([-after(n)["var"], -after(n)["ten_day_var"]]) for n in (0, idle)
        )
        cap = np.log(1005 / 935)
        found = [
            after_halt(stored[n], stored[0], h, idle, cap, 1005) for n, h in enumerate((1, 10))
        ]
        assert found == pytest.approx(widened)
    states = "SELECT state, observations + at_limit FROM state_backtests WHERE confidence = 0.99"
    assert dict(rows(run, states)) == {"all": 197, "new": 197, "halted": 1}
