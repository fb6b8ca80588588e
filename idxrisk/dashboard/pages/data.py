"""`/data`: what came in, what was rejected or is in doubt, and what the audit found."""

from idxrisk.dashboard.pages.page import Choice, Page
from idxrisk.dashboard.site import Site
from riskreports import cells, verdicts
from riskreports.market_tables import TICKER, hidden
from riskreports.tables import Column, Table
from riskreports.view import View
from warehouse.connection import sql_file

_RESULT = cells.badges(
    {"passed": ("good", "Passed"), "warning": ("warn", "Warning"), "blocking": ("bad", "Blocking")}
)
_FRESHNESS = cells.badges({True: ("warn", "Stale"), False: ("good", "In use")}, bool)
_SOURCE = Column("source", "Source", cells.FILE, "The file or download.")
_RULE = Column("rule", "Rule", verdicts.WORDS)
_DAY = Column("date", "Day", cells.DAY)
_SERIES = Column("ticker", "Series")
# A list may name a stock that has no prices, and the search then says so.
_STOCK = Column("ticker", "Stock", page="/stocks?q=")


COVERAGE = Table(
    "coverage",
    "Coverage",
    sql_file(__file__, "sql/coverage"),
    (
        Column("stocks", "Stocks", cells.COUNT),
        Column("current_stocks", "Stocks with a price on the last day", cells.COUNT),
        Column("rows", "Daily prices", cells.COUNT),
        Column("first_date", "From", cells.DAY),
        Column("last_date", "To", cells.DAY),
        Column("quarantined", "Quarantined rows", cells.COUNT),
    ),
)
AUDITS = Table(
    "audits",
    "The last audit",
    "SELECT *, if(passed, 'passed', severity) AS result FROM audits "
    "WHERE run_id = (SELECT arg_max(run_id, audited_at) FROM audits) "
    "ORDER BY passed, severity, rule",
    (
        Column("rule", "Check", verdicts.WORDS),
        Column("result", "Result", _RESULT, "A blocking failure stops forecasts from first_date."),
        Column("message", "Finding", cells.PROSE),
        *hidden(
            Column("failures", "Days failed", cells.COUNT),
            Column("first_date", "First of them", cells.DAY),
            Column("audited_at", "Audited", cells.MOMENT),
        ),
    ),
    "No audit has run yet. Each `idxrisk run` makes one.",
)
FACTORS = Table(
    "factors",
    "Factors",
    "SELECT name, min(date) AS first_date, max(date) AS date, max(known_on) AS known_on, "
    "count(*) AS days, name IN (SELECT subject FROM alerts WHERE rule = 'stale_factor' AND "
    "closed_on IS NULL) AS stale FROM factors GROUP BY name ORDER BY name",
    (
        Column("name", "Factor"),
        Column("first_date", "From", cells.DAY),
        Column("date", "To", cells.DAY),
        Column("known_on", "Known on", cells.DAY),
        Column("days", "Values", cells.COUNT),
        Column("stale", "State", _FRESHNESS, "Whether the last run found it too old to use."),
    ),
    "No factor is loaded. The CAPM and APT models need IHSG: pass its file to `idxrisk ingest`.",
    leading=("name", "stale"),
)
BEYOND_LIMIT = Table(
    "beyond_limit",
    "Falls beyond the daily limit",
    "SELECT ticker, date, coalesce(nullif(low, 0), close) AS low, close FROM limit_history "
    "JOIN (SELECT *, date AS as_of FROM prices) USING (ticker, as_of) "
    "WHERE passed ORDER BY as_of DESC, ticker",
    (
        TICKER,
        _DAY,
        Column("low", "Lowest price", cells.RUPIAH),
        Column("close", "Close", cells.RUPIAH),
    ),
    "No price has fallen further than the exchange's rules allow.",
)
BEHIND = Table(
    "behind",
    "Stocks with no trade on the last day",
    "SELECT ticker, any_value(name) AS name, max(as_of) AS as_of, min(stale_days) AS days "
    "FROM latest_risk LEFT JOIN listings USING (ticker) GROUP BY ticker HAVING days > 0 "
    "ORDER BY days, ticker",
    (
        TICKER,
        Column("name", "Company", cells.NAME),
        Column("as_of", "Last forecast", cells.DAY),
        Column("days", "Trading days ago", cells.COUNT),
    ),
    "Every stock with a forecast traded on the newest day.",
)
QUARANTINE = Table(
    "quarantine",
    "Quarantined rows",
    "FROM quarantine ORDER BY date DESC NULLS FIRST, ticker, id",
    (
        Column("id", "Id", meaning="What `idxrisk quarantine release` takes.", page="/quarantine/"),
        _SERIES,
        _DAY,
        _RULE,
        Column("cause", "What is wrong", cells.PROSE),
        _SOURCE,
        Column("source_row", "Row", cells.COUNT),
    ),
    "No row is in quarantine.",
)
DISAGREEMENTS = Table(
    "disagreements",
    "Sources that disagree",
    "FROM disagreements ORDER BY date DESC, ticker",
    (
        _SERIES,
        _DAY,
        Column("log_return", "Return in use", cells.LOG_RETURN),
        _SOURCE,
        Column("other_log_return", "Other return", cells.LOG_RETURN),
        Column("other_source", "Other source", cells.FILE),
    ),
)
DOUBTS = Table(
    "doubts",
    "In doubt",
    "FROM doubts WHERE kind <> 'repaired' ORDER BY date DESC, ticker",
    (_STOCK, _DAY, Column("message", "What is in doubt", cells.PROSE), _SOURCE),
    "A return or a corporate action explains every step in prices.",
)
REPAIRS = Table(
    "repairs",
    "Days saved before the close",
    "SELECT date, count(*) AS stocks, max(abs(used / given - 1)) AS largest, "
    "mode(source) AS source FROM doubts WHERE kind = 'repaired' GROUP BY date ORDER BY date DESC",
    (
        _DAY,
        Column("stocks", "Closes repaired", cells.COUNT),
        Column("largest", "Largest change", cells.PERCENT),
        _SOURCE,
    ),
)
FACTS = Table(
    "facts",
    "What is known besides prices",
    sql_file(__file__, "sql/known_facts"),
    (
        Column("fact", "Fact", verdicts.WORDS),
        Column("stocks", "Stocks", cells.COUNT),
        Column("dated", "By date", cells.YES_NO, "A list without dates applies to every day."),
        Column("last_change", "Newest", cells.DAY),
    ),
    "No list of dividends, boards or index members is loaded. Pass one to `idxrisk ingest`.",
)
ACTIONS = Table(
    "corporate_actions",
    "Corporate actions",
    "SELECT * REPLACE (coalesce(action, kind) AS action, nullif(share_ratio, 1) AS share_ratio, "
    "nullif(dividend_idr, 0) AS dividend_idr) "
    "FROM corporate_actions ORDER BY date DESC, ticker, kind",
    (
        _STOCK,
        Column("date", "Ex-date", cells.DAY),
        Column("action", "Action", verdicts.WORDS, "An adjustment has no known terms."),
        Column("terms", "Terms", cells.LABEL),
        Column("is_estimate", "Terms estimated", cells.YES_NO, "From the exchange's index shares."),
        Column("share_ratio", "Shares for one", cells.SCORE),
        Column("dividend_idr", "Dividend, Rp a share", cells.NUMBER, "As paid."),
        Column("payment_date", "Paid on", cells.DAY),
        _SOURCE,
    ),
    "No source states a corporate action.",
)
SOURCES = Table(
    "sources",
    "Sources",
    "FROM sources ORDER BY source_id DESC",
    (
        _SOURCE,
        Column("layout", "Layout", cells.NAME),
        Column("ingested_at", "Ingested", cells.MOMENT),
        Column("added", "Rows added", cells.COUNT),
        Column("changed", "Changed", cells.COUNT),
        Column("unchanged", "Unchanged", cells.COUNT),
        Column("quarantined", "Quarantined", cells.COUNT),
        Column("placeholders", "Non-trading", cells.COUNT),
    ),
    "Nothing has been ingested. Put files in the inbox, or pass them to `idxrisk ingest`.",
)


def _context(view: View, _: Site) -> dict[str, object]:
    has_dividends = "dividends" in view.rows(FACTS)["fact"]
    return {"coverage": view.rows(COVERAGE).row(0, named=True), "has_dividends": has_dividends}


_TABLES = (
    *(COVERAGE, AUDITS, DOUBTS, REPAIRS, QUARANTINE, FACTORS, BEHIND),
    *(FACTS, ACTIONS, DISAGREEMENTS, SOURCES, BEYOND_LIMIT),
)
PAGE = Page("data", "/data", "The data's quality and sources", Choice, _TABLES, _context)
