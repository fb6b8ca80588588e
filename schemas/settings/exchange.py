"""The exchange's rules and calendar, which change at short notice and so can be edited."""

from datetime import date
from itertools import pairwise
from typing import Annotated, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, PositiveFloat, model_validator

from schemas.settings.section import Section


class Rule(BaseModel):
    """From the day `since`, `values[i]` holds for prices from `prices[i]` up to the next."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    since: date
    prices: tuple[int, ...] = (0,)
    values: tuple[PositiveFloat, ...]

    @model_validator(mode="after")
    def _has_a_value_for_every_price(self) -> Self:
        if self.prices[:1] != (0,) or any(low >= high for low, high in pairwise(self.prices)):
            raise ValueError("prices start at 0 and rise")
        if len(self.prices) != len(self.values):
            raise ValueError("there is one value for each of the prices")
        return self


def _in_order(rules: tuple[Rule, ...]) -> tuple[Rule, ...]:
    if len({rule.since for rule in rules}) < len(rules):
        raise ValueError("two rules start on the same day")
    return tuple(sorted(rules, key=lambda rule: rule.since))


def _fractions(rules: tuple[Rule, ...]) -> tuple[Rule, ...]:
    if any(value >= 1 for rule in rules for value in rule.values):
        raise ValueError("a limit is a fraction below 1, such as 0.15 for 15%")
    return rules


Rules = Annotated[tuple[Rule, ...], Field(min_length=1), AfterValidator(_in_order)]
Limits = Annotated[Rules, AfterValidator(_fractions)]
_ALWAYS = date(1990, 1, 1)
_RP1_MINIMUM = date(2026, 9, 28)
UNCONFIRMED_FROM = date(2027, 1, 1)
"""The exchange has not said which lower limit holds from this day, so the widest is assumed."""


def _by_price(since: date) -> Rule:
    if since < _RP1_MINIMUM:
        return Rule(since=since, prices=(0, 201, 5001), values=(0.35, 0.25, 0.20))
    # One tick is always allowed, so 10% up to Rp10 is the decree's step of Rp1.
    return Rule(since=since, prices=(0, 11, 201, 5001), values=(0.10, 0.35, 0.25, 0.20))


class ExchangeSettings(Section):
    closed: tuple[date, ...] = Field(
        (), description='Days off that the built-in calendar lacks, such as ["2028-01-27"].'
    )
    open: tuple[date, ...] = Field(
        (), description="Trading days that the built-in calendar has as holidays or weekends."
    )
    lot: int = Field(100, ge=1, description="Shares in a lot.")
    ticks: Rules = Field(
        (Rule(since=_ALWAYS, prices=(0, 200, 500, 2000, 5000), values=(1, 2, 5, 10, 25)),),
        description="Price steps in rupiah. From the day `since`, each of the values holds from "
        "the matching price up to the next. Add an entry when the exchange changes a rule.",
    )
    upper_limits: Limits = Field(
        (_by_price(_ALWAYS), _by_price(_RP1_MINIMUM)),
        description="The most that a price may rise in a day. One tick is always allowed.",
    )
    lower_limits: Limits = Field(
        (
            _by_price(_ALWAYS),
            Rule(since=date(2015, 8, 25), values=(0.10,)),
            _by_price(date(2017, 1, 1)),
            Rule(since=date(2020, 3, 10), values=(0.10,)),
            Rule(since=date(2020, 3, 13), values=(0.07,)),
            Rule(since=date(2023, 6, 5), values=(0.15,)),
            _by_price(date(2023, 9, 4)),
            Rule(since=date(2025, 4, 8), values=(0.15,)),
            Rule(since=_RP1_MINIMUM, prices=(0, 11), values=(0.10, 0.15)),
            Rule(since=date(2026, 10, 19), values=(0.07,)),
            _by_price(UNCONFIRMED_FROM),
        ),
        description="The most that a price may fall in a day. The entries come from news reports. "
        "That of 2027 is not confirmed: the exchange may extend the limit of 7%.",
    )
    special_limits: Limits = Field(
        (Rule(since=_ALWAYS, values=(0.10,)),),
        description="The limit both ways on the special monitoring and acceleration boards.",
    )
    lowest_prices: Rules = Field(
        (Rule(since=_ALWAYS, values=(50,)), Rule(since=_RP1_MINIMUM, values=(1,))),
        description="The lowest price in rupiah. On those two boards it is always Rp1.",
    )

    @model_validator(mode="after")
    def _is_open_or_closed(self) -> Self:
        if both := set(self.open) & set(self.closed):
            raise ValueError(f"{min(both)} is listed as both open and closed")
        return self
