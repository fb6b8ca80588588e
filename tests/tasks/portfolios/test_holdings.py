import numpy as np
import polars as pl
import pytest

from marketfiles.reading import ReadOptions
from schemas.errors import InputError
from tasks.portfolios.update import add_holdings, remove_holdings
from tests.portfolio_desk import (
    CLOSES,
    DAYS,
    DECEMBER,
    FEBRUARY,
    JANUARY,
    after,
    assert_ledger_balances,
    changed,
    quotes,
)

LAST = DAYS[-1]


def hold(desk, rows, name="own", header="date,ticker,shares,price"):
    run = desk.run()
    add_holdings(run, name, desk.write(f"{name}.csv", "\n".join([header, *rows])), ReadOptions())
    return run


def newest(desk, column, name="own"):
    return desk.value(
        f"SELECT {column} FROM portfolio_history WHERE portfolio = $name AND confidence = 0.95 "
        "ORDER BY as_of DESC",
        name=name,
    )


@pytest.mark.long
def test_new_holdings_are_a_flow_and_not_a_return_and_can_be_withdrawn(desk):
    hold(desk, [f"{JANUARY},AAAA,1000,", f"{JANUARY},IDR,500000,"])
    hold(desk, [f"{FEBRUARY},BBBB,90000,"])
    assert_ledger_balances(desk.warehouse)
    closes = CLOSES[DAYS.index(FEBRUARY) - 1 :][:2]
    old = 1000 * closes[:, 0] + 500_000
    [day] = desk.rows(
        "SELECT flow_idr, log_return FROM portfolio_ledger WHERE as_of = $d", d=FEBRUARY
    )
    assert day == pytest.approx((90_000 * closes[1, 1] - old[1], np.log(old[1] / old[0])))

    remove_holdings(desk.run(), "own", FEBRUARY)
    assert newest(desk, "value_idr") == 1000 * CLOSES[-1, 0] + 500_000
    remove_holdings(desk.run(), "own", None)
    assert desk.rows("SELECT active FROM portfolios") == [(False,)]
    assert desk.value("SELECT count(*) FROM superseded_portfolio_rows WHERE kind = 'holdings'") == 3


def test_an_unknown_ticker_is_named_and_never_riskless(desk):
    with pytest.raises(InputError, match=r"own\.csv.*NOPE \(row 3\)"):
        hold(desk, [f"{LAST},AAAA,1000,", f"{LAST},NOPE,1000,"])
    assert desk.value("SELECT count(*) FROM portfolio_holdings") == 0

    hold(desk, [f"{LAST},AAAA,1000,", f"{LAST},BBBB,1000,"], "known")
    hold(desk, [f"{LAST},AAAA,1000,", f"{LAST},NOPE,1000,{CLOSES[-1, 1]}"])
    assert newest(desk, "value_idr") == newest(desk, "value_idr", "known")
    assert newest(desk, "var") > newest(desk, "var", "known")
    assert newest(desk, "status") == "fallback" and "NOPE" in newest(desk, "reason")
    assert "NOPE" in desk.value("SELECT message FROM alerts WHERE rule = 'unknown_ticker'")


def test_a_file_in_the_settings_is_read_by_each_run_and_a_bad_one_leaves_the_last(desk):
    desk.configure('holdings = "own.csv"', "own")
    desk.write("own.csv", f"Tanggal;Kode Saham;Lot\n{FEBRUARY:%d %b %Y};aaaa;12\n")
    desk.update(FEBRUARY)
    desk.write("own.csv", f"date,ticker,lots\n{after(FEBRUARY)},NOPE,5\n")
    desk.update()
    assert newest(desk, "value_idr") == 1200 * CLOSES[-1, 0]
    assert desk.rows("SELECT rule, severity FROM alerts") == [("unknown_ticker", "critical")]


def test_holdings_do_not_replace_a_managed_portfolio_by_mistake(desk):
    desk.update()
    with pytest.raises(InputError, match="managed"):
        hold(desk, [f"{LAST},AAAA,1000,"], "default")


