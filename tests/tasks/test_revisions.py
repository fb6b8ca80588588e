"""A change that moves a model's figures must raise its revision, or stored forecasts go stale.

After raising one, pin the new figures with `python -m tests.tasks.test_revisions`.
"""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from riskmath.factors.dynamics import FactorModel
from riskmath.models.interface import Limits, Request
from riskmath.models.revisions import REVISIONS, identity, revisions_of
from riskmath.models.safeguards import Safeguarded
from schemas.settings import Settings
from tasks.models import named_model
from tests.factor_markets import factor, garch, market_of, noise, stock

PINS = Path(__file__).with_name("pinned_figures.json")
CUSTOM = {
    "skewed": {"arma": [1, 1], "volatility": "gjr", "distribution": "skewt"},
    "egarch": {"arma": [1, 0], "volatility": "egarch", "distribution": "t"},
    "figarch": {"arma": [0, 0], "volatility": "figarch"},
}
SETTINGS = Settings.model_validate({"models": {"custom": CUSTOM}})
MODELS = {name: Safeguarded(named_model(SETTINGS, name)) for name in SETTINGS.models.names}
MODELS["factors"] = FactorModel()


def figures_of(model):
    """On a lively stock, on one that seldom moves, and on a new listing at its limit."""
    index = factor("IHSG", garch(1, 900, gamma=0.05, beta=0.8))
    if isinstance(model, FactorModel):
        return [x for fit in model.fit(index, np.array([50, 400])) for x in (fit.mean, fit.sigma)]
    lively = np.diff(np.log(index.values), prepend=np.log(100)) + garch(2, 900)
    locked = np.arange(900) == 30
    limits = Limits(np.tile(0.07 * np.arange(1, 11), (900, 1)), locked, locked, locked)
    figures = []
    for returns, day in ((lively, 400), (np.where(noise(3) > 0.01, lively, 0), 400), (lively, 30)):
        history = replace(stock(returns), tick=np.full(900, 0.002))
        asked = Request(history, day, day + 1, (0.95, 0.99), 1000, market_of(index), limits=limits)
        made = model.walk(asked)
        losses = made.var, made.mvar, made.es, made.ten_day_var, made.ten_day_es
        figures += [made.mean[0], made.sigma[0], *np.nan_to_num(losses).ravel()]
    return figures


def has_moved(figures, pinned):
    return len(figures) != len(pinned) or not np.allclose(figures, pinned, rtol=1e-4, atol=1e-6)


@pytest.mark.parametrize("name", MODELS)
def test_figures_move_only_with_a_revision(name):
    pin, revisions = json.loads(PINS.read_text()).get(name, {}), revisions_of(MODELS[name])
    pin_again = "run `python -m tests.tasks.test_revisions`"
    assert pin.get("revisions") == revisions, f"{name} is not pinned at {revisions}; {pin_again}"
    assert not has_moved(figures_of(MODELS[name]), pin["figures"]), (
        f"The figures of {name} have moved. In riskmath/models/revisions.py raise whichever of "
        f"{', '.join(revisions)} was changed, then {pin_again}"
    )


def test_every_model_has_a_revision_and_every_revision_a_pinned_model():
    classes = {type(getattr(model, "model", model)).__name__ for model in MODELS.values()}
    assert classes | {"Safeguarded"} == REVISIONS.keys()


def test_a_raised_revision_changes_only_the_models_that_hold_it(monkeypatch):
    before = {name: identity(MODELS[name]) for name in ("arma_gjr", "capm_armax", "ewma")}
    monkeypatch.setitem(REVISIONS, "ArmaModel", REVISIONS["ArmaModel"] + 1)
    assert [name for name in before if identity(MODELS[name]) == before[name]] == ["ewma"]


if __name__ == "__main__":
    pins = json.loads(PINS.read_text())
    for name, model in MODELS.items():
        # A revision's figures are pinned once, so that they cannot be changed without raising it.
        if pins.get(name, {}).get("revisions") != revisions_of(model):
            figures = [float(f"{figure:.7g}") for figure in figures_of(model)]
            pins[name] = {"revisions": revisions_of(model), "figures": figures}
    lines = (f"{json.dumps(name)}: {json.dumps(pins[name])}" for name in MODELS)
    PINS.write_text("{\n" + ",\n".join(lines) + "\n}\n")
