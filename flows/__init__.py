"""Prefect flows: the order of the steps, and nothing else."""

from pkgutil import extend_path

# Python prefers this package to a user's own `flows` folder that has no __init__.py.
__path__ = extend_path(__path__, __name__)
