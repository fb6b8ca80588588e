"""Choices within the built-in models, and the models that users put together themselves."""

import re
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from schemas.settings.section import Section

BUILT_IN_MODELS = (
    "calibrated",
    "arma_garch",
    "arma_gjr",
    "capm_armax",
    "apt_lagged",
    "historical",
    "ewma",
)

Order = Annotated[int, Field(ge=0, le=5)]
Criterion = Literal["bic", "aic", "aicc"]
Distribution = Literal["normal", "t", "skewt", "ged", "jsu"]
Volatility = Literal["garch", "gjr", "arch", "egarch", "aparch", "figarch"]
Kurtosis = Literal["residuals", "implied"]

_NO_IMPLIED_KURTOSIS = (
    "only garch, gjr or arch of order 1 with normal or t errors implies a kurtosis; "
    'choose one of those, or set kurtosis = "residuals"'
)


class ModelDefinition(Section):
    mean: Literal["arma", "capm"] = Field(
        "arma", description="arma, or capm: the premium on IHSG's premium, with ARMA terms."
    )
    arma: tuple[Order, Order] | None = Field(
        None, examples=[(1, 1)], description="Fixed AR and MA orders, in place of a search."
    )
    fractional: bool = Field(False, description="Estimate a fractional difference d (ARFIMA).")
    in_mean: bool = Field(False, description="Put the volatility in the mean (GARCH-M).")
    volatility: Volatility = Field(
        "garch", description="garch, gjr, arch, egarch, aparch or figarch."
    )
    volatility_order: tuple[Order, Order] = Field(
        (1, 1), description="Lags of the shock and of the variance. arch has only the first."
    )
    distribution: Distribution = Field("normal", description="normal, t, skewt, ged or jsu.")
    kurtosis: Kurtosis = Field(
        "residuals",
        description="MVaR's moments: the residuals' own, or implied by the GARCH parameters.",
    )

    def changed(self, **terms: object) -> Self:
        """With other terms. Where they imply no kurtosis, the residuals' own is used."""
        wanted = self.model_validate(self.model_dump() | terms | {"kurtosis": "residuals"})
        kept = {"kurtosis": self.kurtosis} if wanted._implies_kurtosis() else {}
        return wanted.model_copy(update=kept)

    def _implies_kurtosis(self) -> bool:
        return (
            max(self.volatility_order) <= 1
            and self.distribution in ("normal", "t")
            and self.volatility in ("garch", "gjr", "arch")
        )

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if self.volatility_order[0] == 0:
            raise ValueError("volatility_order has no lag of the shock; start it with 1 or more")
        if self.kurtosis == "implied" and not self._implies_kurtosis():
            raise ValueError(_NO_IMPLIED_KURTOSIS)
        if self.volatility == "figarch" and max(self.volatility_order) > 1:
            raise ValueError("figarch has at most one lag of each kind; use volatility_order 1,1")
        return self


class ModelSettings(Section):
    criterion: Criterion = Field("bic", description="What chooses the orders: bic, aic or aicc.")
    max_arma: tuple[Order, Order] = Field(
        (2, 2), description="The largest AR and MA orders that the search tries."
    )
    distribution: Distribution = Field(
        "normal",
        description="Errors of arma_garch, arma_gjr and capm_armax: normal, t, skewt, ged or jsu.",
    )
    kurtosis: Kurtosis = Field(
        "residuals",
        description="MVaR's moments in arma_garch and arma_gjr: the standardised residuals' own "
        "(residuals), or no skewness and the kurtosis that the GARCH parameters imply (implied).",
    )
    capm_kurtosis: Kurtosis = Field("implied", description="The same for capm_armax.")
    capm_in_mean: bool = Field(False, description="Give capm_armax GARCH-M errors.")
    apt_factors: tuple[str, ...] | None = Field(
        None,
        min_length=1,
        examples=[("IHSG", "USDIDR")],
        description="The factors of apt_lagged, in place of all but BI_RATE.",
    )
    apt_max_lags: int = Field(
        3, ge=0, le=10, description="The most lags of a factor in apt_lagged."
    )
    disabled: tuple[str, ...] = Field(
        (), description="Models that run only when asked for by name."
    )
    custom: dict[str, ModelDefinition] = Field(
        {},
        examples=["my_model"],
        description="Your own models, one table each. They run and are scored like the others.",
    )

    @property
    def names(self) -> tuple[str, ...]:
        return (*BUILT_IN_MODELS, *self.custom)

    @field_validator("custom")
    @classmethod
    def _well_named(cls, custom: dict[str, ModelDefinition]) -> dict[str, ModelDefinition]:
        for name in custom:
            if name in BUILT_IN_MODELS:
                raise ValueError(f"{name} is a built-in model; give yours another name")
            if not re.fullmatch(r"[a-z][a-z0-9_]*", name):
                raise ValueError(f"write {name!r} in small letters, digits and _, as in gjr_t")
        return custom

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.kurtosis == "implied" and self.distribution not in ("normal", "t"):
            raise ValueError(_NO_IMPLIED_KURTOSIS)
        if "calibrated" in self.disabled:
            raise ValueError("calibrated gives the headline figure; take it out of disabled")
        for name in self.disabled:
            if name not in self.names:
                raise ValueError(f"disabled names {name!r}; the models are {', '.join(self.names)}")
        return self
