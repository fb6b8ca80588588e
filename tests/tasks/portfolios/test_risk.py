from math import expm1

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from marketfiles.reading import ReadOptions
from riskbooks.measures.contributions import SHARES
from riskbooks.measures.risk import RISK
from riskbooks.measures.stress import STRESS
from riskbooks.what_if import what_if
from riskmath.factors.market import Market
from schemas.errors import InputError
from tasks.forecasts.plan import Period
from tasks.forecasts.stocks import forecast_stocks
from tasks.portfolios.books import newest_book
from tasks.portfolios.update import add_holdings
from tests.portfolio_desk import CLOSES, DAYS, DECEMBER, JANUARY, MARKET, changed, quotes

LAST = DAYS[-1]
TABLES = (
    "portfolio_history",
    "portfolio_horizons",
    "portfolio_contributions",
    "portfolio_stress",
    "portfolio_margin",
    "portfolio_backtests",
    "portfolio_horizon_backtests",
)


def hold(desk, day, as_of=None, **accounts):
    rows = [
        (name, day, ticker, int(shares))
        for name, held in accounts.items()
        for ticker, shares in held.items()
    ]
    table = pl.DataFrame(rows, ["portfolio", "date", "ticker", "shares"], orient="row")
    loaded = add_holdings(desk.run(as_of), None, desk.write("own.csv", table), ReadOptions())
    assert not loaded.refusals


def forecast(desk, first):
    forecast_stocks(desk.run(), Market(), Period(first), model_names=["calibrated"])


def newest(desk, table, name, **equal):
    rows = desk.warehouse.frame(f"FROM {table} WHERE as_of = $day ORDER BY ALL", day=LAST)
    if "confidence" in rows.columns:
        rows = rows.with_columns(pl.col("confidence").cast(pl.Float64))
    return rows.filter(portfolio=name, **equal)


def proposed(desk, name, **lots):
    settings = desk.run().settings
    return what_if(newest_book(desk.warehouse, settings, name), lots)


