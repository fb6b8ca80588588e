"""Runs the code of any release, with the libraries that are installed here.

An earlier release is taken from git once, and kept in the virtual environment with its compiled
code. Run it once before timing it, as you would this release.
"""

import os
import subprocess
import sys
import tarfile
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from tempfile import mkdtemp

from benchmarks.harness import Usage, measure_process

PROJECT = Path(__file__).parents[1]
COMMITS = {1: "ca6f905", 2: "d564c2b"}
CHECKOUTS = Path(sys.prefix) / "releases"


@dataclass(frozen=True)
class Release:
    name: str
    source: Path

    def python(self, *arguments: object) -> Usage:
        """Run a script, or `-c` and some code, whose imports find this release's packages."""
        environment = os.environ | {"PYTHONPATH": str(self.source)}
        return measure_process([sys.executable, "-P", *arguments], environment)

    def command(self, home: Path, *arguments: object) -> Usage:
        """Run this release's `idxrisk` in a home."""
        start = "from idxrisk.cli.main import main; main()"
        return self.python("-c", start, "--home", home, *arguments)


THIS_RELEASE = Release("This release", PROJECT)


def earlier_release(number: int) -> Release:
    """Return a release of `COMMITS`. Without git's history, put its source in `CHECKOUTS`."""
    source = CHECKOUTS / str(number)
    if not source.exists():
        packed = subprocess.check_output(["git", "-C", PROJECT, "archive", COMMITS[number]])
        CHECKOUTS.mkdir(exist_ok=True)
        draft = Path(mkdtemp(dir=CHECKOUTS))
        with tarfile.open(fileobj=BytesIO(packed)) as archive:
            archive.extractall(draft, filter="data")
        draft.rename(source)
    return Release(f"Release {number}", source)
