"""`idxrisk serve` over 30 daily runs on the LQ45 stocks: its memory, and what a run costs it."""

import os
import statistics
import subprocess
import time
from contextlib import suppress
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx
import psutil
from prefect.client.base import PrefectHttpxSyncClient

from benchmarks.harness import IDXRISK, figure, heading, options
from marketfiles import read_files
from marketfiles.reading import ReadOptions
from schemas.home import Home
from warehouse.reader import query_snapshot

RUNS = 30
PAGES = ("/", "/runs", "/healthz", "/metrics")
NO_SCHEDULES = '[service]\nschedules = {daily = "0 0 29 2 *", rebalance = "0 0 29 2 *"}'


class Service:
    def __init__(self, home: Home) -> None:
        self.process = psutil.Popen(
            [IDXRISK, "--home", home.root, "serve", "--port=0", "--prefect-port=0"],
            # The benchmark's alerts are nobody's business, and its server is its own.
            env={k: v for k, v in os.environ.items() if not k.startswith(("PREFECT", "IDXRISK"))},
            stderr=subprocess.PIPE,
            text=True,
        )
        # Prefect's own client asks again when its server answers that SQLite is busy.
        self.web, self.api = (
            client(
                base_url=self.process.stderr.readline().split()[-1], timeout=600, trust_env=False
            )
            for client in (httpx.Client, PrefectHttpxSyncClient)
        )

    def daily_deployment(self) -> str:
        while len(found := self.api.post("/api/deployments/filter").json()) < 2:
            time.sleep(0.2)
        return next(str(one["id"]) for one in found if one["name"] == "daily")

    def run(self, deployment: str, **parameters: object) -> float:
        """Ask for a run as the scheduler would, and open the pages as a desk would. Seconds."""
        started = time.perf_counter()
        asked = self.api.post(
            f"/api/deployments/{deployment}/create_flow_run", json={"parameters": parameters}
        ).raise_for_status()
        state = asked.json()["state"]
        while state["type"] in ("SCHEDULED", "PENDING", "RUNNING"):
            time.sleep(0.5)
            state = self.api.get(f"/api/flow_runs/{asked.json()['id']}").json()["state"]
        if state["type"] != "COMPLETED":
            raise RuntimeError(f"a run ended as {state['name']}: {state['message']}")
        seconds = time.perf_counter() - started
        for page in PAGES:
            self.web.get(page)
        return seconds

    def megabytes(self) -> dict[str, float]:
        """The resident memory of each part, once the flow run's own process has gone."""
        parts = self.process.children()
        while any(part.children() for part in parts if "idxrisk.service.runner" in part.cmdline()):
            time.sleep(0.2)
        sizes = {"supervisor": self.process.memory_info().rss / 1e6}
        for part in parts:
            family = [part, *part.children(recursive=True)]
            with suppress(psutil.Error):
                sizes[part.cmdline()[3]] = sum(one.memory_info().rss for one in family) / 1e6
        return sizes


def trading_days(folder: Path) -> list[date]:
    days = read_files([folder / "BBCA.csv"], ReadOptions()).prices()["date"]
    return sorted(days.to_list())


def main() -> None:
    arguments = options(__doc__).parse_args()
    runs, stocks = (2 if arguments.quick else RUNS), arguments.data.absolute() / "lq45"
    paths = sorted(stocks.glob("B*.csv")) if arguments.quick else [stocks]
    first, *later = trading_days(stocks)[-runs - 1 :]
    with TemporaryDirectory() as folder:
        home = Home.locate(folder).create()
        home.settings_file.write_text(NO_SCHEDULES)
        started = time.perf_counter()
        service = Service(home)
        try:
            daily = service.daily_deployment()
            start_up = time.perf_counter() - started
            service.run(daily, paths=list(map(str, paths)), as_of=str(first))
            before = service.megabytes()
            seconds = [service.run(daily, as_of=str(day)) for day in later]
            after = service.megabytes()
        finally:
            service.process.terminate()
            service.process.communicate()
        working = query_snapshot(
            home, "SELECT median(epoch(ended_at) - epoch(started_at)) FROM runs"
        ).item()

    heading(f"The service, over {runs} daily runs after the first")
    figure("Start, in a new home, until the deployments are registered", start_up, "s")
    figure("A daily run, from the request to its end (median)", statistics.median(seconds), "s")
    figure("  of which it holds the write lock", working, "s")
    figure("Memory after the first run", sum(before.values()), "MB")
    for part, size in after.items():
        figure(f"  growth of {part}", size - before[part], "MB")
    figure("Growth", 100 * (sum(after.values()) / sum(before.values()) - 1), "%", at_most=10)


if __name__ == "__main__":
    main()
