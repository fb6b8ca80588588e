from collections import Counter
from datetime import date, datetime

import polars as pl
import pytest

from schemas.calendar import JAKARTA
from tasks.alerts import raise_alerts, send_alerts
from warehouse.health import read_health

MON, TUE, WED, THU = (date(2025, 2, day) for day in (17, 18, 19, 20))


def forecast(run, day, *, var=0.04, outcome=0.0, light="green", ticker="AAAA"):
    """Store a day's close: the outcome of the last forecast, and a new one."""
    run.as_of = day
    run.warehouse.execute(
        "INSERT INTO returns (ticker, date, log_return, close) VALUES ($ticker, $day, $r, 100); "
        "UPDATE var_history SET realized_date = $day, realized_return = $r, breach = $r < -var "
        "WHERE ticker = $ticker AND realized_date IS NULL; "
        "INSERT INTO var_history (ticker, model, as_of, confidence, mean, sigma, var, mvar, es, "
        "status, run_id) SELECT $ticker, model, $day, level, 0, 0.01, $var, $var, 1, 'ok', '' "
        "FROM (VALUES ('calibrated'), ('ewma')) a (model), (VALUES (0.95), (0.99)) b (level); "
        "DELETE FROM latest_risk WHERE ticker = $ticker; "
        "INSERT INTO latest_risk BY NAME SELECT *, $light AS traffic_light FROM var_history "
        "WHERE ticker = $ticker AND as_of = $day",
        ticker=ticker,
        day=day,
        r=outcome,
        var=var,
        light=light,
    )


def alerts(run):
    raise_alerts(run)
    query = "SELECT rule, subject, as_of, closed_on FROM alerts ORDER BY ALL"
    return run.warehouse.frame(query).rows()


def test_a_breach_reaches_webhook_and_mail_once(run, webhook, mailbox, monkeypatch):
    monkeypatch.setenv("IDXRISK_ALERT_URLS", f"{webhook.url} {mailbox.url}")
    forecast(run, MON)
    forecast(run, TUE, outcome=-0.061)
    for _ in range(2):
        raise_alerts(run)
        send_alerts(run)

    # As ordinary percentages: 1 - exp(-0.061) and 1 - exp(-0.04).
    sentence = "AAAA lost 5.92% on 2025-02-18, beyond its 99% VaR of 3.92%."
    [hooked], [mailed] = webhook.messages, mailbox.messages
    assert sentence in hooked["message"]
    assert sentence in mailed.get_body(["plain"]).get_content()
    assert (mailed["To"], mailed["Subject"]) == ("desk@example.com", "idxrisk: 1 alert")


def test_the_history_that_a_first_run_fills_raises_nothing(run):
    forecast(run, MON)
    forecast(run, TUE, outcome=-0.09, var=0.08)
    forecast(run, WED, var=0.08)
    assert alerts(run) == []
    forecast(run, THU, var=0.08)
    assert alerts(run) == []


def test_missed_days_are_looked_at_and_an_event_closes_on_the_next_day(run):
    forecast(run, MON)
    assert alerts(run) == []
    forecast(run, TUE, outcome=-0.05, var=0.059)
    forecast(run, WED, outcome=-0.05, var=0.092)
    assert alerts(run) == [("breach", "AAAA", TUE, WED), ("var_jump", "AAAA", WED, None)]
    forecast(run, THU, var=0.092)
    assert alerts(run)[1] == ("var_jump", "AAAA", WED, THU)


def market_day(run, day, outcomes):
    """200 more stocks, of which most have the last outcome. A VaR that is breached jumps."""
    *first, others = outcomes
    forecast(run, day)
    stocks = pl.DataFrame({"outcome": [*first, *[others] * (200 - len(first))]}).with_row_index()
    run.warehouse.execute(
        "INSERT INTO var_history BY NAME SELECT var_history.* REPLACE ('S' || index AS ticker, "
        "if(as_of = $day AND outcome < -0.04, 0.08, var) AS var, "
        "if(as_of < $day, outcome, NULL) AS realized_return, "
        "if(as_of < $day, outcome < -var, NULL) AS breach) "
        "FROM var_history, stocks WHERE ticker = 'AAAA' AND $day IN (as_of, realized_date)",
        stocks=stocks,
        day=day,
    )


@pytest.mark.parametrize(
    ("breaches", "others", "rules"),
    [
        (120, -0.02, {"market_fall": 1}),
        (9, -0.02, {"breach": 9, "var_jump": 9}),
        (30, 0.01, {"breach": 30, "var_jump": 30}),
    ],
    ids=["the market falls", "a few fall far", "a group falls in a rising market"],
)
def test_a_fall_of_the_whole_market_is_one_alert(run, breaches, others, rules):
    forecast(run, MON)
    assert alerts(run) == []
    market_day(run, TUE, [-0.3, *[-0.1] * (breaches - 1), others])
    assert Counter(rule for rule, *_ in alerts(run)) == rules
    if "market_fall" in rules:
        message = run.warehouse.scalar("SELECT message FROM alerts")
        assert "120 of 201 stocks" in message
        assert "median stock lost 9.52%. The largest losses were those of S0," in message
        forecast(run, WED)
        assert alerts(run) == [("market_fall", "market", TUE, WED)]


