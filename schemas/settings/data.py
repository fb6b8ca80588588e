"""How prices become returns, and when the audit stops a day."""

from typing import Literal, get_args

from pydantic import Field, field_validator

from schemas.settings.section import Section

SourceKind = Literal["exchange", "yahoo", "other"]
SOURCE_KINDS: tuple[SourceKind, ...] = get_args(SourceKind)


class DataSettings(Section):
    precedence: tuple[SourceKind, ...] = Field(
        SOURCE_KINDS,
        description="Which kind of source is used on a day that several cover, best first.",
    )
    total_returns: bool = Field(
        True,
        description="Counts known dividends in returns. False gives the papers' price returns.",
    )
    blocking_share: float = Field(
        0.5,
        gt=0,
        le=1,
        description="Forecasts stop at a day that lacks this share of the day before's stocks.",
    )
    blocking_days: int = Field(
        5,
        ge=0,
        le=20,
        description="Trading days after which such a stop ends, and the stocks that remain are "
        "taken to be all there are. With 0 the audit only warns.",
    )

    @field_validator("precedence")
    @classmethod
    def _complete(cls, kinds: tuple[SourceKind, ...]) -> tuple[SourceKind, ...]:
        return tuple(dict.fromkeys((*kinds, *SOURCE_KINDS)))
