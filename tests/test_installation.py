"""The package as users install it."""

import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
UV = Path(sys.executable).with_name("uv")
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
PACKAGES = PROJECT["tool"]["importlinter"]["root_packages"]

pytestmark = pytest.mark.long


def call(*arguments, **options):
    return subprocess.run(
        arguments, check=True, text=True, stdout=subprocess.PIPE, **options
    ).stdout


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    call(UV, "build", "--quiet", "--wheel", "--out-dir", folder, ROOT)
    return next(folder.glob("*.whl"))


def test_the_wheel_has_every_file_of_the_packages(wheel):
    tracked = call("git", "ls-files", *PACKAGES, cwd=ROOT).split()
    assert set(tracked) - set(zipfile.ZipFile(wheel).namelist()) == set()


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_demo_runs_in_a_folder_with_its_own_flows_and_tasks(source, wheel, tmp_path):
    environment, folder = tmp_path / "environment", tmp_path / "project"
    call(UV, "venv", "--quiet", "--python", sys.executable, environment)
    package = wheel if source == "wheel" else f"git+{ROOT.as_uri()}"
    call(UV, "pip", "install", "--quiet", "--python", environment / "bin/python", package)
    for name in ("flows", "tasks"):
        (folder / name).mkdir(parents=True)
        (folder / name / "__init__.py").write_text("raise ImportError('this is the wrong one')")
    output = call(environment / "bin/idxrisk", "--home", tmp_path / "home", "demo", cwd=folder)
    assert "SIMULATED DATA" in output and "calibrated" in output
    shutil.rmtree(environment)
