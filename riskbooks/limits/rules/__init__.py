"""The definition of each setting of `Limits`. Every file here has a table `RULES` of its own."""

from importlib import import_module
from pkgutil import iter_modules

from riskbooks.limits.limit import Rule

RULES: dict[str, Rule] = {
    name: rule
    for module in iter_modules(__path__)
    for name, rule in import_module(f"{__name__}.{module.name}").RULES.items()
}
