"""Lets the public API import our `schemas` and `warehouse` where a user has such modules too."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType

ROOT = Path(__file__).parents[1]
COMMON_NAMES = ("schemas", "warehouse")
"""The packages that the public API needs and whose names other projects use as well."""


@contextmanager
def own_packages() -> Iterator[None]:
    """Imports inside the block find our packages. After it, those names are the user's again."""
    if all(map(_is_ours, COMMON_NAMES)):
        yield
        return
    theirs = _unload()
    sys.path.insert(0, str(ROOT))
    try:
        yield
    finally:
        sys.path.remove(str(ROOT))
        _unload()
        sys.modules.update(theirs)


def _is_ours(name: str) -> bool:
    if name in sys.modules:
        origin = getattr(sys.modules[name], "__file__", None)
    else:
        origin = getattr(find_spec(name), "origin", None)
    return origin == str(ROOT / name / "__init__.py")


def _unload() -> dict[str, ModuleType]:
    names = [name for name in sys.modules if name.partition(".")[0] in COMMON_NAMES]
    return {name: sys.modules.pop(name) for name in names}
