import json

import pytest

from tasks.portfolios.update import update_portfolios
from tasks.run import start_run

DECIDED = "FROM portfolio_orders WHERE portfolio = 'weekly' ORDER BY ALL"
RULES = "universe", "objective", "means", "covariance", "market_costs", "obey_limits"


@pytest.mark.parametrize("release", [1])
def test_a_portfolio_keeps_the_rules_of_release_1_until_its_settings_name_others(old_home):
    text = old_home.settings_file.read_text()
    text = text.replace("[portfolios.default]\n", "[portfolios.default]\nobey_limits = true\n")
    old_home.settings_file.write_text(text + "[portfolios.new]\n")
    with start_run(old_home, "test") as run:
        orders = run.warehouse.frame(DECIDED)
        update_portfolios(run, names=["default", "weekly", "new"])
        stored = dict(run.warehouse.frame("SELECT portfolio, settings FROM portfolios").rows())
        assert run.warehouse.frame(DECIDED).equals(orders)
    rules = {name: [json.loads(stored[name])[key] for key in RULES] for name in ("default", "new")}
    assert rules == {
        "default": ["liquid", "best_ratio", "sample", "shrunk", False, True],
        "new": ["investable", "min_var", "implied", "scenarios", True, True],
    }
