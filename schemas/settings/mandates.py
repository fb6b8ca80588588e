"""Settings that many portfolios share, such as the limits of every margin account."""

import re
from collections.abc import Iterable, Mapping
from fnmatch import translate
from typing import Any, ClassVar

from pydantic import Field, field_validator

from schemas.settings.portfolios import Portfolio


class Mandate(Portfolio):
    unlisted: ClassVar = frozenset(Portfolio.model_fields)

    portfolios: tuple[str, ...] = Field(
        min_length=1,
        examples=[["margin-*"]],
        description="The portfolios that it applies to; * stands for any text.",
    )

    @field_validator("portfolios", mode="before")
    @classmethod
    def _one_or_many(cls, patterns: object) -> object:
        return [patterns] if isinstance(patterns, str) else patterns

    @field_validator("holdings")
    @classmethod
    def _is_not_shared(cls, _: object) -> None:
        raise ValueError("name a file of holdings under [portfolios.NAME]")

    def covered(self, names: Iterable[str]) -> set[str]:
        pattern = re.compile("|".join(map(translate, self.portfolios)), re.IGNORECASE)
        return set(filter(pattern.match, names))


def settings_by_name(
    names: Iterable[str], own: Mapping[str, Portfolio], mandates: Mapping[str, Mandate]
) -> dict[str, Portfolio]:
    """Each portfolio's mandates in their order, then its own section: the later key counts.

    Portfolios with the same mandates and no section of their own share one object.
    """
    names = list(names)
    covered = {title: mandate.covered(names) for title, mandate in mandates.items()}
    merged: dict[tuple[tuple[str, ...], str | None], Portfolio] = {}
    found = {}
    for name in names:
        titles = tuple(title for title in mandates if name in covered[title])
        key = titles, name if name in own else None
        if key not in merged:
            merged[key] = _merged([*(mandates[title] for title in titles), own.get(name)])
        found[name] = merged[key]
    return found


def _merged(sections: Iterable[Portfolio | None]) -> Portfolio:
    given: dict[str, Any] = {}
    for section in filter(None, sections):
        keys = section.model_dump(exclude_unset=True, exclude={"portfolios"})
        if "objective" in keys:
            given.pop("tolerance", None)
        given |= keys | {"limits": given.get("limits", {}) | keys.get("limits", {})}
    return Portfolio.model_validate(given)
