"""How fast the dashboard answers on a full history, alone and while a snapshot is published.

`--home` is a home that `python -m benchmarks.evening --home DIR` has filled.
"""

import multiprocessing
import random
import socket
import statistics
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import httpx
import psutil
import uvicorn

from benchmarks.harness import best_seconds, figure, heading, options
from idxrisk.dashboard.app import create_app
from riskreports.daily_report import keep_daily_report
from schemas.home import Home
from warehouse.publisher import publish
from warehouse.reader import query_snapshot

CLIENTS = 20
Addresses = dict[str, Callable[[], str]]


def serve(home: Home, listener: socket.socket) -> None:
    # Made from its descriptor, as `serve` does: only then does asyncio know the socket for TCP, and
    # turn off the delay that would add 40 ms to each reply.
    listener = socket.socket(fileno=listener.detach())
    uvicorn.Server(uvicorn.Config(create_app(home), log_level="warning")).run([listener])


@contextmanager
def dashboard(home: Home) -> Iterator[tuple[httpx.Client, psutil.Process]]:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        server = multiprocessing.get_context("spawn").Process(target=serve, args=[home, listener])
        server.start()
        address = f"http://127.0.0.1:{listener.getsockname()[1]}"
        try:
            with httpx.Client(base_url=address, timeout=120, trust_env=False) as client:
                yield client, psutil.Process(server.pid)
        finally:
            server.terminate()
            server.join()


def addresses(home: Home) -> Addresses:
    """Each request is for another stock or day, as the server remembers its latest answers."""
    draw = random.Random(0)
    days = query_snapshot(
        home,
        "FROM (SELECT ticker, as_of FROM var_history WHERE model = 'calibrated') "
        "USING SAMPLE 500 ROWS (reservoir, 0)",
    ).rows()
    return {
        "/": lambda: "/",
        "/, a past day": lambda: f"/?as_of={draw.choice(days)[1]}",
        "/stocks/TICKER": lambda: f"/stocks/{draw.choice(days)[0]}",
        "/stocks/TICKER, a past day": lambda: "/stocks/{}?as_of={}".format(*draw.choice(days)),
        **{
            path: path.format
            for path in ("/portfolios/default", "/models", "/data", "/runs", "/sql")
        },
    }


def milliseconds(client: httpx.Client, address: str) -> float:
    started = time.perf_counter()
    client.get(address).raise_for_status()
    return 1000 * (time.perf_counter() - started)


def one_client(client: httpx.Client, pages: Addresses, repeats: int) -> None:
    heading("One client: the median time to a page's last byte")
    for name, address in pages.items():
        times = [milliseconds(client, address()) for _ in range(repeats)]
        figure(name, statistics.median(times), "ms", at_most=300)
    query = "/sql?query=SELECT model, avg(var) FROM var_history GROUP BY model"
    times = [milliseconds(client, query) for _ in range(3)]
    figure("A console query over every forecast, in its own process", min(times), "ms")


def past_day(client: httpx.Client, pages: Addresses, home: Home, repeats: int) -> None:
    heading("A past day's overview, beside the newest day's")
    first_views, again = [], []
    for _ in range(repeats):
        publish(home)
        milliseconds(client, pages["/stocks/TICKER"]())  # opens the new snapshot
        days = "/", pages["/, a past day"]()
        first_views.append([milliseconds(client, day) for day in days])
        again.append([milliseconds(client, day) for day in days])
    medians = {}
    for name, times in (("first view of each", first_views), ("later view of each", again)):
        newest, past = medians[name] = list(map(statistics.median, zip(*times, strict=True)))
        figure(f"The {name}: the newest day", newest, "ms")
        figure("  a past day", past, "ms")
        figure("  as a multiple", past / newest, "x", at_most=2)
    hardest = medians["first view of each"][1] / medians["later view of each"][0]
    figure("A past day's first view, over a later view of the newest", hardest, "x", at_most=2)


def many_clients(client: httpx.Client, pages: Addresses, home: Home, publishes: int) -> None:
    heading(f"{CLIENTS} clients without a pause, while {publishes} snapshots are published")
    editions = set()

    def keep_publishing() -> None:
        for _ in range(publishes):
            time.sleep(2)
            publish(home)
            editions.add(client.get("/published").text)
        time.sleep(2)

    def browse(number: int) -> list[float | None]:
        draw, times = random.Random(number), list[float | None]()
        while not publishing.done():
            try:
                times.append(milliseconds(client, draw.choice(list(pages.values()))()))
            except httpx.HTTPError:
                times.append(None)
        return times

    with ThreadPoolExecutor(CLIENTS + 1) as threads:
        publishing = threads.submit(keep_publishing)
        outcomes = [one for times in threads.map(browse, range(CLIENTS)) for one in times]
    publishing.result()
    answered = [one for one in outcomes if one is not None]
    figure("Snapshots that the dashboard saw", len(editions), at_least=publishes)
    figure("Pages answered", len(answered))
    figure("Errors", len(outcomes) - len(answered), at_most=0)
    figure("The median wait, queueing included", statistics.median(answered), "ms")


def main() -> None:
    parser = options(__doc__)
    parser.add_argument("--home", type=Path, required=True, help="a home with a full history")
    chosen = parser.parse_args()
    home = Home.locate(chosen.home)
    heading("The dashboard")
    figure("Rows of var_history", query_snapshot(home, "SELECT count(*) FROM var_history").item())
    pages = addresses(home)
    with dashboard(home) as (client, server):
        client.get("/published")  # waits for the server to start
        figure("The first page after a start", milliseconds(client, "/"), "ms")
        one_client(client, pages, 3 if chosen.quick else 21)
        past_day(client, pages, home, 2 if chosen.quick else 7)
        many_clients(client, pages, home, 1 if chosen.quick else 3)
        figure("The server's memory afterwards", server.memory_info().rss / 1e9, "GB")
    heading("The daily report")
    figure("Time to write it", best_seconds(lambda: keep_daily_report(home)), "s")
    if report := keep_daily_report(home):
        figure("Its size", report.stat().st_size / 1e3, "kB")


if __name__ == "__main__":
    main()
