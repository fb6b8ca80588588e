"""How a portfolio's weights are chosen, and what its trades cost."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from schemas.settings.limits import Share, StockList, plain_ticker
from schemas.settings.section import Section

Schedule = Literal["daily", "weekly", "monthly", "quarterly"]
Fee = Annotated[float, Field(ge=0, le=0.05)]

RELEASE_1_DEFAULTS = {
    "universe": "liquid",
    "objective": "best_ratio",
    "covariance": "shrunk",
    "means": "sample",
    "market_costs": False,
    "obey_limits": False,
}
"""A portfolio that release 1 managed keeps each of these until its settings name another."""


class Rebalancing(Section):
    universe: StockList = Field(
        "investable",
        description='The stocks to choose from: "investable", "liquid", "sharia", an index such '
        'as "lq45", or a list, as ["BBCA", "TLKM"].',
    )
    stocks: int = Field(
        45, ge=1, description="How many stocks the investable or liquid universe has."
    )
    capital_idr: int = Field(1_000_000_000, gt=0, le=10**16, description="The cash at the start.")
    schedule: Schedule = Field(
        "monthly", description="daily, or the first trading day: weekly, monthly or quarterly."
    )
    objective: Literal["min_var", "min_es", "best_ratio", "relative_var"] = Field(
        "min_var",
        description="min_var, min_es, best_ratio (the largest mean / VaR), or relative_var "
        "(mean and VaR against the benchmark).",
    )
    tolerance: float | None = Field(
        None,
        ge=0,
        examples=[2.0],
        description="A risk tolerance: maximise 2 x tolerance x mean - VaR. Give it in place of "
        "objective, or with relative_var.",
    )
    means: Literal["implied", "sample"] = Field(
        "implied",
        description="Expected returns: implied by the benchmark, or the sample's and the model's.",
    )
    views: dict[str, Annotated[float, Field(gt=-1, le=2)]] | None = Field(
        None,
        examples=[{"BBCA": 0.15}],
        description="The return that you expect of a stock in a year, as a fraction.",
    )
    covariance: Literal["scenarios", "shrunk", "capm", "apt", "diagonal"] = Field(
        "scenarios",
        description="scenarios, shrunk, capm, apt, or diagonal, which understates risk.",
    )
    model: str = Field(
        "arma_gjr",
        description="The model behind sample means and every covariance but scenarios. If you "
        "name a model and no covariance, the covariance is shrunk.",
    )
    max_weight: Share | None = Field(
        None,
        examples=[0.1],
        description="The most in one stock, in place of 10% or twice an equal weight if larger.",
    )
    max_sector_weight: Share | None = Field(
        None, examples=[0.35], description="The most in one sector."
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
    obey_limits: bool = Field(
        True, description="Whether the orders must keep the limits. If false, limits only alert."
    )
    buy_fee: Fee = Field(0.0015, description="The cost of buying, as a fraction.")
    sell_fee: Fee = Field(0.0025, description="The cost of selling, tax included.")
    stamp_duty_idr: int = Field(
        10_000,
        ge=0,
        le=1_000_000,
        description="Charged once on a day whose trades exceed Rp10 million.",
    )
    market_costs: bool = Field(
        True, description="Whether a trade also pays half the spread and its market impact."
    )

    @model_validator(mode="before")
    @classmethod
    def _with_what_follows(cls, given: Any) -> Any:
        """A tolerance or a model would have no effect under the default objective or covariance."""
        if not isinstance(given, dict):
            return given
        follows = {"objective": "best_ratio"} if given.get("tolerance") is not None else {}
        return follows | ({"covariance": "shrunk"} if "model" in given else {}) | given

    @field_validator("views")
    @classmethod
    def _by_ticker(cls, views: dict[str, float] | None) -> dict[str, float] | None:
        return views and {plain_ticker(ticker): view for ticker, view in views.items()}

    @model_validator(mode="after")
    def _has_one_aim(self) -> Self:
        if self.tolerance is not None and self.objective in ("min_var", "min_es"):
            raise ValueError(
                f'objective = "{self.objective}" and tolerance are alternatives; keep one'
            )
        return self

    def as_in_release_1(self) -> Self:
        kept = RELEASE_1_DEFAULTS.keys() - self.model_fields_set
        return self.model_copy(update={name: RELEASE_1_DEFAULTS[name] for name in kept})