def test_one_stock_has_its_own_figures_and_every_horizon_has_its_outcome(desk):
    hold(desk, DECEMBER, one={"AAAA": 10**6})
    forecast(desk, DECEMBER)
    for table, days in (("var_history", 1), ("ten_day_history", 10)):
        pairs = desk.warehouse.frame(
            "SELECT own.var, own.es, own.realized_return, stock.var, stock.es, "
            f"stock.realized_return FROM portfolio_horizons AS own JOIN {table} AS stock "
            f"USING (as_of, confidence) WHERE ticker = 'AAAA' AND horizon_days = {days}"
        ).to_numpy()
        assert len(pairs) == 2 * (len(DAYS) - DAYS.index(DECEMBER))
        assert pairs[:, :3] == pytest.approx(pairs[:, 3:], abs=1e-8, nan_ok=True)
    last = newest(desk, "portfolio_history", "one", confidence=0.99).row(0, named=True)
    assert last["var_idr"] == pytest.approx(-(10**6) * CLOSES[-1, 0] * expm1(-last["var"]))

    outcomes = len(DAYS) - DAYS.index(DECEMBER) - 1
    scored = (
        "SELECT observations, breaches, qps FROM {} WHERE measure = 'var' AND confidence = 0.95"
    )
    [backtest] = desk.rows(scored.format("portfolio_backtests"))
    breaches = (
        "SELECT count_if(breach) FROM var_history WHERE ticker = 'AAAA' AND confidence = 0.95"
    )
    assert backtest[:2] == (outcomes, desk.value(breaches))
    rolling = desk.rows(scored.format("portfolio_qps_history") + " ORDER BY as_of")
    assert rolling[-1] == pytest.approx(backtest)
    periods = "SELECT DISTINCT horizon_days, observations FROM portfolio_horizon_backtests"
    assert sorted(desk.rows(periods)) == [(days, outcomes // days) for days in (5, 10, 20)]


@pytest.mark.long
def test_figures_depend_neither_on_earlier_runs_nor_on_other_accounts_nor_on_later_prices(desk):
    book = {"AAAA": 9000, "BBBB": -2000, "EEEE": 7000, "IDR": -(10**7)}
    fall = {name: pl.col(name) * 0.85 for name in ("close", "previous")}
    prices = changed(quotes(), "AAAA", DAYS[-5], LAST, **fall)
    prices = changed(prices, "AAAA", DAYS[-5], previous=pl.col("previous") / 0.85)
    desk.load(prices.filter(pl.col("date") <= DAYS[-6]), "corrected.csv")
    hold(desk, DAYS[-12], DAYS[-6], daily=book)
    early = desk.rows("SELECT as_of, var_idr FROM portfolio_history ORDER BY ALL")
    desk.load(prices, "later.csv")
    forecast(desk, DAYS[-8])
    for day in (DAYS[-5], DAYS[-4], LAST):
        desk.update(day, names=["daily"])
    hold(desk, DAYS[-12], replayed=book, other={"CCCC": 100, "AAAA": 500})
    for table in TABLES:
        rows = desk.warehouse.frame(f"FROM {table} ORDER BY ALL")
        daily, replayed = (
            rows.filter(portfolio=n).drop("portfolio") for n in ("daily", "replayed")
        )
        assert daily.height
        assert_frame_equal(daily, replayed, rel_tol=1e-12, abs_tol=1e-14)
    history = "FROM portfolio_history WHERE portfolio = 'replayed'"
    assert desk.rows(f"SELECT as_of, var_idr {history} ORDER BY ALL")[: len(early)] == early
    assert desk.value(f"SELECT bool_and(breach) {history} AND as_of = $day", day=DAYS[-6])


def test_leveraged_short_and_insolvent_books_have_rupiah_figures_and_loans_are_watched(desk):
    worth = 10_000 * CLOSES[-1, 0]
    loans = {"safe": 0.2, "near": 0.64, "called": 0.8, "sunk": 1.2}
    accounts = {name: {"AAAA": 10_000, "IDR": -share * worth} for name, share in loans.items()}
    hold(
        desk,
        LAST,
        **accounts,
        hedged={"AAAA": 10_000, "BBBB": -0.1 * worth / CLOSES[-1, 1]},
        plain={"AAAA": 10_000},
    )
    risk = {name: newest(desk, "portfolio_history", name) for name in (*loans, "hedged", "plain")}
    assert {tuple(risk[name]["var_idr"]) for name in loans} == {tuple(risk["plain"]["var_idr"])}
    assert risk["sunk"]["var"].is_null().all() and risk["called"]["var"][0] > risk["safe"]["var"][0]
    assert risk["hedged"]["es_idr"][0] < risk["plain"]["es_idr"][0]
    parts = newest(desk, "portfolio_contributions", "hedged", confidence=0.95)
    assert parts["es_idr"].sum() == pytest.approx(risk["hedged"]["es_idr"][0])
    assert parts["share"][1] < 0

    margin = {name: newest(desk, "portfolio_margin", name).row(0, named=True) for name in loans}
    for name, share in loans.items():
        assert margin[name]["loan_to_value"] == pytest.approx(share)
        assert margin[name]["fall_to_call"] == pytest.approx(max(1 - share / 0.65, 0), abs=1e-6)
    chances = [margin[name]["call_probability"] for name in loans]
    assert chances[0] == 0 and 0.2 < chances[1] < 0.7 and chances[2:] == [1, 1]
    assert margin["called"]["top_up_idr"] == pytest.approx(0.15 * worth, abs=1)
    called = "SELECT subject FROM alerts WHERE rule = 'margin_call' ORDER BY 1"
    assert desk.rows(called) == [("called",), ("sunk",)]


def test_stress_replays_periods_shocks_anything_and_names_what_it_cannot(desk):
    desk.load_sectors().load_index()
    desk.write(
        "own.csv", f"date,ticker,shares\n{LAST},AAAA,1000\n{LAST},BBBB,3000\n{LAST},EEEE,500"
    )
    periods = f"winter = [{DECEMBER}, {JANUARY}], old = [2008-09-01, 2008-10-31]"
    desk.configure(
        'holdings = "own.csv"\nconfidence = 0.975\nreverse_loss = 0.2\n'
        "shocks = {IHSG = -0.1, banks = -0.2, EEEE = -0.5, USDIDR = 0.1, Bnaks = -0.1}\n"
        f"stress_periods = {{{periods}}}",
        "own",
    )
    desk.update()
    values = CLOSES[-1] * [1000, 3000, 0, 0, 500]
    stress = dict(desk.rows("SELECT scenario, loss_idr FROM portfolio_stress"))
    assert stress.pop("worst_day") == round(((1 - CLOSES[1:] / CLOSES[:-1]) @ values).max())
    assert stress.pop("worst_ten_days") == round(((1 - CLOSES[10:] / CLOSES[:-10]) @ values).max())
    winter = 1 - CLOSES[DAYS.index(JANUARY)] / CLOSES[DAYS.index(DECEMBER) - 1]
    assert stress.pop("winter") == round(winter @ values)
    assert stress.pop("IHSG -10%") == pytest.approx(0.1 * values.sum(), rel=0.3)
    assert 0.2 * values[:2].sum() < stress.pop("banks -20%") < 0.2 * values.sum()
    assert 0.5 * values[4] < stress.pop("EEEE -50%") < 0.5 * values.sum()
    assert not stress
    message = desk.value("SELECT message FROM alerts WHERE rule = 'stress_skipped'")
    assert "Bnaks" in message and "old" in message and "USDIDR, which has too few" in message

    moves = newest(desk, "portfolio_reverse_stress", "own")["move"].to_numpy()
    assert moves @ values[values > 0] == pytest.approx(-0.2 * values.sum())
    var = newest(desk, "portfolio_horizons", "own")["var_idr"].to_numpy().reshape(3, 4)
    assert (np.diff(var, axis=0) > 0).all() and (np.diff(var, axis=1) > 0).all()


def test_a_new_listing_borrows_the_history_that_it_lacks_and_says_so(empty_desk):
    crash, desk = DAYS[40], empty_desk
    later = pl.col("date") >= crash
    prices = quotes().with_columns(
        close=pl.when(later).then(0.8 * pl.col("close")).otherwise("close"),
        previous=pl.when(pl.col("date") > crash)
        .then(0.8 * pl.col("previous"))
        .otherwise("previous"),
    )
    desk.load(prices.filter((pl.col("ticker") != "EEEE") | (pl.col("date") >= JANUARY)))
    levels = 7000 * np.exp(np.cumsum(np.append(np.linspace(0, -0.01, 60), MARKET)))
    earlier = pl.date_range(pl.date(2023, 8, 1), DAYS[0], eager=True)[-61:-1].to_list()
    desk.load(pl.DataFrame({"date": earlier + DAYS, "close": levels}), "IHSG.csv")
    desk.configure("stress_periods = {before = [2023-08-14, 2023-09-29]}", "new")
    hold(desk, LAST, new={"AAAA": 100, "EEEE": 10_000})
    risk = newest(desk, "portfolio_history", "new")
    assert risk["status"][0] == "short_history" and risk["reason"][0].endswith("of EEEE")
    worst = newest(desk, "portfolio_stress", "new", scenario="worst_day").row(0, named=True)
    assert worst["last_date"] == crash and worst["loss"] > 0.15 and "EEEE" in worst["note"]
    before = newest(desk, "portfolio_stress", "new", scenario="before").row(0, named=True)
    assert before["loss"] > 0.05 and "AAAA, EEEE" in before["note"]


def test_a_what_if_is_the_figure_that_loading_the_trade_then_gives(desk):
    hold(desk, DAYS[-8], own={"AAAA": 5000, "BBBB": 4000, "IDR": 9 * 10**6})
    outcome = proposed(desk, "own", AAAA=-20, CCCC=10)
    sold, bought = 2000 * CLOSES[-1, 0], 1000 * CLOSES[-1, 2]
    assert outcome.after.portfolios["cash_idr"][0] == pytest.approx(
        9e6 + 0.9975 * sold - 1.0015 * bought, abs=10_001
    )

    def assert_is_stored(book):
        for table, frame, columns in (
            ("portfolio_history", book.figures(RISK), ["var", "mvar_idr", "es_idr", "sigma"]),
            ("internal.risk_shares", book.figures(SHARES), ["ticker", "weight", "share"]),
            ("portfolio_stress", book.figures(STRESS).sort("scenario"), ["loss_idr"]),
        ):
            assert newest(desk, table, "own").select(columns).equals(frame.select(columns))

    assert_is_stored(outcome.before)
    hold(
        desk,
        LAST,
        own={
            "AAAA": 3000,
            "BBBB": 4000,
            "CCCC": 1000,
            "IDR": outcome.after.portfolios["cash_idr"][0],
        },
    )
    assert_is_stored(outcome.after)

    desk.load(changed(quotes(), "DDDD", LAST, volume=0), "halted.csv")
    refused = {
        "AAAA": (-31, "holds 30 lots"),
        "NOPE": (1, "no price"),
        "DDDD": (1, "did not trade"),
    }
    for ticker, (lots, message) in refused.items():
        with pytest.raises(InputError, match=message):
            proposed(desk, "own", **{ticker: lots})
