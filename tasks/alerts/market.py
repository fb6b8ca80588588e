"""The rule about the whole market, whose one alert takes the place of hundreds."""

from riskreports.formats import level, log_loss
from tasks.alerts.watch import Watch
from warehouse.alerts import Alert

FEWEST_BREACHES = 10
TIMES_EXPECTED = 5
"""At 99%, one stock in a hundred is expected to breach, so the market falls at one in twenty."""

REPLACED_RULES = ("breach", "var_jump")


def falls(watch: Watch) -> list[Alert]:
    """Days on which most stocks fell, and far more than expected lost more than their VaR."""
    days = watch.rows("market_falls", fewest=FEWEST_BREACHES, times=TIMES_EXPECTED)
    return [
        Alert(
            day,
            "market",
            "market_fall",
            f"The whole market fell on {day}: {breaches:,} of {stocks:,} stocks lost more than "
            f"their {level(watch.confidence)} VaR, and the median stock lost {log_loss(loss)}. "
            f"The largest losses were those of {', '.join(worst)}.",
            "critical",
        )
        for day, stocks, breaches, loss, worst in days.iter_rows()
    ]
