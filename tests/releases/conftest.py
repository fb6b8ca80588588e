import pytest

from tests.releases.recipes import RECIPES, unpack_home


@pytest.fixture(params=RECIPES, ids="release {}".format)
def release(request):
    return request.param


@pytest.fixture
def old_home(release, tmp_path):
    """A home as an earlier release left it; recipes.py says what it holds."""
    return unpack_home(release, tmp_path / "old")
