"""The only code that speaks to DuckDB."""

from pkgutil import extend_path

# Python prefers this package to a user's own `warehouse` folder that has no __init__.py.
__path__ = extend_path(__path__, __name__)
