"""What every section of the settings has in common."""

from typing import ClassVar

from pydantic import BaseModel, ConfigDict


class Section(BaseModel):
    """Each field has a default and a description, from which idxrisk.toml is written.

    A field of named sections, such as `dict[str, Portfolio]`, is written as one example table,
    named by the field's first `examples` entry.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    unlisted: ClassVar[frozenset[str]] = frozenset()
    """Fields that idxrisk.toml describes in another section."""
