import shutil
import subprocess
import sys

import riskmath.compiled

CALLEE = "from riskmath.compiled import compiled\n@compiled\ndef inner(): return {}\n"
CALLER = (
    "from riskmath.compiled import compiled\nfrom riskmath.callee import inner\n"
    "@compiled\ndef outer(): return inner()\n"
)
PROGRAM = "from riskmath.caller import outer; print(outer(), len(outer.stats.cache_hits))"


def test_the_cache_is_dropped_by_an_edit_to_a_callee_and_by_no_other(tmp_path):
    package = tmp_path / "riskmath"
    package.mkdir()
    shutil.copy(riskmath.compiled.__file__, package)
    (package / "__init__.py").touch()
    (package / "caller.py").write_text(CALLER)

    def result_and_hits_after(name, text):
        (package / name).write_text(text)
        command = [sys.executable, "-B", "-c", PROGRAM]
        return subprocess.check_output(command, cwd=tmp_path, text=True).split()

    assert result_and_hits_after("callee.py", CALLEE.format(1)) == ["1", "0"]
    assert result_and_hits_after("unrelated.py", "x = 1") == ["1", "1"]
    assert result_and_hits_after("callee.py", CALLEE.format(2)) == ["2", "0"]
