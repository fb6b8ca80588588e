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


@dataclass(frozen=True)
class Outcome:
    forecasts: Forecasts
    status: Labels


def forecast_jobs(jobs: list[Job]) -> list[Outcome]:
    walks = [(job.request, job.model.walk(job.request)) for job in jobs]
    return [Outcome(forecasts, statuses(request, forecasts)) for request, forecasts in walks]
