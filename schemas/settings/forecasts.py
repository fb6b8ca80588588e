"""What is forecast every evening."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from schemas.settings.section import Section

Confidence = Annotated[float, Field(ge=0.8, le=0.999)]


class ForecastSettings(Section):
    confidences: tuple[Confidence, ...] = Field(
        (0.95, 0.99),
        min_length=1,
        description="Confidence levels, from 0.8 to 0.999, with at most four decimals.",
    )
    window: int = Field(
        1000, ge=250, le=10_000, description="Traded days on which a model is estimated."
    )
    returns: Literal["log", "simple"] = Field(
        "log",
        description="The returns that models are fitted to. Figures are stored on the log scale.",
    )
    first_run_days: int = Field(
        260,
        ge=1,
        description="Trading days of history that `run` fills for a new stock or model. "
        "Unless this is set, the calibrated model gets its whole history.",
    )

    @field_validator("confidences")
    @classmethod
    def _rising(cls, confidences: tuple[float, ...]) -> tuple[float, ...]:
        if any(round(confidence, 4) != confidence for confidence in confidences):
            raise ValueError("a confidence has at most four decimals")
        return tuple(sorted(set(confidences)))
