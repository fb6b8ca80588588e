"""A stock's backtests as questions and answers, for readers who do not know the tests."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl
from scipy.special import chdtrc

from riskmath.backtests.coverage import kupiec_statistic
from riskreports.formats import number, plural

SIGNIFICANCE = 0.05
_SCHEMA = {
    "question": pl.String,
    "passed": pl.Boolean,
    "answer": pl.String,
    "test": pl.String,
    "p_value": pl.Float64,
}


def answer_tests(backtests: pl.DataFrame, limit_days: int = 0) -> pl.DataFrame:
    """From one row of `backtests`, or none. On `limit_days` of its days VaR was at the limit."""
    rows = backtests.iter_rows(named=True)
    answers = [answer for row in rows for answer in _answers(row, limit_days)]
    return pl.DataFrame(answers, _SCHEMA, orient="row")


def _judge_breaches(row: Mapping[str, Any], limit_days: int) -> str:
    """Leaves out the days at the limit, which would make any VaR look too high."""
    tally = (
        f"{plural(row['breaches'], 'breach', 'breaches')} in {plural(row['observations'], 'day')}, "
        f"against {number(row['expected_breaches'], 1)} expected."
    )
    days = row["observations"] - limit_days
    if not days:
        return f"{tally} The VaR was always at the exchange's limit, which cannot be breached."
    rate = row["expected_breaches"] / row["observations"]
    statistic = kupiec_statistic(np.array([days]), np.array([row["breaches"]]), np.array([rate]))
    fits = chdtrc(1, statistic[0]) >= SIGNIFICANCE
    size = "low" if row["breaches"] > days * rate else "high"
    if not limit_days:
        return tally if fits else f"{tally} The VaR has been too {size}."
    verdict = "fits the confidence level" if fits else f"has been too {size}"
    return (
        f"{tally} On {plural(limit_days, 'day')} the VaR was at the exchange's limit, which cannot "
        f"be breached. On the rest, with {number(days * rate, 1)} expected, it {verdict}."
    )


def _answers(row: Mapping[str, Any], limit_days: int) -> list[tuple[object, ...]]:
    breaches = _judge_breaches(row, limit_days)
    shortfall = f"Losses on breaches averaged {number(row['es_ratio'])} times the ES."

    def ask(question: str, test: str, column: str, yes: str, no: str) -> tuple[object, ...]:
        if (p_value := row[column]) is None:
            return question, None, "There are too few days or breaches to tell.", test, None
        passed = p_value >= SIGNIFICANCE
        return question, passed, yes if passed else no, test, p_value

    return [
        ask("Is the number of breaches right?", "Kupiec", "kupiec_p", breaches, breaches),
        ask(
            "Are breaches independent?",
            "Christoffersen",
            "independence_p",
            "A breach did not change the chance of one the day after.",
            "A breach changed the chance of one the day after.",
        ),
        ask(
            "Do both hold together?",
            "Conditional coverage",
            "conditional_coverage_p",
            "The record fits the confidence level.",
            "The record does not fit the confidence level.",
        ),
        ask(
            "Do breaches come as a surprise?",
            "Dynamic quantile",
            "dynamic_quantile_p",
            "The days before gave no hint of them.",
            "The days before, or the VaR itself, foretold them.",
        ),
        ask(
            "Are the waits between them random?",
            "Duration",
            "duration_p",
            "The time since the last says nothing of the next.",
            "They came in bunches, or too evenly.",
        ),
        ask(
            "Is expected shortfall large enough?",
            "ES",
            "es_p",
            shortfall,
            f"{shortfall} It has been too low.",
        ),
    ]
