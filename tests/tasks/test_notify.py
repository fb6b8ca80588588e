import logging
from datetime import date

import pytest

from tasks import notify
from tasks.alerts import send_alerts
from tasks.run import start_run
from warehouse.alerts import Alert, store_alerts

DAY = date(2025, 2, 21)
BREACH = Alert(DAY, "AAAA", "breach", "AAAA lost 9%.")


@pytest.fixture(autouse=True)
def _no_pauses(monkeypatch):
    monkeypatch.setattr(notify, "RETRY_SECONDS", (0, 0))


def send(run, *alerts):
    store_alerts(run.warehouse, run.id, alerts)
    send_alerts(run)


def test_many_alerts_make_one_short_message_with_the_gravest_first(run, webhook, monkeypatch):
    monkeypatch.setenv("IDXRISK_ALERT_URLS", webhook.url)
    breaches = [Alert(DAY, f"S{n:03}", "breach", f"S{n:03} lost.") for n in range(300)]
    send(run, *breaches, Alert(DAY, "fund", "limit_var", "Over its limit.", "critical"))

    [message] = webhook.messages
    assert message["title"] == "idxrisk: 301 alerts, 1 critical"
    lines = message["message"].splitlines()
    assert lines[:4] == ["Limit VaR (1)", "- Over its limit.", "", "Breach (300)"]
    assert lines[14:] == ["- and 290 more, in the table `alerts`"]


def test_a_refused_delivery_is_tried_again_at_once(run, webhook, monkeypatch):
    monkeypatch.setenv("IDXRISK_ALERT_URLS", webhook.url.replace("json:", "http:"))
    webhook.refusals = 2
    send(run, BREACH)
    assert (len(webhook.messages), run.notes) == (1, [])


def test_only_the_destination_that_was_down_gets_it_later(run, webhook, mailbox, monkeypatch):
    monkeypatch.setenv("IDXRISK_ALERT_URLS", f"{webhook.url}, {mailbox.url}")
    webhook.refusals = 3
    send(run, BREACH)
    assert (len(webhook.messages), len(mailbox.messages)) == (0, 1)
    assert "Address 1 (json)" in run.notes[0]
    assert run.warehouse.scalar("SELECT sent_at IS NULL FROM alerts")

    for _ in range(2):
        send(run, BREACH)
        assert (len(webhook.messages), len(mailbox.messages)) == (1, 1)
    assert run.warehouse.scalar("SELECT sent_at IS NOT NULL FROM alerts")


def test_a_muted_rule_is_stored_but_not_sent(home, webhook, monkeypatch):
    monkeypatch.setenv("IDXRISK_ALERT_URLS", webhook.url)
    home.settings_file.write_text('[alerts]\nmuted = ["breach"]')
    with start_run(home, "daily") as run:
        send(run, BREACH)
        assert run.warehouse.scalar("SELECT count(*) FROM alerts") == 1
    assert webhook.messages == []


def test_secrets_reach_no_log_table_or_file(home, webhook, monkeypatch, caplog):
    monkeypatch.setenv("IDXRISK_ALERT_URLS", f"{webhook.url} nonsense://{webhook.secret}")
    webhook.refusals = 3
    caplog.set_level(logging.DEBUG)
    with pytest.raises(RuntimeError), start_run(home, "daily") as run:
        send(run, BREACH)
        raise RuntimeError(f"could not reach {webhook.url}")

    assert "Address 2 (nonsense)" in caplog.text
    assert webhook.secret not in caplog.text + str(webhook.messages)
    for path in filter(lambda path: path.is_file(), home.root.rglob("*")):
        assert webhook.secret.encode() not in path.read_bytes()
    with start_run(home, "daily") as run:
        assert run.warehouse.scalar("SELECT max(error) FROM runs").endswith("reach ***")
