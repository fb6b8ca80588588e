"""A risk officer's jobs in headless Chromium, each checked in the published warehouse."""

from datetime import date

import polars as pl
import pytest
from playwright.sync_api import expect

from idxrisk.access.users import add_user
from tasks.run import start_run
from tests.markets import small_market
from warehouse.alerts import Alert, store_alerts
from warehouse.lock import writer_lock
from warehouse.reader import has_snapshot, query_snapshot

PATIENCE = 300_000


def stored(home, sql):
    return query_snapshot(home, sql).rows()


def press(page, label):
    page.get_by_role("button", name=label, exact=True).first.click()


def finish(page, state="done"):
    ended = "#state:not([data-state=waiting]):not([data-state=running])"
    page.wait_for_selector(ended, timeout=PATIENCE)
    assert page.locator("#state").get_attribute("data-state") == state, page.inner_text("#state")


def sign_in(visit, serve, home, path):
    add_user(home, "officer", "editor", "kata sandi", "operator")
    site = serve(home)
    page = visit(site, path)
    page.get_by_label("Name").fill("officer")
    page.get_by_label("Password").fill("kata sandi")
    press(page, "Sign in")
    return site, page


def upload(page, label, name, text, **more):
    texts = {name: text} | {f"{stem}.csv": each for stem, each in more.items()}
    files = [{"name": n, "mimeType": "text/csv", "buffer": t.encode()} for n, t in texts.items()]
    page.get_by_label(label, exact=True).first.set_input_files(files)
    press(page, f"Preview {label.lower()}")
    expect(page.locator("#options")).to_be_visible(timeout=PATIENCE)


def test_an_acknowledgement_waits_for_a_run_and_is_made_once(visit, serve, migrated_home):
    home = migrated_home
    with start_run(home, "daily") as run:
        store_alerts(
            run.warehouse, run.id, [Alert(date(2025, 2, 21), "AAAA", "breach", "It fell.")]
        )
    site, page = sign_in(visit, serve, home, "/alerts")
    page.get_by_label("Note").fill("Hedged <today>")
    form = page.eval_on_selector("form.note", "form => Object.fromEntries(new FormData(form))")

    def send_again():
        return site.post("/alerts/acknowledgements", data=form, auth=("officer", "kata sandi"))

    with writer_lock(home, "the daily run 1234"):
        press(page, "Acknowledge")
        expect(page.locator("#state")).to_contain_text("waits for the daily run", timeout=PATIENCE)
        assert send_again().url == page.url
    finish(page)
    assert 'data-state="done"' in send_again().text

    seen = "SELECT subject, acknowledged_by, note FROM alert_acknowledgements"
    assert stored(home, seen) == [("AAAA", "officer", "Hedged <today>")]
    page.get_by_role("link", name="Go back").click()
    expect(page.locator("#alerts")).to_contain_text("Hedged <today>")
    page.get_by_role("link", name="Changes").click()
    expect(page.locator("#changes tbody tr").first).to_contain_text("Acknowledge breach of AAAA")


