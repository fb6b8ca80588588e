"""Has the side process import Great Expectations ahead of the audit, as quickly as it can.

This module is imported only there, since it changes what a process can import.
"""

import sys
from importlib import import_module
from importlib.util import LazyLoader, find_spec, module_from_spec

OPTIONAL = ("sqlalchemy", "pyarrow")
"""It loads these if they are installed, for kinds of data that the audit does not have."""

UNUSED = "scipy.stats"
"""Only checks of distributions call it."""


def _load_on_first_use(name: str) -> None:
    spec = find_spec(name)
    assert spec is not None and spec.loader is not None
    spec.loader = LazyLoader(spec.loader)
    module = sys.modules[name] = module_from_spec(spec)
    spec.loader.exec_module(module)
    package, _, attribute = name.rpartition(".")
    setattr(sys.modules[package], attribute, module)


sys.modules.update(dict.fromkeys(OPTIONAL))  # type: ignore[arg-type]  # None: "not installed"
_load_on_first_use(UNUSED)
import_module("schemas.audit_suite")
