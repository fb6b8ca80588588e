"""A second Python process, for work that threads cannot share between cores.

Importing a library, or fitting thousands of single days, is mostly Python's own work, of which a
process does one piece at a time. Without a side process, the caller does the work itself.
"""

import gc
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import ParamSpec, TypeVar, cast

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_process: subprocess.Popen[bytes] | None = None
_turn = threading.Lock()


@contextmanager
def side_process(*modules: str) -> Iterator[None]:
    """Keep one for the block. It starts by importing these modules, while we go on."""
    global _process
    with subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, *modules],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        process_group=0,  # Ctrl-C is ours to handle
    ) as _process:
        try:
            yield
        finally:
            _process.kill()
            assert _process.stdin is not None
            with suppress(OSError):  # a request may be half written
                _process.stdin.close()
            _process = None


def call_aside(
    function: Callable[Arguments, Result], *args: Arguments.args, **kwargs: Arguments.kwargs
) -> Result:
    """Call a function that changes nothing: in the side process if that is free, else here.

    Whatever goes wrong there ends that process. The call is then made here, with any error.
    """
    process = _process
    if process is not None and _turn.acquire(blocking=False):
        try:
            assert process.stdin is not None and process.stdout is not None
            process.stdin.write(pickle.dumps((function, args, kwargs)))
            process.stdin.flush()
            return cast(Result, pickle.load(process.stdout))
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            process.kill()
        finally:
            _turn.release()
    return function(*args, **kwargs)


def _serve(modules: list[str]) -> None:
    """Ends when its input does, and so also when its parent is killed."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a library that prints must not spoil a reply
    os.nice(5)  # at first the command and its server need the cores more
    gc.disable()  # imports make millions of objects that all stay
    for module in modules:
        __import__(module)
    gc.freeze()
    gc.enable()
    with suppress(EOFError):
        while True:
            function, args, kwargs = pickle.load(sys.stdin.buffer)
            pickle.dump(function(*args, **kwargs), replies)
            replies.flush()


if __name__ == "__main__":
    _serve(sys.argv[1:])
