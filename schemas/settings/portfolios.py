"""Named portfolios: managed ones, which idxrisk rebalances, and users' own holdings."""

import re
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from schemas.settings.forecasts import Confidence
from schemas.settings.section import Section

Schedule = Literal["daily", "weekly", "monthly", "quarterly"]
Share = Annotated[float, Field(gt=0, le=1)]
Fee = Annotated[float, Field(ge=0, le=0.05)]

MONITORING_KEYS = {"holdings", "confidence", "limits", "shocks", "volume_share_to_sell"}
"""The settings that also apply to a user's own holdings."""


class Limits(Section):
    var: Share | None = Field(None, examples=[0.025], description="One-day VaR, as a fraction.")
    var_idr: int | None = Field(
        None, gt=0, examples=[25_000_000], description="One-day VaR, in rupiah."
    )
    es: Share | None = Field(None, examples=[0.04], description="One-day expected shortfall.")
    weight: Share | None = Field(None, examples=[0.15], description="The weight of any stock.")
    sector_weight: Share | None = Field(
        None, examples=[0.4], description="The weight of any sector."
    )
    drawdown: Share | None = Field(
        None, examples=[0.2], description="The fall from the highest value so far."
    )
    days_to_sell: float | None = Field(
        None, gt=0, examples=[5], description="The days needed to sell any position."
    )


class Portfolio(Section):
    holdings: Path | None = Field(
        None,
        examples=["holdings.csv"],
        description="A file of your own holdings, read by every run, from the home folder if the "
        "path is relative. With it the portfolio is only monitored, never rebalanced.",
    )
    universe: Literal["liquid", "lq45"] | tuple[str, ...] = Field(
        "liquid",
        description='The stocks to choose from: "liquid", "lq45" or a list, as ["BBCA", "TLKM"].',
    )
    stocks: int = Field(45, ge=1, description="How many stocks the liquid universe has.")
    capital_idr: int = Field(1_000_000_000, gt=0, le=10**16, description="The cash at the start.")
    schedule: Schedule = Field(
        "monthly", description="daily, or the first trading day: weekly, monthly or quarterly."
    )
    model: str = Field("arma_gjr", description="The model of each stock's mean and volatility.")
    covariance: Literal["shrunk", "capm", "apt", "diagonal"] = Field(
        "shrunk", description="shrunk, capm, apt, or diagonal, which understates risk."
    )
    confidence: Confidence = Field(
        0.95, description="The confidence level of the objective, of max_var and of the limits."
    )
    objective: Literal["best_ratio", "min_var"] = Field(
        "best_ratio", description="best_ratio (the largest mean / VaR) or min_var."
    )
    tolerance: float | None = Field(
        None,
        ge=0,
        examples=[2.0],
        description="A risk tolerance, in place of objective: maximise 2 x tolerance x mean - VaR.",
    )
    max_weight: Share | None = Field(
        None,
        examples=[0.1],
        description="The most in one stock, in place of 10% or twice an equal weight if larger.",
    )
    max_sector_weight: Share | None = Field(
        None, examples=[0.35], description="The most in one sector of the listings."
    )
    max_turnover: Share | None = Field(
        None, examples=[0.25], description="The most sold at a rebalance, as a share of the value."
    )
    max_volume_share: Share | None = Field(
        None, examples=[0.1], description="The largest order, as a share of average daily volume."
    )
    max_var: Share | None = Field(
        None, examples=[0.02], description="A ceiling on the one-day VaR of the chosen weights."
    )
    buy_fee: Fee = Field(0.0015, description="The cost of buying, as a fraction.")
    sell_fee: Fee = Field(0.0025, description="The cost of selling, tax included.")
    stamp_duty_idr: int = Field(
        10_000,
        ge=0,
        le=1_000_000,
        description="Charged once on a day whose trades exceed Rp10 million.",
    )
    volume_share_to_sell: Share = Field(
        0.2, description="The share of average daily volume that days to sell assume."
    )
    shocks: dict[str, Annotated[float, Field(gt=-1, le=10)]] = Field(
        {"IHSG": -0.1, "USDIDR": 0.1},
        description="Stress tests: a relative change for each of these indices or exchange rates.",
    )
    limits: Limits = Field(
        Limits(), description="An alert is raised on each day that one of these is exceeded."
    )

    @field_validator("universe", mode="before")
    @classmethod
    def _tickers(cls, universe: object) -> object:
        if isinstance(universe, str) and universe.lower() in ("liquid", "lq45"):
            return universe.lower()
        if isinstance(universe, list | tuple) and {type(item) for item in universe} == {str}:
            return tuple(sorted({item.strip().upper().removesuffix(".JK") for item in universe}))
        raise ValueError('write "liquid", "lq45" or a list of tickers, as ["BBCA", "TLKM"]')

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        fields = type(self).model_fields
        changed = {name for name, field in fields.items() if getattr(self, name) != field.default}
        if {"objective", "tolerance"} <= changed:
            raise ValueError("objective and tolerance are alternatives; keep one")
        if self.holdings and (unused := sorted(changed - MONITORING_KEYS)):
            raise ValueError(f"holdings are never rebalanced; remove {', '.join(unused)}")
        if round(self.confidence, 4) != self.confidence:
            raise ValueError("a confidence has at most four decimals")
        return self


def check_name(name: str) -> str:
    """A portfolio's name also goes into addresses, file names and Prefect's deployments."""
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}", name):
        raise ValueError(f"name the portfolio {name!r} with up to 64 letters, digits, _ and -")
    return name


def _named(portfolios: dict[str, Portfolio]) -> dict[str, Portfolio]:
    return {check_name(name): portfolio for name, portfolio in portfolios.items()}


Portfolios = Annotated[dict[str, Portfolio], AfterValidator(_named)]
