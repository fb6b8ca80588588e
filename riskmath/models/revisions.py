"""Each model's revision. Raising one makes the next run replace that model's stored forecasts.

tests/tasks/test_revisions.py pins every model's figures, and names the revision to raise when a
change of the code moves them.
"""

import re

REVISIONS = {
    "AptModel": 1,
    "ArmaModel": 2,
    "Calibrated": 4,
    "CapmModel": 1,
    "Ewma": 1,
    "FactorModel": 2,
    "Historical": 1,
    "Safeguarded": 1,
}
"""By class. `Safeguarded` covers the stand-ins and floors, which every stock model has."""


def revisions_of(model: object) -> dict[str, int]:
    """Of the model and of each model inside it."""
    names = re.findall(r"(\w+)\(", repr(model))
    return {name: REVISIONS[name] for name in names if name in REVISIONS}


def identity(model: object) -> str:
    """The text whose fingerprint is stored with a forecast.

    A first revision adds nothing, so that forecasts stored before there were revisions still hold.
    """
    raised = (f" {name} {number}" for name, number in revisions_of(model).items() if number > 1)
    return repr(model) + "".join(raised)
