"""Which names are factors rather than stocks, and when their values become known."""

import re
from typing import Literal

from pydantic import Field, field_validator

from schemas.indices import INDICES
from schemas.settings.section import Section


class FactorDefinition(Section):
    kind: Literal["price", "rate"] = Field(
        "price",
        description="A price is positive, and its return is the log change. A rate is in percent, "
        "can be zero or negative, and its return is the plain change.",
    )
    published: Literal["same_day", "next_day", "next_month"] = Field(
        "next_day",
        description="When a value is known: by the exchange's close on its own date (same_day), "
        "on the day after (next_day), or at the start of the month after (next_month).",
    )
    stale_after: int = Field(
        3, ge=0, le=500, description="Weekdays for which a value may stand in for a missing one."
    )


BUILT_IN_FACTORS = {
    "IHSG": FactorDefinition(published="same_day", stale_after=0),
    "INFLATION": FactorDefinition(kind="rate", published="next_month", stale_after=30),
    "EURIDR": FactorDefinition(),
    "USDIDR": FactorDefinition(),
    "JPYIDR": FactorDefinition(),
    "BI_RATE": FactorDefinition(kind="rate", published="same_day", stale_after=45),
}


class FactorSettings(Section):
    risk_free_rate: float = Field(
        5.0, ge=-5, le=100, description="Percent a year, for days on which no BI_RATE is known."
    )
    custom: dict[str, FactorDefinition] = Field(
        {},
        examples=["BRENT"],
        description="Your own factors, one table each. A built-in name changes that factor.",
    )

    @field_validator("custom")
    @classmethod
    def _in_capitals(cls, custom: dict[str, FactorDefinition]) -> dict[str, FactorDefinition]:
        for name in custom:
            if not re.fullmatch(r"[A-Z][A-Z0-9_]*", name):
                raise ValueError(f"write {name!r} in capitals, digits and _, as in BRENT")
        return custom

    @property
    def definitions(self) -> dict[str, FactorDefinition]:
        """The built-in factors, then the user's."""
        return BUILT_IN_FACTORS | {
            name: BUILT_IN_FACTORS.get(name, given).model_copy(
                update=given.model_dump(exclude_unset=True)
            )
            for name, given in self.custom.items()
        }

    @property
    def series(self) -> dict[str, FactorDefinition]:
        """Every name that is stored in `factors`: the exchange's other indices, and the factors."""
        return dict.fromkeys(INDICES, BUILT_IN_FACTORS["IHSG"]) | self.definitions
