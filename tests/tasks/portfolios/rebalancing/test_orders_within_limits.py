import numpy as np
import polars as pl
import pytest

from tasks.portfolios.proposals import propose_orders
from tests.mandate_desk import LAST, hold, judged, load_market
from tests.portfolio_desk import CLOSES, DAYS, FEBRUARY, JANUARY, TICKERS, assert_ledger_balances

RANGES = {
    "var": (0.008, 0.025),
    "es": (0.01, 0.03),
    "tracking_error": (0.03, 0.2),
    "weight": (0.15, 0.5),
    "group_weight": (0.2, 0.6),
    "sector_weight": (0.3, 0.7),
    "special_board_weight": (0, 0.1),
    "stocks_weight": (0.5, 1),
    "leverage": (1, 1.3),
    "listed_share": (0.001, 0.05),
    "float_share": (0.001, 0.05),
    "days_to_sell": (0.05, 2),
}
OTHERS = ["sellable = {1 = 0.9, 5 = 0.99}", "allowed = 'sharia'", "forbidden = ['BBBB']"]
OBJECTIVES = "min_var", "min_es", "best_ratio", "relative_var"


def random_account(random, name):
    """Its holdings, perhaps with a loan or a short position, and a section with random limits."""
    size = 10 ** random.uniform(7, 9.5)
    shares = 100 * (size * random.dirichlet(np.full(5, 0.7)) // (100 * CLOSES[-1])).astype(int)
    shares[random.integers(5)] *= (
        random.choice([1, 1, 0, -1]) if shares.max() < shares.sum() / 2 else 1
    )
    cash = int(abs(shares @ CLOSES[-1]) * random.uniform(-0.3, 0.6))
    limits = [f"{rule} = {random.uniform(*span):.4f}" for rule, span in RANGES.items()] + OTHERS
    section = (
        f"[portfolios.{name}]\nobjective = '{random.choice(OBJECTIVES)}'\nuniverse = {TICKERS}\n"
        f"max_weight = 0.9\n[portfolios.{name}.limits]\n"
        + "\n".join(random.choice(limits, 4, False))
    )
    return dict(zip([*TICKERS, "IDR"], [*shares.tolist(), cash], strict=True)), section + "\n"


@pytest.mark.parametrize("accounts", [3, pytest.param(150, marks=pytest.mark.long)])
def test_no_proposed_order_breaks_a_limit_that_what_if_or_the_evening_would_report(
    empty_desk, accounts
):
    desk, random = load_market(empty_desk, suspended="CCCC"), np.random.default_rng(accounts)
    drawn = {f"a{number}": random_account(random, f"a{number}") for number in range(accounts)}
    settings = "".join(section for _, section in drawn.values())

    def load_books():
        rows = [
            (n, LAST, *each) for n, (book, _) in drawn.items() for each in book.items() if each[1]
        ]
        hold(desk, rows, settings)
        return desk.warehouse.frame("FROM portfolio_limit_checks WHERE exceeded")

    before, positions = load_books(), desk.rows("FROM portfolio_positions ORDER BY ALL")
    for name, (book, _) in drawn.items():
        propose_orders(desk.run(), name)
        orders = desk.rows(
            "SELECT ticker, if(side = 'buy', lots, -lots), price_idr, fee_idr "
            "FROM portfolio_proposed_orders WHERE portfolio = $name",
            name=name,
        )
        if orders:
            assert not judged(desk, name, {ticker: lots for ticker, lots, *_ in orders})[
                "by_trade"
            ].any()
        owed = min(book["IDR"], 0)
        for ticker, lots, price, fee in orders:
            book[ticker] += 100 * lots
            book["IDR"] -= round(100 * lots * price) + fee
        assert book["IDR"] >= owed and "CCCC" not in [order[0] for order in orders]
    assert desk.rows("FROM portfolio_positions ORDER BY ALL") == positions
    decided = desk.warehouse.frame("FROM portfolio_rebalances")
    assert (decided["status"] != "infeasible").mean() >= 0.9

    after = load_books()
    assert after.join(before, ["portfolio", "rule", "subject"], "anti").is_empty()
    assert after.height < before.height
    for name, rule, notes in (
        after.join(decided, "portfolio")
        .filter(pl.col("status") != "infeasible")["portfolio", "rule", "notes"]
        .rows()
    ):
        assert f"limits.{rule}" in notes, name


def test_a_managed_portfolio_keeps_a_var_limit_with_cash_and_pays_the_costs_that_it_expected(
    empty_desk,
):
    desk = load_market(empty_desk)
    desk.home.settings_file.write_text("[portfolios.default.limits]\nvar = 0.008\n")
    run = desk.update(DAYS[DAYS.index(FEBRUARY) + 1], start=JANUARY)
    assert any("today's boards" in note for note in run.notes)
    assert_ledger_balances(desk.warehouse)
    assert "EEEE" not in desk.warehouse.frame("FROM portfolio_inputs")["ticker"]
    assert "in cash" in desk.value("SELECT min(notes) FROM portfolio_rebalances")
    assert 0.0075 < desk.value("SELECT arg_min(figure, as_of) FROM portfolio_limit_checks") <= 0.008
    orders = desk.warehouse.frame("FROM portfolio_orders")
    expected = desk.value("SELECT sum(fee_idr)::BIGINT FROM internal.orders")
    assert orders["fee_idr"].sum() == pytest.approx(expected, rel=0.05)
    assert expected > 1.5 * 0.0015 * 100 * orders["lots"].dot(orders["price_idr"])