def test_many_accounts_share_an_alert_and_a_named_portfolio_keeps_its_own(run):
    forecast(run, MON)
    forecast(run, TUE)
    run.warehouse.execute(
        "CREATE TEMP TABLE portfolio_history AS SELECT if(range = 0, 'default', 'A' || range) AS "
        "portfolio, 0.99 AS confidence, $day AS realized_date, true AS breach, 0.04 AS var, "
        "-0.05 - range / 1e5 AS realized_return FROM range(3000)",
        day=TUE,
    )
    assert [subject for _, subject, *_ in alerts(run)] == ["default", "portfolios"]
    message = run.warehouse.scalar("SELECT message FROM alerts WHERE subject = 'portfolios'")
    assert message.startswith("2,999 portfolios lost more than their 99% VaR: A1, A10,")
    assert "Portfolio A2999 lost 7.69%" in message


def test_a_red_light_is_one_alert_for_as_long_as_it_lasts(run):
    for day in (MON, TUE):
        forecast(run, day, light="red")
        assert alerts(run) == [("red_light", "AAAA", MON, None)]
    forecast(run, WED, light="yellow")
    assert alerts(run) == [("red_light", "AAAA", MON, WED)]


def test_only_the_chosen_stocks_are_watched(run):
    chosen = run.settings.alerts.model_copy(update={"tickers": ("BBBB",)})
    run.settings = run.settings.model_copy(update={"alerts": chosen})
    for ticker in ("AAAA", "BBBB"):
        forecast(run, MON, ticker=ticker)
        forecast(run, TUE, ticker=ticker, outcome=-0.2, var=0.2, light="red")
    assert [alert[:2] for alert in alerts(run)] == [
        ("breach", "BBBB"),
        ("red_light", "BBBB"),
        ("var_jump", "BBBB"),
    ]


def test_a_blocking_audit_is_open_until_an_audit_passes(run):
    forecast(run, MON)
    run.warehouse.execute(
        "INSERT INTO audits VALUES ($id, $day, 'coverage', 'blocking', false, 1, $day, '', now()),"
        "($id, $day, 'jumps', 'warning', false, 1, $day, '', now())",
        id=run.id,
        day=TUE,
    )
    assert alerts(run) == [("failed_audit", "coverage", TUE, None)]
    run.warehouse.execute("UPDATE audits SET passed = true")
    forecast(run, TUE)
    assert alerts(run) == [("failed_audit", "coverage", TUE, TUE)]


def test_old_data_alerts_once_unless_a_past_day_was_asked_for(run):
    forecast(run, MON)
    assert alerts(run) == []
    run.as_of = None
    for _ in range(2):
        assert [(rule, closed) for rule, _, _, closed in alerts(run)] == [("stale_data", None)]


@pytest.mark.parametrize(
    ("now", "days_behind"),
    [
        ("2025-01-26 12:00", 0),  # a Sunday
        ("2025-01-29 23:00", 0),  # the exchange was closed from the 27th to the 29th
        ("2025-01-30 20:14", 0),
        ("2025-01-30 20:15", 1),
        ("2025-02-03 09:00", 2),
    ],
)
def test_forecasts_go_stale_four_hours_after_the_next_close(run, now, days_behind):
    forecast(run, date(2025, 1, 24))
    moment = datetime.fromisoformat(now).replace(tzinfo=JAKARTA)
    health = read_health(run.warehouse, run.settings, moment)
    assert (health.days_behind, health.is_stale) == (days_behind, days_behind > 0)


def test_a_correction_closes_an_alert_and_a_second_one_raises_it_again(run):
    def correct(outcome):
        run.warehouse.execute(
            "UPDATE var_history SET realized_return = $r, breach = $r < -var WHERE as_of = $day; "
            "UPDATE alerts SET sent_at = now()",
            r=outcome,
            day=MON,
        )
        alerts(run)
        return run.warehouse.frame("FROM alerts").row(named=True)

    forecast(run, MON)
    forecast(run, TUE, outcome=-0.061)
    alerts(run)
    closed = correct(-0.01)
    assert (closed["closed_on"], closed["corrected_at"] is None) == (TUE, False)
    assert closed["message"].startswith("Corrected") and "AAAA lost 5.92%" in closed["message"]
    assert closed["message"] in run.notes
    again = correct(-0.1)
    assert (again["closed_on"], again["corrected_at"], again["sent_at"]) == (None, None, None)
    assert again["message"].startswith("AAAA lost 9.52%")


def test_other_settings_do_not_call_an_earlier_alert_corrected(run):
    forecast(run, MON)
    forecast(run, TUE, outcome=-0.061)
    alerts(run)
    forecast(run, WED)
    alerts(run)
    chosen = run.settings.alerts.model_copy(update={"tickers": ("BBBB",)})
    run.settings = run.settings.model_copy(update={"alerts": chosen})
    for _ in range(2):
        assert alerts(run) == [("breach", "AAAA", TUE, WED)]
