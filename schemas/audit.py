"""What a sound warehouse looks like: the checks of the Great Expectations suite.

The suite is given one row a day, with a count of faults in a column named after each check. A
check is one line here and its count in tasks/audit/.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Check:
    """`found` is filled in with the `count`, `day` and an `example` of the last failing day.

    With `alerts`, each failing day raises an alert of its own, however long ago it was.
    """

    rule: str
    severity: Literal["blocking", "warning"]
    expected: str
    found: str
    allowed: int = 0
    alerts: bool = False


CHECKS = (
    Check(
        "missing_stocks",
        "blocking",
        "The newest days have most of the stocks of the day before",
        "{count} stocks, such as {example}, have no price on {day}; ingest the rest of that day",
    ),
    Check(
        "duplicates",
        "blocking",
        "No stock has two prices for one day",
        "{example} has two prices on {day}",
    ),
    Check(
        "freshness",
        "warning",
        "Prices reach the last closed trading day, or the one before",
        "Prices end on {day}, {count} trading days ago",
        allowed=1,
    ),
    Check(
        "missing_days",
        "warning",
        "Every trading day has prices",
        "No stock has a price on {day}, a trading day by the calendar",
    ),
    Check(
        "gaps",
        "warning",
        "Each day has all the stocks of the day before",
        "Prices stop or pause on {day} for {example}{others}",
    ),
    Check(
        "jumps",
        "warning",
        "No return is beyond the exchange's daily limits",
        "{example}{others} moved beyond the daily limit on {day}",
    ),
    Check(
        "frozen",
        "warning",
        "No feed gives one close for ten traded days",
        "{example}{others} had the same close for ten traded days up to {day}",
    ),
    Check(
        "implausible",
        "warning",
        "No price or dividend is quarantined as implausible",
        "A price or dividend of {example}{others} on {day} is quarantined as implausible",
    ),
    Check(
        "saved_early",
        "warning",
        "Each day's closes are the next day's reference prices",
        "The file of {day} was saved before the close. The closes of {example}{others} are "
        "repaired from the next day's reference prices; ingest that day's final file",
        alerts=True,
    ),
    Check(
        "shifted_days",
        "warning",
        "No day is held back as a whole",
        "Most rows of {day} are nonsense, as when a file's columns are shifted. The whole day is "
        "held back; ingest a sound file for it",
        alerts=True,
    ),
    Check(
        "doubts",
        "warning",
        "A return or a corporate action explains every step in prices",
        "The prices of {example}{others} are in doubt on {day}, and holders' shares may be wrong; "
        "see the table `doubts`",
    ),
    Check(
        "holiday_trades",
        "warning",
        "Nothing traded on a holiday",
        "{example}{others} traded on {day}, a holiday by the calendar; the trades count",
    ),
    Check(
        "calendar",
        "warning",
        "The calendar knows this year's holidays",
        "The holidays around {day} are estimates; list that year's under exchange.closed",
    ),
)


def passed_checks(counts: Mapping[str, list[int]]) -> dict[str, bool]:
    """Great Expectations' verdict on each check, from its counts of faults, one a day."""
    from schemas.audit_suite import Expected, run_suite

    suite = [
        Expected(check.rule, check.allowed, check.expected, check.severity) for check in CHECKS
    ]
    return run_suite(suite, counts)
