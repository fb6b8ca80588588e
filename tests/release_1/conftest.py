import tarfile
from pathlib import Path

import pytest

from schemas.home import Home


@pytest.fixture
def old_home(tmp_path):
    """A home as release 1 left it; make_home.py says what it holds."""
    with tarfile.open(Path(__file__).with_name("home.tar.xz")) as packed:
        packed.extractall(tmp_path / "home", filter="data")
    return Home.locate(tmp_path / "home")
