"""The audit's checks as a Great Expectations suite. Importing this takes seconds."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

os.environ["GX_ANALYTICS_ENABLED"] = "false"

import great_expectations as gx
import pandas as pd
from great_expectations.data_context.types.base import ProgressBarsConfig
from great_expectations.expectations.core.expect_column_max_to_be_between import (
    ExpectColumnMaxToBeBetween,
)
from great_expectations.expectations.metadata_types import FailureSeverity

SEVERITIES = {"blocking": FailureSeverity.CRITICAL, "warning": FailureSeverity.WARNING}


@dataclass(frozen=True)
class Expected:
    """That no value of a column is above `most`."""

    column: str
    most: int
    description: str
    severity: str


def run_suite(suite: Sequence[Expected], counts: Mapping[str, list[int]]) -> dict[str, bool]:
    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    batch = (
        context.data_sources.add_pandas("warehouse")
        .add_dataframe_asset("days")
        .add_batch_definition_whole_dataframe("days")
        .get_batch({"dataframe": pd.DataFrame(counts)})
    )
    results = batch.validate(_suite(suite)).results
    return {
        result["expectation_config"]["kwargs"]["column"]: result["success"] for result in results
    }


def _suite(suite: Sequence[Expected]) -> gx.ExpectationSuite:
    expectations = [
        ExpectColumnMaxToBeBetween(
            column=one.column,
            max_value=one.most,
            description=one.description,
            severity=SEVERITIES[one.severity],
        )
        for one in suite
    ]
    return gx.ExpectationSuite("warehouse", expectations=expectations)
