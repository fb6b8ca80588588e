"""The limits of a mandate. Each field has its definition under riskbooks/limits/rules/."""

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, StringConstraints, model_validator

from schemas.settings.section import Section

WHOLE = "portfolio"
"""The subject of a limit on the portfolio as a whole."""

Share = Annotated[float, Field(gt=0, le=1)]
ShareOrNothing = Annotated[float, Field(ge=0, le=1)]


def plain_ticker(ticker: str) -> str:
    return ticker.strip().upper().removesuffix(".JK")


def _name_or_tickers(stocks: object) -> object:
    if isinstance(stocks, str) and stocks.strip():
        return stocks.strip().lower()
    if isinstance(stocks, list | tuple) and {type(item) for item in stocks} == {str}:
        return tuple(sorted(set(map(plain_ticker, stocks))))
    raise ValueError('write a name, as "lq45", or a list of tickers, as ["BBCA", "TLKM"]')


StockList = Annotated[str | tuple[str, ...], BeforeValidator(_name_or_tickers)]
"""The name of a list, in lower case, or the tickers themselves."""
Kind = Annotated[str, StringConstraints(to_lower=True, strip_whitespace=True, min_length=1)]


class Limits(Section):
    var: Share | None = Field(None, examples=[0.025], description="One-day VaR, as a fraction.")
    var_idr: int | None = Field(
        None, gt=0, examples=[25_000_000], description="One-day VaR, in rupiah."
    )
    es: Share | None = Field(None, examples=[0.04], description="One-day expected shortfall.")
    tracking_error: Share | None = Field(
        None, examples=[0.03], description="The yearly tracking error against the benchmark."
    )
    drawdown: Share | None = Field(
        None, examples=[0.2], description="The fall from the highest value so far."
    )
    weight: Share | None = Field(None, examples=[0.15], description="The weight of any issuer.")
    group_weight: Share | None = Field(
        None, examples=[0.2], description="The weight of any business group."
    )
    sector_weight: Share | None = Field(
        None, examples=[0.4], description="The weight of any sector."
    )
    special_board_weight: ShareOrNothing | None = Field(
        None,
        examples=[0.05],
        description="The weight of all stocks on the monitoring and acceleration boards.",
    )
    stocks_weight: Share | None = Field(
        None, examples=[0.6], description="The weight of all stocks together."
    )
    min_kind_weight: dict[Kind, Share] | None = Field(
        None,
        examples=[{"government_bond": 0.2}],
        description="For a kind of instrument, or for government_bond, the least weight.",
    )
    max_kind_weight: dict[Kind, ShareOrNothing] | None = Field(
        None, examples=[{"deposit": 0.3}], description="For each of those, the largest weight."
    )
    min_duration: float | None = Field(
        None, gt=0, le=50, examples=[1.0], description="The least modified duration, in years."
    )
    max_duration: float | None = Field(
        None, gt=0, le=50, examples=[5.0], description="The largest modified duration, in years."
    )
    leverage: float | None = Field(
        None, ge=1, examples=[2.0], description="Long plus short positions, over the net value."
    )
    listed_share: Share | None = Field(
        None, examples=[0.05], description="The share held of any company's listed shares."
    )
    float_share: Share | None = Field(
        None, examples=[0.1], description="The share held of any company's free-floating shares."
    )
    days_to_sell: float | None = Field(
        None, gt=0, examples=[5], description="The days needed to sell any position."
    )
    sellable: dict[Annotated[int, Field(ge=1, le=250)], Share] | None = Field(
        None,
        examples=[{7: 0.9}],
        description="For a number of days, the least share that can be sold in that time.",
    )
    allowed: StockList | None = Field(
        None,
        examples=["sharia"],
        description='The only stocks that may be held: "sharia", an index, or a list of tickers.',
    )
    forbidden: StockList | None = Field(
        None, examples=[["GGRM", "HMSP"]], description="Stocks that may not be held, as above."
    )

    @model_validator(mode="after")
    def _ranges_are_not_empty(self) -> Self:
        if (self.min_duration or 0) > (self.max_duration or float("inf")):
            raise ValueError("min_duration is above max_duration")
        for kind, least in (self.min_kind_weight or {}).items():
            if least > (self.max_kind_weight or {}).get(kind, 1):
                raise ValueError(f"min_kind_weight of {kind} is above its max_kind_weight")
        return self

    @property
    def are_set(self) -> bool:
        return any(bound is not None for _, bound in self)
