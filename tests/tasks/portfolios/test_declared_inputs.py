"""The planner knows only what a measure declares, so a measure must read nothing else."""

import pytest

from riskbooks.evening import MEASURES
from riskbooks.market import Market
from tasks.portfolios.books import last_book
from tasks.portfolios.market import StoredSource
from tasks.portfolios.roster import stored_members
from tasks.portfolios.stages import INPUTS, LEDGER
from tests.mandate_desk import hold, load_market, mandate
from tests.portfolio_desk import DAYS

INPUT_OF_TABLE = {"corporate_actions": "actions", "action_terms": "actions", "stock_facts": "facts"}
INPUT_OF_METHOD = {"factors": "shocked_levels", "levels": "index_levels", "limits": "facts"}
INPUT_OF_METHOD |= dict.fromkeys(("market_returns", "records"), "index_levels")


class Recording:
    def __init__(self, source):
        self.days, self.tickers, self.source, self.read = source.days, source.tickers, source, set()

    def __getattr__(self, method):
        def recorded(*arguments):
            if method == "table":
                self.read.add(INPUT_OF_TABLE.get(arguments[0], "bonds"))
            else:
                self.read.add(arguments[0] if method == "matrix" else INPUT_OF_METHOD[method])
            return getattr(self.source, method)(*arguments)

        return recorded


def test_each_measure_reads_only_its_inputs_and_the_ledger_s_and_gives_the_stored_rows(empty_desk):
    desk = load_market(empty_desk).load_index()
    rows = [("own", DAYS[-2], *held) for held in (("AAAA", 900), ("EEEE", 500), ("IDR", -(10**6)))]
    hold(desk, rows, mandate("var = 0.01\nweight = 0.3\ntracking_error = 0.02"))
    settings = desk.run().settings
    members = stored_members(desk.warehouse, settings, ["own"])
    for measure in MEASURES:
        source = Recording(StoredSource(desk.warehouse, settings, None))
        book = last_book(desk.warehouse, Market(source, settings), members)
        stored, computed = book.figures(measure), book.but().figures(measure)
        declared = {*LEDGER.inputs, *(INPUTS[name] for name in measure.inputs)}
        assert {INPUTS[name] for name in source.read} <= declared, measure.name
        assert computed.height == stored.height, measure.name
        for name in (name for name in stored.columns if name.endswith("_idr") and stored.height):
            assert computed[name].sum() == pytest.approx(stored[name].sum()), measure.name
