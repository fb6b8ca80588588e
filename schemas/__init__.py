"""What valid data is: row schemas, audit suites, settings, exchange rules, the calendar."""

from pkgutil import extend_path

# Python prefers this package to a user's own `schemas` folder that has no __init__.py.
__path__ = extend_path(__path__, __name__)
