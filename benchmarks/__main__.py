"""Runs every benchmark, one at a time. Keep the machine otherwise idle."""

import os
import platform
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.harness import options

ALONE = (
    "fits",
    "reading",
    "books",
    "portfolios",
    "horizons",
    "active_risk",
    "managed",
    "bonds",
    "margin",
    "what_if",
    "service",
    "pipeline",
)
ON_THE_EXCHANGE = ("evening", "calibration", "dashboard", "periods")
"""The first of these fills the home that the others read."""


def main() -> None:
    parser = options(__doc__)
    if not (data := parser.parse_args().data).is_dir():
        parser.error(f"the real market data is not at {data}; name its folder with --data")
    peers = ", ".join(f"{name} {version(name)}" for name in ("arch", "scivol", "polars", "cvxpy"))
    print(f"{os.cpu_count()} cores, Python {platform.python_version()}, {peers}", flush=True)
    with TemporaryDirectory() as folder:
        home = ["--home", str(Path(folder) / "exchange")]
        for name in ALONE + ON_THE_EXCHANGE:
            arguments = sys.argv[1:] + (home if name in ON_THE_EXCHANGE else [])
            subprocess.run([sys.executable, "-m", f"benchmarks.{name}", *arguments], check=True)


main()
