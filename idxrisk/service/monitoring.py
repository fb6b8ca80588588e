"""/healthz for a load balancer or an uptime check, and /metrics for Prometheus."""

import logging
import shutil
from collections.abc import Iterator
from datetime import datetime

from fastapi import FastAPI, Response
from fastapi.responses import JSONResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from schemas.calendar import CLOSE, JAKARTA
from schemas.home import Home
from warehouse.health import Health, check_health
from warehouse.reader import has_snapshot, open_snapshot

# Name, help and query. The query's last column is the value, and the others are its labels.
SERIES = (
    (
        "idxrisk_runs_total",
        "Runs that have ended.",
        "SELECT flow, state, count(*) FROM runs GROUP BY ALL",
    ),
    (
        "idxrisk_last_success_timestamp_seconds",
        "When a run last completed.",
        "SELECT flow, epoch(max(ended_at)) FROM runs WHERE state = 'completed' GROUP BY ALL",
    ),
    (
        "idxrisk_last_run_duration_seconds",
        "How long the last completed run took.",
        "SELECT flow, arg_max(epoch(ended_at) - epoch(started_at), started_at) FROM runs "
        "WHERE state = 'completed' GROUP BY ALL",
    ),
    (
        "idxrisk_open_alerts",
        "Alerts that are open.",
        "SELECT severity, count(rule) FROM (VALUES ('warning'), ('critical')) AS kinds (severity) "
        "LEFT JOIN (FROM alerts WHERE closed_on IS NULL) USING (severity) GROUP BY ALL",
    ),
    (
        "idxrisk_forecasts",
        "Forecasts of the newest day.",
        "SELECT status, count(*) FROM latest_risk WHERE stale_days = 0 GROUP BY ALL",
    ),
)

logger = logging.getLogger(__name__)


def add_monitoring(app: FastAPI, home: Home) -> None:
    @app.api_route("/healthz", methods=["GET", "HEAD"], include_in_schema=False)
    def healthz() -> JSONResponse:
        # It needs no password, so it tells nothing of what a run's error said.
        health = _health(home)
        if health is None:
            return JSONResponse({"state": "failed"}, 503)
        return JSONResponse(
            {
                "state": health.state,
                "forecast_date": health.forecast_date and health.forecast_date.isoformat(),
                "due_date": health.due_date.isoformat(),
                "service_fault": health.service_fault,
            },
            200 if health.state == "ok" else 503,
        )

    @app.get("/metrics", include_in_schema=False)
    def metrics() -> Response:
        return Response(generate_latest(HomeCollector(home)), media_type=CONTENT_TYPE_LATEST)


class HomeCollector(Collector):
    """Reads the snapshot at each scrape, so it counts runs started in any way."""

    def __init__(self, home: Home) -> None:
        self.home = home

    def collect(self) -> Iterator[Metric]:
        health = _health(self.home)
        is_well = health is not None and health.state == "ok"
        yield GaugeMetricFamily("idxrisk_healthy", "1 if /healthz answers 200.", is_well)
        free = shutil.disk_usage(self.home.root).free
        yield GaugeMetricFamily("idxrisk_disk_free_bytes", "Room left for the home.", free)
        if health is None or not has_snapshot(self.home):
            return
        yield GaugeMetricFamily(
            "idxrisk_failing_destinations",
            "Recipients that did not take the last alerts sent to them.",
            len(health.delivery_faults),
        )
        if health.forecast_date is not None:
            close = datetime.combine(health.forecast_date, CLOSE, JAKARTA).timestamp()
            yield GaugeMetricFamily(
                "idxrisk_forecast_timestamp_seconds", "The close last forecast from.", close
            )
            yield GaugeMetricFamily(
                "idxrisk_days_behind", "Trading days due but not forecast.", health.days_behind
            )
        with open_snapshot(self.home) as warehouse:
            size = warehouse.file.stat().st_size
            yield GaugeMetricFamily("idxrisk_warehouse_bytes", "The snapshot's size.", size)
            for name, meaning, query in SERIES:
                table = warehouse.frame(query)
                kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
                family = kind(name, meaning, labels=table.columns[:-1])
                for *labels, value in table.iter_rows():
                    family.add_metric(labels, value)
                yield family


def _health(home: Home) -> Health | None:
    """None where even the settings or the snapshot cannot be read."""
    try:
        return check_health(home)
    except Exception as error:
        logger.error("The health check failed: %s", error)
        return None
