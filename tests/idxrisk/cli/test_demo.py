import pytest

import idxrisk
from idxrisk.demo.downloads import demo_home as choose_home
from schemas.errors import InputError


def rows(home, query):
    return idxrisk.query(query, home.root).rows()


def test_the_demo_says_that_it_is_simulated_and_ends_with_its_report_and_dashboard(demo):
    home, result = demo
    assert result.stdout.startswith("SIMULATED DATA")
    *_, report, _, _, serve = result.stdout.splitlines()
    assert report.endswith(str(next(home.reports.glob("*.html"))))
    assert serve.endswith(f"--home {home.root} serve")


def test_the_demo_runs_every_model_and_every_portfolio(demo_home):
    assert rows(demo_home, "SELECT count(DISTINCT (ticker, model)) FROM latest_risk") == [(24 * 7,)]
    days = "SELECT portfolio, count(DISTINCT as_of) FROM portfolio_history GROUP BY 1 ORDER BY 1"
    assert rows(demo_home, days) == [
        ("balanced_fund", 20),
        ("default", 260),
        ("equity_desk", 260),
        *((f"margin-{n}", 10) for n in (1, 2, 3)),
        ("pension_fund", 20),
    ]
    fund = "SELECT receivable_idr > 0, loan_idr > 0, outside_var < 0.03 FROM portfolio_ledger "
    fund += "WHERE portfolio = 'balanced_fund' ORDER BY as_of DESC LIMIT 1"
    assert rows(demo_home, fund) == [(True, True, True)]


def test_the_demo_has_haircuts_and_a_margin_account_in_each_state(demo_home):
    assert rows(
        demo_home,
        "SELECT arg_max(state, as_of) FROM portfolio_margin "
        "WHERE portfolio LIKE 'margin-%' AND has_haircuts GROUP BY portfolio ORDER BY portfolio",
    ) == [("ok",), ("call",), ("forced_sale",)]


def test_the_simulated_incidents_are_noticed(demo_home):
    rules = rows(demo_home, "SELECT rule FROM quarantine ORDER BY 1")
    assert rules == [("high_below_low",), ("non_positive_price",), ("weekend",)]
    actions = "SELECT share_ratio, action = 'rights' FROM corporate_actions "
    actions += "WHERE kind <> 'dividend' ORDER BY date"
    assert rows(demo_home, actions) == [(5, None), (2, True)]
    assert rows(demo_home, "SELECT count(*) FROM returns WHERE log_return < -0.5") == [(0,)]
    flags = dict(rows(demo_home, "SELECT ticker, flags FROM latest_risk WHERE model = 'ewma'"))
    assert (
        "suspended" in flags["XBCD"] and "thin" in flags["XCEG"] and "new_listing" in flags["XDGJ"]
    )


def test_the_demo_never_enters_a_home_that_has_data(home):
    assert choose_home(home, is_named=True) == home
    assert choose_home(home, is_named=False).root == home.root / "demo"
    home.snapshot.touch()
    inner = choose_home(home, is_named=True)
    assert inner.root == home.root / "demo"
    inner.create().snapshot.touch()
    with pytest.raises(InputError, match="--home"):
        choose_home(home, is_named=True)
