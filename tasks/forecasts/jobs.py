"""A fitting task's work. Arrays go in and come out, so it can run on any thread or machine."""

from dataclasses import dataclass

from riskmath.arrays import Labels
from riskmath.models.interface import Forecasts, Model, Request
from riskmath.models.safeguards import statuses


@dataclass(frozen=True)
class Job:
    """Consecutive days of one stock under one model."""

    ticker: str
    model_name: str
    model: Model
    request: Request


class Batch:
    """The jobs of one task. Not a list or dataclass, which Prefect and Dask would take apart."""

    def __init__(self, jobs: list[Job]) -> None:
        self.jobs = jobs


@dataclass(frozen=True)
class Outcome:
    forecasts: Forecasts
    status: Labels


def forecast_jobs(batch: Batch) -> list[Outcome]:
    walks = [(job.request, job.model.walk(job.request)) for job in batch.jobs]
    return [Outcome(forecasts, statuses(request, forecasts)) for request, forecasts in walks]