def test_contributions_sum_to_the_total_and_stress_replays_the_worst_day(desk):
    desk.load_sectors().load_index()
    hold(desk, [f"{LAST},AAAA,1000,", f"{LAST},BBBB,3000,", f"{LAST},EEEE,50000,"])
    for view in ("portfolio_contributions", "portfolio_sector_contributions"):
        [parts] = desk.rows(f"SELECT sum(var), sum(es_idr) FROM {view} WHERE confidence = 0.95")
        assert parts == pytest.approx((newest(desk, "var"), newest(desk, "es_idr")))
    losses = (1 - CLOSES[1:] / CLOSES[:-1]) @ (CLOSES[-1] * [1000, 3000, 0, 0, 50_000])
    stress = {
        row[0]: row[1:]
        for row in desk.rows("SELECT scenario, last_date, loss_idr FROM portfolio_stress")
    }
    assert stress["worst_day"] == (DAYS[losses.argmax() + 1], round(losses.max()))
    assert stress["IHSG -10%"][1] == pytest.approx(0.1 * newest(desk, "value_idr"), rel=0.3)
    assert desk.value("SELECT max(days_to_sell) FROM portfolio_positions") == pytest.approx(2.5)


@pytest.mark.long
def test_each_exceeded_limit_raises_an_alert_for_each_missed_day_and_closes_when_it_holds(desk):
    desk.load_sectors().write("own.csv", f"date,ticker,lots\n{DECEMBER},EEEE,500\n")
    limits = "var = 0.001\nvar_idr = 9\nes = 0.001\nweight = 0.5\nsector_weight = 0.5\n"
    limits += "days_to_sell = 2\ndrawdown = 0.0001"
    desk.configure(f'holdings = "own.csv"\n[portfolios.own.limits]\n{limits}', "own")
    desk.update(DAYS[-3])
    desk.update()
    alerts = desk.warehouse.frame("FROM alerts")
    assert alerts["rule"].n_unique() == 7
    assert sorted(alerts.filter(rule="limit_var")["as_of"]) == DAYS[-3:]
    assert "(Retail)" in alerts.filter(rule="limit_sector_weight")["message"][0]
    assert newest(desk, "var_limit_idr") == 9

    desk.configure('holdings = "own.csv"\n[portfolios.own.limits]\nvar = 0.5\nweight = 0.5', "own")
    desk.update()
    still_open = "SELECT rule FROM alerts WHERE closed_on IS NULL AND as_of = $day"
    assert desk.rows(still_open, day=LAST) == [("limit_weight",)]


def test_a_corrected_close_closes_the_alerts_that_it_had_caused_and_no_other(desk):
    wrong = changed(quotes(), "AAAA", DAYS[-3], close=(pl.col("close") * 0.12).round() * 10)
    desk.load(wrong.with_columns(previous=pl.col("close").shift().over("ticker").fill_null(3000)))
    cash = round(1.1 * 10_000 * quotes().filter(ticker="AAAA", date=DAYS[-3])["close"].item())
    rows = f"{DAYS[-4]},AAAA,10000\n{DAYS[-4]},IDR,{cash}\n"
    desk.write("own.csv", f"date,ticker,shares\n{rows}")
    desk.configure(
        'holdings = "own.csv"\n[portfolios.own.limits]\nweight = 0.51\nvar_idr = 9', "own"
    )
    for day in DAYS[-4:]:
        desk.update(day)
    alerts = "SELECT as_of, corrected_at NOTNULL FROM alerts WHERE rule = $rule ORDER BY as_of"
    assert desk.rows(alerts, rule="limit_weight") == [(DAYS[-3], False)]

    desk.load(quotes())
    desk.update()
    assert desk.rows(alerts, rule="limit_weight") == [(DAYS[-3], True)]
    assert desk.rows(alerts, rule="limit_var_idr") == [(day, False) for day in DAYS[-4:]]
    assert desk.rows("FROM portfolio_alerts WHERE rule = 'limit_weight'") == []
