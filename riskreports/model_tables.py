"""How each model has held over all stocks, as `/models` and the terminal both show it."""

from riskreports import cells, verdicts
from riskreports.tables import Column, Table
from warehouse.connection import sql_file

QPS = Column("qps", "QPS", cells.QPS, "The quadratic probability score.")
QPS_CORRECT = Column("qps_correct", "QPS if correct", cells.QPS, "That of a correct model.")
AT_LIMIT = Column(
    "at_limit", "Left out", cells.COUNT, "Days on which the figure was at the exchange's limit."
)
MODEL_COLUMNS = (
    Column("model", "Model"),
    Column("verdict", "Verdict", verdicts.MODEL, "holds, mostly, fails, or unknown."),
    Column("pass_kupiec", "Right number of breaches", cells.SHARE, "Stocks that pass Kupiec."),
    Column(
        "pass_coverage", "And not in bunches", cells.SHARE, "Stocks that pass conditional coverage."
    ),
    Column("breach_rate", "Days breached", cells.PERCENT),
    QPS,
    QPS_CORRECT,
    Column("red_light", "Red light", cells.ROUND_PERCENT, "Stocks in the red Basel zone."),
    Column("pinball_ratio", "Pinball loss", cells.SCORE, "The median ratio to historical's."),
    Column("among_best", "Among the best", cells.ROUND_PERCENT, "In the confidence set."),
    Column("stocks", "Stocks", cells.COUNT, "Those with enough days for a verdict."),
    Column("days", "Days each", cells.COUNT, "The median number of forecasts tested."),
    AT_LIMIT,
)
MODEL_SCORES = Table(
    "all_scores",
    "How all stored forecasts have held",
    sql_file(__file__, "sql/model_scores"),
    (
        Column("liquidity", "Liquidity", meaning="all, liquid, middling, thin or unknown."),
        Column("measure", "Measure", meaning="var or mvar."),
        MODEL_COLUMNS[0],
        Column("confidence", "VaR", cells.LEVEL, "The confidence level."),
        *MODEL_COLUMNS[1:],
        Column("first_as_of", "From", cells.DAY),
        Column("last_as_of", "To", cells.DAY),
    ),
)
