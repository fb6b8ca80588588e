"""What the rules look at: one model, one confidence and the last few days."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from tasks.run import Run
from warehouse.connection import sql_file

LOOK_BACK_DAYS = 5
"""Trading days. Enough for late files and missed evenings; more would be history, not news."""

NEVER = date.min


@dataclass(frozen=True)
class Watch:
    run: Run
    model: str
    confidence: float
    first_day: date
    last_day: date

    def rows(self, name: str, **parameters: object) -> pl.DataFrame:
        """Run `name`.sql of this folder. It may name these fields, and the table `watched`."""
        return self.run.warehouse.frame(
            sql_file(__file__, "watched") + sql_file(__file__, name),
            model=self.model,
            confidence=self.confidence,
            first_day=self.first_day,
            last_day=self.last_day,
            tickers=list(self.run.settings.alerts.tickers),
            **parameters,
        )


def watch_of(run: Run) -> Watch:
    """The first run watches only its last day, so the history that it fills raises nothing."""
    warehouse, settings = run.warehouse, run.settings
    model = settings.alerts.model
    confidence = settings.alerts.confidence or max(settings.forecasts.confidences)
    last_day = warehouse.scalar("SELECT max(as_of) FROM var_history")
    if last_day is None:
        return Watch(run, model, confidence, NEVER, NEVER)

    is_forecast = "SELECT count(*) FROM latest_risk WHERE model = $model AND confidence = $level"
    if not warehouse.scalar(is_forecast, model=model, level=confidence):
        run.note(
            f"No stock is watched for alerts, because there is no forecast of {model} at "
            f"{confidence:g}; change alerts.model or alerts.confidence."
        )
    warehouse.execute(
        "INSERT INTO internal.alert_start SELECT $day WHERE NOT EXISTS (FROM internal.alert_start);"
        "UPDATE internal.alert_start SET as_of = $day WHERE as_of > $day",
        day=last_day,
    )
    first_day = warehouse.scalar(
        "SELECT greatest(min(date), (FROM internal.alert_start)) FROM "
        "(SELECT DISTINCT date FROM returns WHERE date <= $day ORDER BY date DESC LIMIT $days)",
        day=last_day,
        days=LOOK_BACK_DAYS,
    )
    return Watch(run, model, confidence, first_day, last_day)
