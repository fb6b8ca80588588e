import shutil
import subprocess
import sys

import pytest

import riskmath.compiled

CALLEE = "from riskmath.compiled import compiled\n@compiled\ndef inner(): return {}\n"
CALLER = (
    "from riskmath.compiled import compiled\nfrom riskmath.callee import inner\n"
    "@compiled\ndef outer(): return inner()\n"
)
PROGRAM = "from riskmath.caller import outer; print(outer(), len(outer.stats.cache_hits))"
DIE_ON_SAVING = (
    "import os; from numba.core.caching import IndexDataCacheFile as Files; "
    "Files._save_data = lambda *_: os._exit(0); "
)


@pytest.fixture
def output_after(tmp_path):
    """Writes a file into a package of two compiled functions, and runs a program on it."""
    package = tmp_path / "riskmath"
    package.mkdir()
    shutil.copy(riskmath.compiled.__file__, package)
    (package / "__init__.py").touch()
    (package / "caller.py").write_text(CALLER)

    def edit_and_run(name, text, program=PROGRAM):
        (package / name).write_text(text)
        command = [sys.executable, "-B", "-c", program]
        return subprocess.check_output(command, cwd=tmp_path, text=True).split()

    return edit_and_run


@pytest.mark.long
def test_the_cache_is_dropped_by_an_edit_to_a_callee_and_by_no_other(output_after):
    assert output_after("callee.py", CALLEE.format(1)) == ["1", "0"]
    assert output_after("unrelated.py", "x = 1") == ["1", "1"]
    assert output_after("callee.py", CALLEE.format(2)) == ["2", "0"]


def test_a_kill_while_new_code_is_cached_does_not_bring_back_the_old(output_after):
    assert output_after("callee.py", CALLEE.format(1)) == ["1", "0"]
    assert output_after("callee.py", CALLEE.format(2), DIE_ON_SAVING + PROGRAM) == []
    assert output_after("unrelated.py", "x = 1") == ["2", "0"]
