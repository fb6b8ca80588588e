"""Named portfolios: managed ones, which idxrisk rebalances, and users' own holdings."""

import re
from datetime import date
from pathlib import Path
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from schemas.settings.forecasts import Confidence
from schemas.settings.limits import Limits, Share
from schemas.settings.rebalancing import Rebalancing

RATES = "rates"
"""The name of the shock that is added to every bond's yield."""
LARGEST_RATE_SHOCK = 0.2
WORST_PERIODS = {"worst_day": 1, "worst_ten_days": 10}
"""The stress tests that every portfolio has, and their lengths in trading days."""

NAME = r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}"
"""A portfolio's name also goes into addresses, file names and Prefect's deployments."""


class Portfolio(Rebalancing):
    holdings: Path | None = Field(
        None,
        examples=["holdings.csv"],
        description="A file of your own holdings, read by every run, from the home folder if the "
        "path is relative. With it the portfolio is monitored, and orders are only proposed.",
    )
    confidence: Confidence = Field(
        0.95, description="The confidence level of the objective, of max_var and of the limits."
    )
    benchmark: Annotated[str, AfterValidator(str.upper)] = Field(
        "IHSG", description="The index that the portfolio is judged against."
    )
    volume_share_to_sell: Share = Field(
        0.2, description="The share of average daily volume that days to sell assume."
    )
    shocks: dict[str, Annotated[float, Field(gt=-1, le=10)]] = Field(
        {"IHSG": -0.1, "USDIDR": 0.1},
        description="Stress tests: a relative change for each of these indices, exchange rates, "
        "sectors, stocks or factors of the factor model. "
        "`rates = 0.01` raises all yields by one percentage point.",
    )
    stress_periods: dict[str, tuple[date, date]] = Field(
        {},
        description="Stress tests: periods to replay, each with its first and last day, as "
        "{covid = [2020-02-21, 2020-03-24]}.",
    )
    reverse_loss: Share | None = Field(
        None, examples=[0.1], description="Find the likeliest move that loses this share of value."
    )
    reverse_loss_idr: int | None = Field(
        None,
        gt=0,
        le=10**16,
        examples=[100_000_000],
        description="The same in rupiah. With both, the smaller loss is taken.",
    )
    margin_call_level: Share = Field(
        0.65, description="The loan-to-value above which an account that owes cash is called."
    )
    margin_forced_sale_level: Share = Field(
        0.8, description="The loan-to-value from which a call is a forced sale at once."
    )
    margin_call_days: int = Field(
        3, ge=0, le=250, description="The trading days after a call by which it must be met."
    )
    short_call_level: float = Field(
        1.35, ge=1, le=10, description="The cover of short positions below which a call is made."
    )
    short_forced_sale_level: float = Field(
        1.2, ge=1, le=10, description="The cover below which that call is a forced sale at once."
    )
    limits: Limits = Field(
        Limits(), description="Checked each evening, by what-if and for each order."
    )

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if round(self.confidence, 4) != self.confidence:
            raise ValueError("a confidence has at most four decimals")
        for name, shock in self.shocks.items():
            if name.lower() == RATES and abs(shock) > LARGEST_RATE_SHOCK:
                raise ValueError("rates is a fraction; write 0.01 for one percentage point")
        for name, (first, last) in self.stress_periods.items():
            if name in WORST_PERIODS or name.endswith("%") or not name.strip():
                raise ValueError(f"{name!r} cannot name one of stress_periods; choose another name")
            if last < first:
                raise ValueError(f"the period {name} ends before it starts; write [first, last]")
        return self


def check_name(name: str) -> str:
    if not re.fullmatch(NAME, name):
        raise ValueError(f"name the portfolio {name!r} with up to 64 letters, digits, _ and -")
    return name


def _named(portfolios: dict[str, Portfolio]) -> dict[str, Portfolio]:
    return {check_name(name): portfolio for name, portfolio in portfolios.items()}


Portfolios = Annotated[dict[str, Portfolio], AfterValidator(_named)]
