"""Words the alerts for a limit that is exceeded or cannot be checked."""

import re
from collections.abc import Mapping
from typing import Any

import polars as pl

from riskreports.formats import day, level, listed
from riskreports.limit_words import CAUSES, LIMIT_WORDS
from schemas.settings.limits import WHOLE
from tasks.portfolios.roster import Member
from warehouse.alerts import Alert

UNCHECKED = "limit_unchecked"
SUBJECTS_NAMED = 5


def limit_alerts(checks: pl.DataFrame, members: Mapping[str, Member]) -> list[Alert]:
    """Return the alerts for rows of `portfolio_limit_checks`, the worst first."""
    told = pl.struct("subject", "figure", "bound", "since", "cause", "cure")
    breaches = (
        checks.filter("exceeded")
        .sort("headroom", "portfolio", "subject")
        .group_by("as_of", "portfolio", "rule", maintain_order=True)
        .agg(told.head(SUBJECTS_NAMED), pl.len())
    )
    alerts = [
        Alert(as_of, name, f"limit_{rule}", _message(members[name], rule, worst, count), "critical")
        for as_of, name, rule, worst, count in breaches.iter_rows()
    ]
    unknown = (
        checks.filter(pl.col("figure").is_null())
        .sort("rule", "subject")
        .group_by("as_of", "portfolio", "rule", "note", maintain_order=True)
        .agg("subject")
    )
    gaps: dict[tuple[Any, str], list[str]] = {}
    for as_of, name, rule, note, subjects in unknown.iter_rows():
        of = "" if subjects == [WHOLE] else f" of {listed(subjects)}"
        gaps.setdefault((as_of, name), []).append(f"the limit {rule}{of} is not checked: {note}")
    return alerts + [
        Alert(as_of, name, UNCHECKED, f"Portfolio {name}: {'; '.join(reasons)}.")
        for (as_of, name), reasons in gaps.items()
    ]


def _message(member: Member, name: str, worst: list[dict[str, Any]], count: int) -> str:
    rule, first = LIMIT_WORDS[name], worst[0]
    found = ", ".join(
        rule.write(each["figure"]) + ("" if each["subject"] == WHOLE else f" ({each['subject']})")
        for each in worst
    )
    found += f" and {count - len(worst)} more" if count > len(worst) else ""
    side = "below" if first["figure"] < first["bound"] else "above"
    label = rule.figure.format(confidence=level(member.settings.confidence))
    unit = (
        "lots, or a bond's par value" if re.search(r"\d[A-Z\d]*=", first["cure"] or "") else "lots"
    )
    cure = f"To cure it, {first['cure']} ({unit})" if first["cure"] else "No trade cures it today"
    return (
        f"Portfolio {member.name}: {label} is {found}, {side} the limit of "
        f"{rule.write(first['bound'])}. {'The breach' if count == 1 else 'The largest breach'} has "
        f"stood since {day(first['since'])}, {CAUSES[first['cause']]}. {cure}."
    )
