import subprocess
import sys

import pytest

import idxrisk
from warehouse.publisher import publish
from warehouse.writer import open_working

NAMES = ("schemas", "warehouse", "tasks", "flows")


@pytest.fixture
def published(home):
    with open_working(home):
        pass
    publish(home)
    return home.root


@pytest.mark.long
@pytest.mark.parametrize("imported_first", [True, False])
def test_the_api_works_beside_a_users_own_modules(published, tmp_path, imported_first):
    for name in NAMES[:2]:
        (tmp_path / f"{name}.py").write_text("whose = 'theirs'")
    for name in NAMES[2:]:
        (tmp_path / name).mkdir()
        (tmp_path / name / "__init__.py").write_text("whose = 'theirs'")
    theirs = f"import {', '.join(NAMES)}"
    program = f"""
{theirs if imported_first else ""}
import idxrisk
assert idxrisk.query("SELECT count(*) FROM prices", {str(published)!r}).item() == 0
assert all(callable(getattr(idxrisk, name)) for name in idxrisk.__all__)
{theirs}
assert {{module.whose for module in ({", ".join(NAMES)})}} == {{"theirs"}}
"""
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True)


def test_a_users_folder_without_an_init_file_stays_importable(tmp_path):
    for name in NAMES:
        (tmp_path / name).mkdir()
        (tmp_path / name / "users.py").write_text("")
    program = f"import {', '.join(f'{name}.users' for name in NAMES)}"
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True)


def test_decimals_can_be_had_as_the_floats_that_users_type(published):
    sql = "SELECT unnest([0.95, 0.975, 0.99, 0.9999]::DECIMAL(5, 4)[]) AS confidence"
    floats = idxrisk.query(sql, published, decimals=False).to_pandas()
    assert floats["confidence"].tolist() == [0.95, 0.975, 0.99, 0.9999]
    assert idxrisk.query(sql, published)["confidence"].dtype.is_decimal()
