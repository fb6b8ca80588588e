import html
import logging
import re
from datetime import date

import pytest
import requests

from tasks import notify
from tasks.alerts import send_alerts
from tasks.notify.messages import compose
from tasks.run import start_run
from warehouse.alerts import Alert, store_alerts

pytestmark = pytest.mark.usefixtures("migrated_home")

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


BAD_DAY = [
    *(
        Alert(DAY, f"S{n}", rule, f"S{n} is <far> off & {'very ' * 30}low.")
        for rule in ("breach", "red_light", "var_jump")
        for n in range(30)
    ),
    Alert(DAY, "daily", "failed_run", "It failed: " + "é" * 6000, "critical"),
    Alert(DAY, "fund", "limit_var", "Over its limit.", "critical"),
]
UNSENT = "SELECT count(*) FROM alerts WHERE sent_at IS NULL"


def telegram_text(message):
    return html.unescape(re.sub("<[^>]+>", "", message["text"]))


@pytest.mark.parametrize(
    ("address", "text_of", "limit"),
    [
        ("tgram://123456789:made-up_token/12345", telegram_text, 4096),
        (f"discord://{'1' * 18}/{'a' * 60}", lambda message: message["content"], 2000),
        ("{origin}/of-unknown-limit", lambda message: message["message"], 1500),
    ],
    ids=["telegram", "discord", "webhook"],
)
def test_every_alert_gets_through_a_limit_on_length(
    run, webhook, monkeypatch, address, text_of, limit
):
    request = requests.Session.request

    def to_loopback(session, method, url, **options):
        return request(session, method, re.sub("^https?://[^/]+", webhook.origin, url), **options)

    monkeypatch.setattr(requests.Session, "request", to_loopback)
    monkeypatch.setenv("IDXRISK_ALERT_URLS", address.format(origin=webhook.origin))
    webhook.accepts = lambda message: len(text_of(message)) <= limit
    send(run, *BAD_DAY)

    texts = [" ".join(text_of(message).split()) for message in webhook.messages]
    assert (run.notes, run.warehouse.scalar(UNSENT)) == ([], 0)
    assert "It failed: éé" in texts[0]
    assert "Over its limit." in texts[1]
    assert "".join(texts).count("S0 is <far> off &") == 3


def test_even_an_sms_holds_each_message_and_every_alert_is_told_once():
    messages = compose(BAD_DAY, 160, is_simulated=True)
    assert max(len(f"{one.title}\r\n{one.body}") for one in messages) <= 160
    assert sorted(map(repr, (alert for one in messages for alert in one.alerts))) == sorted(
        map(repr, BAD_DAY)
    )
    assert len(messages) < 10


def test_a_message_that_is_always_refused_holds_back_no_other(run, webhook, monkeypatch):
    monkeypatch.setenv("IDXRISK_ALERT_URLS", webhook.url)
    webhook.accepts = lambda message: "It failed" not in message["message"]
    send(run, *BAD_DAY)
    assert "Over its limit." in webhook.messages[0]["message"]
    assert run.warehouse.scalar(UNSENT) == 1


def test_a_webhook_gets_its_query_as_written_without_apprises_options(webhook, monkeypatch):
    query, as_json = "token=a%2Fb%2Bc&id=1&id=2&flag", webhook.origin.replace("http", "json")
    addresses = [
        f"{webhook.origin}/hook?{query}&format=json&user=desk",
        f"{webhook.origin}?verify=no&+X-Desk=risk&{query}",
        f"{as_json}/hook?format=text&{query}&-extra=1",
    ]
    monkeypatch.setenv("IDXRISK_ALERT_URLS", " ".join(addresses))
    notify.deliver_unstored([BREACH])
    assert webhook.paths == [
        f"/hook?{query}&format=json&user=desk",
        f"/?{query}",
        f"/hook?{query}&extra=1",
    ]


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
