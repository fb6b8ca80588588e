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


_COUNT_WORDS = {
    "holds": "",
    "too_low": " The VaR has been too low.",
    "too_high": " The VaR has been too high.",
    "unknown": " That is too few days to judge.",
}


def answer_tests(backtests: pl.DataFrame) -> pl.DataFrame:
    """Answer each question from one row of `backtests`. Without a row, there are no answers."""
    answers = [answer for row in backtests.iter_rows(named=True) for answer in _answers(row)]
    return pl.DataFrame(answers, _SCHEMA, orient="row")


def _count_breaches(row: Mapping[str, Any]) -> tuple[object, ...]:
    answer = (
        f"{plural(row['breaches'], 'breach', 'breaches')} in {plural(row['observations'], 'day')}, "
        f"against {number(row['expected_breaches'], 1)} expected.{_COUNT_WORDS[row['verdict']]}"
    )
    if row["at_limit"]:
        answer += (
            f" The tests leave out {plural(row['at_limit'], 'day')} with the VaR at the "
            "exchange's limit, where it cannot be breached."
        )
    passed = None if row["verdict"] == "unknown" else row["verdict"] == "holds"
    p_value = None if passed is None else row["kupiec_p"]
    return "Is the number of breaches right?", passed, answer, "Kupiec", p_value


def _answers(row: Mapping[str, Any]) -> list[tuple[object, ...]]:
    shortfall = f"Losses on breaches averaged {number(row['es_ratio'])} times the ES."

    def ask(question: str, test: str, column: str, yes: str, no: str) -> tuple[object, ...]:
        if (p_value := row[column]) is None or row["verdict"] == "unknown":
            return question, None, "There are too few days or breaches to tell.", test, None
        passed = p_value >= SIGNIFICANCE
        return question, passed, yes if passed else no, test, p_value

    together = ask(
        "Do both hold together?",
        "Conditional coverage",
        "conditional_coverage_p",
        "The record fits the confidence level.",
        "The record does not fit the confidence level.",
    )
    if together[1] and (row["verdict"] != "holds" or row["independence_p"] < SIGNIFICANCE):
        # The joint test has less power against either fault alone, so its pass clears nothing.
        why = "This weaker test finds no fault, but one of the two above does."
        together = (together[0], None, why, *together[3:])
    return [
        _count_breaches(row),
        ask(
            "Are breaches independent?",
            "Christoffersen",
            "independence_p",
            "A breach did not change the chance of one the day after.",
            "A breach changed the chance of one the day after.",
        ),
        together,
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
