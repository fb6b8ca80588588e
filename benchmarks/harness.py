"""What the benchmarks share: their options, clocks, memory gauge and the table that they print."""

import argparse
import os
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryFile

import psutil

DATA = Path(__file__).parents[2] / "shared" / "data"
IDXRISK = Path(sys.executable).with_name("idxrisk")


def options(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "--quick", action="store_true", help="a small trial; its figures mean little"
    )
    parser.add_argument("--data", type=Path, default=DATA, help="the folder of real market data")
    return parser


def best_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The shortest of several timings, which is the one least disturbed by other work."""

    def seconds() -> float:
        started = time.perf_counter()
        work()
        return time.perf_counter() - started

    return min(seconds() for _ in range(repeats))


@dataclass(frozen=True)
class Usage:
    seconds: float
    peak_gb: float
    output: str
    cpu_seconds: float


def measure_process(
    arguments: Sequence[object], environment: Mapping[str, str] | None = None
) -> Usage:
    """Run a command to its end. Memory is the peak resident sum over it and its children."""
    started = time.perf_counter()
    peak, cpu_before = 0, _cpu_of_children()
    with TemporaryFile("w+") as log:
        process = psutil.Popen(
            list(map(str, arguments)), stdout=log, stderr=subprocess.STDOUT, env=environment
        )
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            time.sleep(0.1)
        seconds = time.perf_counter() - started
        log.seek(0)
        output = log.read()
    if process.returncode:
        raise RuntimeError(f"{arguments} ended with status {process.returncode}:\n{output}")
    return Usage(seconds, peak / 1e9, output, _cpu_of_children() - cpu_before)


def _cpu_of_children() -> float:
    return os.times().children_user + os.times().children_system


def heading(title: str) -> None:
    print(f"\n## {title}\n", flush=True)


def figure(
    name: str,
    value: float,
    unit: str = "",
    *,
    at_least: float | None = None,
    at_most: float | None = None,
) -> None:
    """Print one measured figure, and whether it meets its target where it has one."""
    verdicts = []
    if at_least is not None:
        verdicts.append(f"at least {at_least:g}: {'met' if value >= at_least else 'MISSED'}")
    if at_most is not None:
        verdicts.append(f"at most {at_most:g}: {'met' if value <= at_most else 'MISSED'}")
    verdict = ", ".join(verdicts)
    shown = f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    print(f"{name:<70} {shown:>10} {unit:<6} {verdict}".rstrip(), flush=True)
