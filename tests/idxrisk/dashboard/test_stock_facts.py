from decimal import Decimal

from idxrisk.dashboard.pages import data, stock_facts
from riskreports.view import DayView
from tests.made_up_prices import DAYS, load, plain


def test_the_pages_show_facts_and_doubts_from_the_day_on_which_they_were_known(run):
    load(
        run,
        plain([1000, 1000, 500, 505], ticker="OLDA"),
        f"ticker,ex_date,dividend\nOLDA,{DAYS[1]},20\n",
        f"old_ticker,new_ticker,date\nOLDA,ABCD,{DAYS[4]}\n",
        f"ticker,delisted\nABCD,{DAYS[5]}\n",
    )

    def view(day):
        return DayView(
            **{"warehouse": run.warehouse, "settings": run.settings, "subject": "ABCD"},
            **{"as_of": day, "days": DAYS[:4], "is_past": day < DAYS[3]},
            confidence=Decimal("0.99"),
            confidences=[],
        )

    now = view(DAYS[3])
    assert stock_facts.newest_ticker(now, "OLDA") == "ABCD"
    assert now.rows(stock_facts.DIVIDENDS).rows() == [(DAYS[1], 20, 0.02, None)]
    delisted, doubt = (text for *_, text in stock_facts.notices(now))
    assert "left the exchange" in delisted
    assert "from 1,000 to 500" in doubt
    assert now.rows(data.DOUBTS).select("ticker", "date").rows() == [("ABCD", DAYS[3])]
    assert stock_facts.notices(view(DAYS[1])) == []
