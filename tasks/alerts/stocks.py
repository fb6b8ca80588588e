"""Rules about one stock."""

from datetime import date, timedelta

from riskreports.formats import level, listed, log_loss
from tasks.alerts.watch import Watch
from warehouse.alerts import Alert

PASSED_DAYS = timedelta(days=30)
"""Calendar days for which a fall beyond the daily limit keeps its alert open."""


def breaches(watch: Watch) -> list[Alert]:
    return [
        Alert(
            day,
            ticker,
            "breach",
            f"{ticker} lost {log_loss(loss)} on {day}, beyond its {level(watch.confidence)} VaR "
            f"of {log_loss(var)}.",
        )
        for ticker, day, loss, var in watch.rows("stock_breaches").iter_rows()
    ]


def var_jumps(watch: Watch) -> list[Alert]:
    jumps = watch.rows("var_jumps", jump=watch.run.settings.alerts.var_jump)
    return [
        Alert(
            day,
            ticker,
            "var_jump",
            f"{ticker}'s {level(watch.confidence)} VaR rose from {log_loss(before)} to "
            f"{log_loss(var)} on {day}.",
        )
        for ticker, day, before, var in jumps.iter_rows()
    ]


def red_lights(watch: Watch) -> list[Alert]:
    return [
        Alert(
            since,
            ticker,
            "red_light",
            f"{ticker}'s {level(watch.confidence)} VaR was breached far too often in the last "
            "year, so it understates the risk.",
        )
        for ticker, since in watch.rows("red_lights").iter_rows()
    ]


def first_day_of_passed_limits(watch: Watch) -> date:
    """Return the oldest day for which `limits_passed` still gives an alert."""
    return max(watch.last_day, date.min + PASSED_DAYS) - PASSED_DAYS


def limits_passed(watch: Watch) -> list[Alert]:
    """One alert a day for all stocks, since a wrong table of limits concerns them all."""
    return [
        Alert(
            day,
            "prices",
            "beyond_price_limit",
            f"{listed(tickers)} fell further on {day} than the table of daily limits allows, so "
            "the calibrated figures are no longer cut at that limit. Check the price and the "
            "board. If the exchange changed its rule, add it to exchange.lower_limits.",
        )
        for day, tickers in watch.rows(
            "limits_passed", since=first_day_of_passed_limits(watch)
        ).iter_rows()
    ]
