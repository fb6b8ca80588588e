"""A form field for each limit of the settings, in the units in which the pages show that limit."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from math import expm1, log1p
from typing import Any

from pydantic import ValidationError

from riskreports import formats
from riskreports.limit_words import LIMIT_WORDS
from riskreports.what_if_question import whole_rupiah
from schemas.settings.limits import Limits


@dataclass(frozen=True)
class LimitField:
    """A limit's kind of value is told by its example in `Limits`, and its unit by its words."""

    rule: str

    @property
    def label(self) -> str:
        unit = ", in Rp" if self._unit is formats.rupiah else ", in %" * self._is_percent
        return LIMIT_WORDS[self.rule].name + ("" if self._is_list else unit)

    @property
    def hint(self) -> str:
        about = (Limits.model_fields[self.rule].description or "").replace(", as a fraction", "")
        is_loss = self._unit is formats.log_loss
        example = -log1p(-self._example) if is_loss else self._example  # It is then a round number.
        return f"{about} For example: {self.write(example)}"

    def write(self, bound: Any) -> str:
        if bound is None or isinstance(bound, str):
            return bound or ""
        if isinstance(bound, Mapping):
            return "; ".join(f"{key}={self.write(each)}" for key, each in bound.items())
        if isinstance(bound, list | tuple):
            # The comma tells a list of one stock from the name of an index, such as LQ45.
            return ", ".join(bound) + "," * (len(bound) == 1)
        if self._unit is formats.rupiah:
            return f"{bound:,}"
        # The settings have a loss as a log return, and the pages show it as a fall in value.
        shown = -expm1(-bound) if self._unit is formats.log_loss else bound
        return f"{shown * (100 if self._is_percent else 1):.4f}".rstrip("0").rstrip(".")

    def read(self, text: str) -> Any:
        """Return the setting's value for some text. Raises `ValueError` if it has none."""
        if self._is_list:
            names = re.findall(r"[^\s,;]+", text)
            is_tickers = "," in text or len(names) > 1 or re.fullmatch(r"(?i)[a-z]{4}(\.jk)?", text)
            return names if is_tickers else text
        if isinstance(self._example, Mapping):
            pairs = (pair.split("=") for pair in text.split(";") if pair.strip())
            return {key.strip(): self._number(bound) for key, bound in pairs}
        return self._number(text)

    def _number(self, text: str) -> float:
        if self._unit is formats.rupiah:
            if (amount := whole_rupiah(text)) is None:
                raise ValueError(text)
            return amount
        digits = text.strip().removesuffix("%" * self._is_percent).strip()
        if not re.fullmatch(r"[0-9]{1,6}([.,][0-9]+)?", digits):
            raise ValueError(text)
        number = round(float(digits.replace(",", ".")) / (100 if self._is_percent else 1), 12)
        return -log1p(-number) if self._unit is formats.log_loss else number

    @property
    def _example(self) -> Any:
        return (Limits.model_fields[self.rule].examples or [None])[0]

    @property
    def _unit(self) -> object:
        return LIMIT_WORDS[self.rule].unit

    @property
    def _is_percent(self) -> bool:
        return self._unit in (formats.percent, formats.log_loss)

    @property
    def _is_list(self) -> bool:
        return isinstance(self._example, str | list)


FIELDS = tuple(map(LimitField, Limits.model_fields))


def as_texts(limits: Limits) -> dict[str, str]:
    return {field.rule: field.write(getattr(limits, field.rule)) for field in FIELDS}


def read_limits(texts: Mapping[str, str], *known: Limits) -> tuple[Limits, dict[str, str]]:
    """Return the limits of a form, and what is wrong in each faulty field.

    A field that still shows one of the `known` bounds keeps it exactly, without the rounding.
    """
    bounds: dict[str, Any] = {}
    faults: dict[str, str] = {}
    for field in FIELDS:
        if not (text := texts.get(field.rule, "").strip()):
            continue
        shown = (getattr(limits, field.rule) for limits in known)
        same = [bound for bound in shown if field.write(bound) == text]
        try:
            bound = same[0] if same else field.read(text)
            Limits.model_validate({field.rule: bound})
            bounds[field.rule] = bound
        except ValidationError:
            faults[field.rule] = f"{field.label}: {text} is outside its range. {field.hint}"
        except ValueError:
            faults[field.rule] = f"{field.label}: {text} cannot be read. {field.hint}"
    try:
        return Limits.model_validate(bounds), faults
    except ValidationError as error:  # Two bounds contradict each other.
        fault = error.errors()[0]["msg"].removeprefix("Value error, ")
        return Limits(), faults | {fault.split()[0]: f"{fault}."}


def differences(old: Limits, new: Limits) -> str:
    before, after = as_texts(old), as_texts(new)
    return "; ".join(
        f"{field.label}: {before[field.rule] or 'none'} \u2192 {after[field.rule] or 'none'}"
        for field in FIELDS
        if before[field.rule] != after[field.rule]
    )
