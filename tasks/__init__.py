"""The steps of a run, each a thin Prefect task over plain functions."""

from pkgutil import extend_path

# Python prefers this package to a user's own `tasks` folder that has no __init__.py.
__path__ = extend_path(__path__, __name__)
