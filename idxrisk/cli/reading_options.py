"""The options that settle what a file leaves open, for every command that reads files."""

import datetime as dt
from typing import TYPE_CHECKING, Annotated, Literal

import typer

if TYPE_CHECKING:
    from schemas.settings import Settings
    from tasks.ingest.reading import ReadOptions