@pytest.mark.long
def test_a_whole_day_from_an_empty_home(visit, serve, home):
    home.settings_file.write_text('[models]\ndisabled = ["arma_garch", "arma_gjr"]\n')
    prices = small_market()
    days = prices["date"].unique().sort()
    last = dict(prices.filter(date=days[-1]).select("ticker", "close").rows())
    is_odd = (pl.col("ticker") == "BBBB") & (pl.col("date") == days[-30])
    prices = prices.with_columns(
        high=pl.when(is_odd).then(pl.col("close") - 50).otherwise(pl.col("close") + 50),
        low=pl.col("close") - 100,
    )
    site, page = sign_in(visit, serve, home, "/")

    def go(path):
        page.goto(f"{site.base_url}{path}")

    # The first prices, and the first run.
    upload(page, "Prices, factors or lists", "prices.csv", prices.write_csv())
    expect(page.locator("#counts")).to_contain_text("1,159")
    expect(page.locator("#rejected")).to_contain_text("BBBB")
    assert not has_snapshot(home)
    page.get_by_role("button", name="Confirm and load").dblclick()
    finish(page)
    assert stored(home, "SELECT added, quarantined FROM sources") == [(1159, 1)]
    press(page, "Start a run")
    expect(page.locator("#progress")).to_be_visible(timeout=PATIENCE)
    finish(page)
    assert stored(home, "SELECT count(DISTINCT ticker), max(as_of) FROM latest_risk") == [
        (4, days[-1])
    ]

    # Holdings that name no portfolio, and whose quantities could be lots or shares.
    day = days[-5]
    rows = "".join(f"{day},{row}\n" for row in ("AAAA,100", "BBBB,400"))
    upload(page, "Holdings or trades", "custodian.csv", f"date,ticker,qty\n{rows}")
    expect(page.locator(".asked")).to_contain_text("Quantities are in")
    expect(page.locator("#confirm")).to_have_count(0)
    page.get_by_label("Quantities are in").select_option("lots")
    page.locator("[name=portfolio]").fill("fund")
    press(page, "Preview again")
    value = 10_000 * last["AAAA"] + 40_000 * last["BBBB"]
    expect(page.locator("#values")).to_contain_text(f"{value:,.0f}", timeout=PATIENCE)
    press(page, "Confirm and load")
    finish(page)
    page.get_by_role("link", name="Open fund").click()
    expect(page.locator("#var")).to_contain_text("Rp")
    held = "SELECT as_of, ticker, shares FROM portfolio_holdings ORDER BY ticker"
    assert stored(home, held) == [(day, "AAAA", 10_000), (day, "BBBB", 40_000)]

    # A limit that the portfolio breaks, and the trade that cures it.
    page.get_by_role("link", name="Change the limits").click()
    page.locator("[name=weight]").fill("60")
    press(page, "Save the limits")
    finish(page)
    checks = "SELECT as_of, subject, bound FROM portfolio_limit_checks WHERE exceeded"
    assert stored(home, checks) == [(days[-1], "BBBB", 0.6)]
    page.get_by_role("link", name="Open fund").click()
    page.locator("#limits .cure").click()
    expect(page.locator("#verdict")).to_contain_text("It passes.")
    assert page.get_by_label("Sell, in lots").input_value().startswith("BBBB=")
    page.get_by_label("Sell, in lots").fill("AAAA 50")
    page.get_by_label("Buy, in lots").fill("bbbb=10, cccc=1")
    press(page, "Try it")
    expect(page.locator("#verdict")).to_contain_text("It does not pass.")

    # Its alert.
    go("/portfolios/fund")
    alert = page.locator(".alerts li", has_text="Weight limit")
    alert.get_by_role("link", name="Acknowledge").click()
    page.get_by_label("Note").fill("Reported to the committee")
    press(page, "Acknowledge")
    finish(page)
    seen = "SELECT subject, acknowledged_by, note FROM alert_acknowledgements"
    assert stored(home, seen) == [("fund", "officer", "Reported to the committee")]
    go("/portfolios/fund")
    expect(alert).to_contain_text("Reported to the committee")

    # Two files of one day's trades, of which the second is added to the first.
    for name, lots in (("morning.csv", 3), ("afternoon.csv", 4)):
        go("/files")
        trade = f"{days[-1]},fund,DDDD,buy,{lots},{last['DDDD']}"
        upload(page, "Holdings or trades", name, f"date,account,ticker,side,lots,price\n{trade}\n")
        if lots == 4:
            page.get_by_label("Add to the stored trades").check()
            expect(page.locator("#confirm button")).to_be_disabled()
            press(page, "Preview again")
        press(page, "Confirm and load")
        finish(page)
    bought = "SELECT shares FROM portfolio_positions WHERE ticker = 'DDDD' AND portfolio = 'fund'"
    assert stored(home, bought) == [(700,)]

    # The rejected row is right after all.
    go(f"/quarantine/{stored(home, 'SELECT id FROM quarantine')[0][0]}")
    press(page, "Release the row")
    finish(page)
    assert stored(home, "SELECT count(*), (SELECT count(*) FROM quarantine) FROM prices") == [
        (1160, 0)
    ]

    # A wrong close is loaded, and withdrawn.
    close = f"SELECT close FROM prices WHERE ticker = 'CCCC' AND date = '{days[-1]}'"
    go("/files")
    upload(
        page,
        "Prices, factors or lists",
        "CCCC.csv",
        f"date,close\n{days[-1]},{last['CCCC'] + 20}\n",
        listings="ticker,sector\nCCCC,Energy\n",
    )
    expect(page.locator("#closes")).to_contain_text(f"{last['CCCC'] + 20:.0f}")
    press(page, "Confirm and load")
    finish(page)
    assert stored(home, close) == [(last["CCCC"] + 20,)]
    for name, label in (("CCCC.csv", "all 2 files of that load"), ("afternoon.csv", "the file")):
        go("/files")
        page.get_by_role("row", name=name).get_by_role("link", name="Withdraw").click()
        press(page, f"Withdraw {label}")
        finish(page)
    assert stored(home, close) == [(last["CCCC"],)]
    assert stored(home, "FROM listings WHERE sector IS NOT NULL") == []
    assert stored(home, bought) == [(300,)]

    record = stored(
        home, "SELECT made_by, split_part(description, ' ', 1) FROM changes ORDER BY made_at"
    )
    verbs = "Load Run Load Set Acknowledge Load Add Release Load Withdraw Withdraw"
    assert record == [("officer", verb) for verb in verbs.split()]
