"""A stock's backtests as questions and answers, for readers who do not know the tests."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from riskreports.formats import number, plural

SIGNIFICANCE = 0.05
_SCHEMA = {
    "question": pl.String,
    "passed": pl.Boolean,
    "answer": pl.String,
    "test": pl.String,
    "p_value": pl.Float64,
}


def answer_tests(backtests: pl.DataFrame) -> pl.DataFrame:
    """From one row of `backtests`, or none."""
    answers = [answer for row in backtests.iter_rows(named=True) for answer in _answers(row)]
    return pl.DataFrame(answers, _SCHEMA, orient="row")


def _answers(row: Mapping[str, Any]) -> list[tuple[object, ...]]:
    tally = (
        f"{plural(row['breaches'], 'breach', 'breaches')} in {plural(row['observations'], 'day')}, "
        f"against {number(row['expected_breaches'], 1)} expected."
    )
    size = "low" if row["breaches"] > row["expected_breaches"] else "high"
    shortfall = f"Losses on breaches averaged {number(row['es_ratio'])} times the ES."

    def ask(question: str, test: str, column: str, yes: str, no: str) -> tuple[object, ...]:
        if (p_value := row[column]) is None:
            return question, None, "There are too few days or breaches to tell.", test, None
        passed = p_value >= SIGNIFICANCE
        return question, passed, yes if passed else no, test, p_value

    return [
        ask(
            "Is the number of breaches right?",
            "Kupiec",
            "kupiec_p",
            tally,
            f"{tally} The VaR has been too {size}.",
        ),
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
