"""The decorators for compiled code: numba, without the GIL, cached on disk.

numba copies a callee's code into its caller, yet checks a cached function against its own file
only, so an upgrade or an edit elsewhere would leave old code running. Here a cached function is
checked against its file and every riskmath file that it imports at the top, directly or not.
"""

import hashlib
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile

Function = TypeVar("Function", bound=Callable[..., Any])

_ROOT = Path(__file__).parent.parent
_IMPORT = re.compile(r"^(?:from|import) (riskmath[\w.]*)(?: import (\([^)]*\)|.*))?", re.MULTILINE)


def compiled(function: Function) -> Function:
    """Compile on the first call. Division by zero gives inf or NaN, as in NumPy."""
    return _compile(function)


def vectorized(function: Function) -> Function:
    """As `compiled`, and sums may be reordered for SIMD. NaN and inf keep their meaning.

    The last digit can then differ between processes, so keep it out of an optimiser's input.
    """
    return _compile(function, fastmath={"reassoc", "contract", "nsz", "arcp"})


def inner(function: Function) -> Function:
    """As `compiled`, for a function that creates no array and is never called from Python.

    It needs no reference counts and no wrapper, so it compiles sooner and runs faster.
    """
    return _compile(function, _nrt=False, no_cpython_wrapper=True)


def inlined(function: Function) -> Function:
    """As `compiled`, but pasted into compiled callers: for a thin layer over much code.

    numba optimises all the code beneath a function again, which takes seconds for each layer.
    """
    return _compile(function, inline="always")


def _compile(function: Function, **options: Any) -> Function:
    # Unless it is told, a function takes on the fastmath of whichever caller compiles it first.
    defaults = {"nogil": True, "error_model": "numpy", "fastmath": False, "no_cfunc_wrapper": True}
    chosen: dict[str, Any] = {**defaults, **options}
    dispatcher: Any = numba.jit(function, nopython=True, **chosen)
    if dispatcher is function:  # NUMBA_DISABLE_JIT=1, for a debugger
        return function
    try:
        disk: Any = FunctionCache(function)
    except RuntimeError:  # no folder is writable: compile in each process
        return cast(Function, dispatcher)
    disk._cache_file = _CacheFiles(disk, Path(function.__code__.co_filename))
    dispatcher._cache = disk
    return cast(Function, dispatcher)


class _CacheFiles(IndexDataCacheFile):
    """Names each file for the code in it, and lists it only once it is written.

    numba numbers the files and lists them first, so a kill or a second process could leave an
    entry pointing at an older version's code, or at another signature's.
    """

    def __init__(self, disk: Any, source: Path) -> None:
        names = disk.cache_path, disk._impl.filename_base
        super().__init__(*names, _fingerprint(source))  # type: ignore[no-untyped-call]

    def save(self: Any, key: object, data: object) -> None:
        digest = hashlib.sha256(repr((self._source_stamp, key)).encode()).hexdigest()
        name = self._data_name(int(digest[:16], 16))
        self._save_data(name, data)
        self._save_index(self._load_index() | {key: name})


@cache
def _fingerprint(source: Path) -> str:
    """A hash of the file's text and of the riskmath files that it depends on."""
    sources = [source]
    for path in sources:
        sources.extend(found for found in _imported_files(path) if found not in sources)
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


@cache
def _imported_files(source: Path) -> list[Path]:
    modules = []
    for module, names in _IMPORT.findall(source.read_text(encoding="utf-8")):
        modules += [module, *(f"{module}.{name}" for name in re.findall(r"\w+", names))]
    paths = (_ROOT / f"{module.replace('.', '/')}.py" for module in modules)
    return [path for path in paths if path.is_file()]
