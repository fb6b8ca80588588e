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


def answer_tests(backtests: pl.DataFrame, limit_days: int) -> pl.DataFrame:
    """From one row of `backtests`, or none. On `limit_days` of its days VaR was at the limit."""
    rows = backtests.iter_rows(named=True)
    answers = [answer for row in rows for answer in _answers(row, limit_days)]
    return pl.DataFrame(answers, _SCHEMA, orient="row")


def _count_breaches(row: Mapping[str, Any], limit_days: int) -> tuple[object, ...]:
    """Leaves out the days at the limit, which would make any VaR look too high."""
    question = "Is the number of breaches right?"
    days, breaches = row["observations"] - limit_days, row["breaches"]
    if not days:
        return question, None, "The VaR was always at the exchange's limit.", "Kupiec", None
    rate = row["expected_breaches"] / row["observations"]
    statistic = kupiec_statistic(np.array([days]), np.array([breaches]), np.array([rate]))
    p_value = float(chdtrc(1, statistic[0]))
    passed = p_value >= SIGNIFICANCE
    answer = (
        f"{plural(breaches, 'breach', 'breaches')} in {plural(days, 'day')}, "
        f"against {number(days * rate, 1)} expected."
    )
    if not passed:
        answer += f" The VaR has been too {'low' if breaches > days * rate else 'high'}."
    if limit_days:
        answer += (
            f" This test alone leaves out {plural(limit_days, 'day')} with the VaR at the "
            "exchange's limit, where it cannot be breached."
        )
    return question, passed, answer, "Kupiec", p_value


def _answers(row: Mapping[str, Any], limit_days: int) -> list[tuple[object, ...]]:
    shortfall = f"Losses on breaches averaged {number(row['es_ratio'])} times the ES."

    def ask(question: str, test: str, column: str, yes: str, no: str) -> tuple[object, ...]:
        if (p_value := row[column]) is None:
            return question, None, "There are too few days or breaches to tell.", test, None
        passed = p_value >= SIGNIFICANCE
        return question, passed, yes if passed else no, test, p_value

    return [
        _count_breaches(row, limit_days),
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
