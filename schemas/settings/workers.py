"""Where the fitting tasks run."""

from typing import Literal, Self

from pydantic import Field, model_validator

from schemas.settings.section import Section


class WorkerSettings(Section):
    kind: Literal["threads", "dask"] = Field(
        "threads", description='"threads", or "dask", which needs the extra idxrisk[dask].'
    )
    count: int | None = Field(
        None,
        ge=1,
        examples=[4],
        description="Threads, or processes of a local Dask cluster; without it, one a core.",
    )
    address: str | None = Field(
        None,
        examples=["tcp://scheduler:8786"],
        description="The scheduler of a running Dask cluster; without it, a local one is started.",
    )

    @model_validator(mode="after")
    def _address_needs_dask(self) -> Self:
        if self.address and self.kind != "dask":
            raise ValueError('an address is for a Dask cluster; also set kind = "dask"')
        return self
