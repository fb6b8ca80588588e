"""The market's data as inputs of the planner.

`update_returns` observes them all, and every command that stores data runs it. Later stages
therefore plan without observing, which also lets a command that only reads do so.
"""

from tasks.planner import Input

QUOTES = Input(
    "quotes", "SELECT ticker AS subject, date, hash(*COLUMNS(*)) AS digest FROM internal.quotes"
)
EVENTS = Input(
    "events",
    # A split or a rename reaches back over the whole history.
    """SELECT unnest(list_distinct([ticker, new_ticker])) AS subject, hash(*COLUMNS(*)) AS digest,
    CASE WHEN kind IN ('dividend', 'delisting') THEN date ELSE DATE '1900-01-01' END AS date
    FROM internal.events""",
)
REJECTIONS = Input(
    "rejections",
    """SELECT ticker AS subject, date, hash(id) AS digest FROM internal.rejections
    WHERE kind = 'exchange' AND NOT screened AND ticker IS NOT NULL AND date IS NOT NULL""",
)
DAY_VERDICTS = Input(
    "day verdicts",
    # A day that contradicts the one before it repairs that day's closes.
    """SELECT '' AS subject, hash(*COLUMNS(*)) AS digest,
    CASE WHEN verdict = 'contradicts' THEN last_date ELSE date END AS date
    FROM internal.market_days""",
)
RENAMES = Input(
    "renames",
    """SELECT unnest([ticker, newest]) AS subject, DATE '1900-01-01' AS date,
    hash(*COLUMNS(*)) AS digest FROM internal.renames""",
)

PRICES = Input(
    "daily prices",
    """SELECT ticker AS subject, date,
    hash(*COLUMNS(* EXCLUDE (source, source_row, source_id))) AS digest FROM prices""",
)
RETURNS = Input(
    "daily returns", "SELECT ticker AS subject, date, hash(*COLUMNS(*)) AS digest FROM returns"
)
FACTORS = Input(
    "all factors",
    "SELECT '' AS subject, known_on AS date, hash(name, date, value) AS digest FROM factors",
)
BOARDS = Input(
    "boards and delistings",
    # A period counts where it starts and where it ends, so that ending it changes no earlier day.
    """SELECT ticker AS subject, hash(fact, value, dated, edge.is_end) AS digest, edge.day AS date
    FROM stock_facts, unnest([
        {'is_end': false, 'day': coalesce(first_date, DATE '1900-01-01')},
        {'is_end': true, 'day': last_date + 1}
    ]) AS edges (edge)
    WHERE fact IN ('board', 'delisted') AND edge.day IS NOT NULL""",
)
FINDINGS = Input(
    "doubts and held rows",
    """SELECT ticker AS subject, date, hash(kind) AS digest FROM doubts
    UNION ALL SELECT ticker, date, hash(id, rule) FROM internal.rejections
    WHERE state = 'open' AND ticker IS NOT NULL AND date IS NOT NULL""",
)
