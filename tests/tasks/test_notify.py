import html
import logging
import re
from datetime import date, timedelta

import pytest
import requests
from fastapi.testclient import TestClient
from typer.testing import CliRunner

from idxrisk.cli.main import build_app
from idxrisk.dashboard.app import create_app
from idxrisk.service.monitoring import HomeCollector
from tasks import notify
from tasks.alerts import send_alerts
from tasks.notify.messages import compose
from tasks.notify.recipients import recipients
from tasks.run import start_run
from tests.tasks.alerts.test_rules import forecast
from warehouse.alerts import Alert, keep_open, store_alerts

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


@pytest.mark.parametrize(
    ("status", "target", "query", "is_sent"),
    [
        (302, "/login", "", False),
        (303, "/login", "", False),
        (307, "/login", "", False),
        (301, "/moved", "", False),
        (302, "/login", "?redirect=yes", False),
        (302, "/accepted", "?redirect=yes", True),
        (308, "/moved", "", True),
    ],
)
def test_a_redirect_is_a_delivery_only_if_the_message_got_through(
    run, webhook, monkeypatch, status, target, query, is_sent
):
    monkeypatch.setenv("IDXRISK_ALERT_URLS", f"{webhook.origin}/hook{query}")
    webhook.redirects["/hook"] = status, target
    send(run, BREACH)
    assert run.warehouse.scalar(UNSENT) == len(run.notes) == (not is_sent)
    assert webhook.posts == (2 if status >= 307 else 1)

    webhook.redirects.clear()
    send(run)
    assert run.warehouse.scalar(UNSENT) == 0
    assert ("/hook" in webhook.paths) != is_sent


@pytest.mark.long
def test_a_webhook_that_takes_five_seconds_gets_an_alert_once(run, webhook, monkeypatch):
    monkeypatch.setenv("IDXRISK_ALERT_URLS", webhook.url)
    webhook.delay = 5
    send(run, BREACH)
    assert (webhook.posts, run.warehouse.scalar(UNSENT)) == (1, 0)


def test_a_webhook_that_gives_no_answer_is_not_tried_again_at_once(run, webhook, monkeypatch):
    monkeypatch.setenv("IDXRISK_ALERT_URLS", f"{webhook.url}?rto=0.2")
    webhook.delay = 0.5
    send(run, BREACH)
    assert (webhook.posts, run.warehouse.scalar(UNSENT)) == (1, 1)
    assert "no answer in time" in run.notes[0]


@pytest.mark.long
@pytest.mark.parametrize("field", [",", "&cc=", "&bcc="])
def test_a_refused_mailbox_makes_no_other_get_a_mail_again(run, mailbox, monkeypatch, field):
    monkeypatch.setenv("IDXRISK_ALERT_URLS", f"{mailbox.url}{field}gone@example.com")
    mailbox.unknown.add("gone@example.com")
    for _ in range(2):
        send(run, BREACH)
    assert [mail["To"] for mail in mailbox.messages] == ["desk@example.com"]
    assert "for gone@example.com" in run.notes[0]

    mailbox.unknown.clear()
    send(run)
    assert [mail["To"] for mail in mailbox.messages] == ["desk@example.com", "gone@example.com"]
    assert run.warehouse.scalar(UNSENT) == 0


def test_each_chat_is_a_recipient_whichever_others_its_address_names(monkeypatch):
    def keys(chats):
        monkeypatch.setenv("IDXRISK_ALERT_URLS", f"tgram://123456789:made-up_token/{chats}")
        return [recipient.key for recipient in recipients()]

    assert keys("111/222") == keys("111") + keys("222")
    assert keys("111") != keys("222")


def test_a_changed_list_neither_repeats_nor_drops_an_alert(run, webhook, monkeypatch):
    first, second = f"{webhook.url}/first", f"{webhook.url}/second"
    monkeypatch.setenv("IDXRISK_ALERT_URLS", f"{first} {second}")
    webhook.redirects["/alerts/second"] = 302, "/login"
    send(run, BREACH)
    webhook.redirects.clear()
    with_new_password = first.replace(webhook.secret, "renewed")
    monkeypatch.setenv("IDXRISK_ALERT_URLS", f"{second} {with_new_password}?rto=60")
    send(run)
    assert webhook.paths == ["/alerts/first", "/alerts/second"]
    assert run.warehouse.scalar(UNSENT) == 0


def test_a_delivery_that_release_2_recorded_is_not_repeated(run, webhook, monkeypatch):
    monkeypatch.setenv("IDXRISK_ALERT_URLS", f"{webhook.url}/first {webhook.url}/second")
    store_alerts(run.warehouse, run.id, [BREACH])
    run.warehouse.execute(
        "INSERT INTO internal.alert_deliveries "
        "SELECT as_of, subject, rule, '1 (json)', now() FROM alerts"
    )
    send(run)
    assert webhook.paths == ["/alerts/second"]


def test_an_alert_that_opens_again_is_sent_again_while_another_recipient_fails(
    run, webhook, monkeypatch
):
    monkeypatch.setenv("IDXRISK_ALERT_URLS", f"{webhook.url} nonsense://")
    for alerts in ([BREACH], [], [BREACH]):
        keep_open(run.warehouse, run.id, BREACH.rule, alerts, DAY)
        send(run)
    assert len(webhook.messages) == 2


def test_status_the_metrics_and_the_overview_tell_of_a_failing_recipient(
    home, webhook, monkeypatch
):
    monkeypatch.setenv("IDXRISK_ALERT_URLS", webhook.url)
    dashboard = TestClient(create_app(home), base_url="http://localhost")
    for is_failing in (True, False):
        webhook.refusals = 3 * is_failing
        with start_run(home, "daily") as run:
            forecast(run, DAY - timedelta(days=is_failing))
            send(run, BREACH)
        status = CliRunner().invoke(build_app(), ["--home", str(home.root), "status"]).output
        metrics = {each.name: each.samples for each in HomeCollector(home).collect()}
        assert ("It has failed since" in status) == is_failing
        assert ("Alerts are not arriving" in dashboard.get("/").text) == is_failing
        assert metrics["idxrisk_failing_destinations"][0].value == is_failing
