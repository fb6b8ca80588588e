"""The public functions, as a notebook calls them."""

import doctest
import inspect
import re
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest

import idxrisk
from riskmath.kernel.fit import Fit
from tests.riskmath.series import simulate

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

DAYS = pd.bdate_range("2021-01-04", periods=400)
RETURNS = pd.Series(0.02 * simulate(400, seed=1, gamma=(0.06,), nu=6), DAYS)
FACTORS = pd.DataFrame(np.random.default_rng(0).normal(0, 0.01, (400, 2)), DAYS, ["oil", "gold"])
MU = pd.Series({"TLKM": 0.001, "BBCA": 0.002, "ASII": 0.0005})
COV = pd.DataFrame(1e-4 * np.array([[4, 1, 0], [1, 2, 0.5], [0, 0.5, 9]]), MU.index, MU.index)


def shuffled(frame):
    return frame.sample(frac=1, random_state=1)


def run_examples(text, names):
    test = doctest.DocTestParser().get_doctest(text, names, "example", None, 0)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    outcome = runner.run(test, clear_globs=False)
    assert outcome.attempted
    assert not outcome.failed
    return test.globs


@pytest.fixture(scope="module")
def preamble():
    return run_examples(idxrisk.__doc__, {})


def check_docstring(function, names):
    for argument in inspect.signature(function).parameters.keys() - {"self"}:
        assert f"    {argument}: " in function.__doc__
    run_examples(function.__doc__, dict(names))


@pytest.mark.parametrize(
    "name", [*sorted({*idxrisk.__all__} - {"query"}), "summary", "forecast", "simulate"]
)
def test_a_docstring_gives_each_argument_and_an_example_that_runs(name, preamble):
    check_docstring(getattr(idxrisk if name in idxrisk.__all__ else Fit, name), preamble)


def test_the_docstring_of_query_has_an_example_that_runs_on_the_demo(preamble, demo_home):
    check_docstring(idxrisk.query, preamble | {"home": demo_home.root})


def test_the_manuals_examples_run():
    page = (Path(__file__).parents[2] / "docs/reference/python.md").read_text()
    run_examples("\n".join(re.findall(r"(?s)```pycon\n(.*?)```", page)), {})


def test_weights_follow_the_labels_of_the_means():
    expected, other = idxrisk.mean_var_weights(MU.to_numpy(), COV.to_numpy(), 2), COV.sort_index()
    by_name = other[other.index]
    for mu, cov in [
        (MU, by_name),
        (MU, other),
        (MU.to_numpy(), other),
        (MU, pd.DataFrame(COV.to_numpy())),
        (MU.to_dict(), pl.from_pandas(by_name)),
        (pl.DataFrame(MU.to_dict()), pl.from_pandas(other.reset_index())),
    ]:
        weights = idxrisk.mean_var_weights(mu, cov, 2)
        assert isinstance(weights, np.ndarray)
        np.testing.assert_array_equal(weights, expected)
    with pytest.raises(ValueError, match="cov has nothing for ASII"):
        idxrisk.mean_var_weights(MU, COV.iloc[:2, :2], 2)


def test_a_fit_matches_regressors_by_date_and_by_name():
    returns = RETURNS + FACTORS @ [1.0, -0.5]
    expected = idxrisk.fit(returns.to_numpy()[50:], regressors=FACTORS.to_numpy()[50:])
    found = idxrisk.fit(returns[50:][::-1], regressors=shuffled(FACTORS))
    assert found.params == expected.params
    assert isinstance(found.sigmas, np.ndarray)
    np.testing.assert_array_equal(found.sigmas, expected.sigmas[::-1])
    tomorrow = {"gold": 0.02, "oil": 0.01}
    for given in (tomorrow, pd.Series(tomorrow), pl.DataFrame(tomorrow)):
        assert found.forecast(given) == expected.forecast([0.01, 0.02])
    week = found.forecast(FACTORS[["gold", "oil"]][:5], horizon=5)
    np.testing.assert_allclose(week.mean, expected.forecast(FACTORS[:5].values, horizon=5).mean)
    with pytest.raises(ValueError, match="regressors has no row for 2021-01-04"):
        idxrisk.fit(returns, regressors=FACTORS[1:])


def test_scores_match_forecasts_to_returns_by_date():
    var = 0.01 + RETURNS.abs().shift(1)
    breaches = (var < -RETURNS).sum()
    for given in (var, var.dropna(), shuffled(var), var.to_numpy(), pl.from_pandas(var)):
        scores = idxrisk.backtest(RETURNS, given, 0.95)
        assert (scores.observations, scores.breaches) == (399, breaches)
    in_order = idxrisk.backtest(RETURNS, var, 0.95, 2 * var)
    assert idxrisk.backtest(shuffled(RETURNS), var, 0.95, 2 * var) == in_order
    assert idxrisk.qps(RETURNS[1:], shuffled(var)) == pytest.approx(in_order.qps)
    with pytest.raises(ValueError, match=r"var\[7\] is nan"):
        idxrisk.backtest(RETURNS, var.drop(DAYS[7]))
    with pytest.raises(ValueError, match="var has no row for 2021-01-04"):
        idxrisk.backtest(RETURNS, var.shift(1000, "D"))
    with pytest.raises(ValueError, match="twice"):
        idxrisk.backtest(RETURNS, pd.concat([var, var]))


def test_modified_var_takes_arrays_and_series():
    sigma, kurtosis = pd.Series({"A": 0.01, "B": 0.03}), pd.Series({"B": 20.0, "A": 1.0})
    each = [idxrisk.modified_var(0, sigma[name], -0.2, kurtosis[name]) for name in "AB"]
    assert isinstance(each[0], float)
    assert idxrisk.modified_var(0, sigma, -0.2, kurtosis).to_dict() == {"A": each[0], "B": each[1]}
    assert idxrisk.modified_var(0, [0.01, 0.03], -0.2, np.array([1, 20])).tolist() == each
    assert idxrisk.modified_var(0, pl.Series([0.01, 0.03]), -0.2, [1, 20]).to_list() == each
    normal = idxrisk.modified_var(0, 1, 0, 0, [0.99, 0.95])
    assert normal == pytest.approx([2.326348, 1.644854])
    with pytest.raises(ValueError, match="the shapes differ"):
        idxrisk.modified_var([0, 0, 0], [1, 1], 0, 0)


def test_calibrated_risk_keeps_the_index_and_looks_only_back():
    risk = idxrisk.calibrated_risk(RETURNS, 0.975)
    assert risk.var.index.equals(DAYS)
    assert risk.var.first_valid_index() == DAYS[249]
    assert ((risk.var > 0) & (risk.var <= risk.es) & (risk.mvar > 0))[249:].all()
    np.testing.assert_array_equal(
        idxrisk.calibrated_risk(RETURNS.values[:300], 0.975).es, risk.es[:300]
    )
    pd.testing.assert_series_equal(
        idxrisk.calibrated_risk(RETURNS[::-1], 0.975).var, risk.var[::-1]
    )
    assert isinstance(idxrisk.calibrated_risk(pl.from_pandas(RETURNS)).var, pl.Series)
    assert idxrisk.calibrated_risk(RETURNS[:100]).var.isna().all()


@pytest.mark.parametrize("scale", [1e-4, 100, 1e4])
def test_calibrated_risk_takes_any_unit(scale):
    high, low = RETURNS.clip(lower=0) + 0.01, RETURNS.clip(upper=0) - 0.01
    base = idxrisk.calibrated_risk(RETURNS, high=high, low=low)
    scaled = idxrisk.calibrated_risk(scale * RETURNS, high=shuffled(scale * high), low=scale * low)
    np.testing.assert_allclose(scaled.var / scale, base.var, rtol=1e-6)
    np.testing.assert_allclose(scaled.es / scale, base.es, rtol=1e-6)
    assert not np.allclose(base.var[249:], idxrisk.calibrated_risk(RETURNS).var[249:])


@pytest.mark.parametrize("scale", [1e-3, 10])
def test_calibrated_risk_of_a_series_unlike_any_stock_keeps_its_size(scale):
    ratio = idxrisk.calibrated_risk(scale * RETURNS).var / idxrisk.calibrated_risk(RETURNS).var
    assert ratio.median() == pytest.approx(scale, rel=0.03)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"high": RETURNS + 5000, "low": RETURNS + 4900}, "give both as returns"),
        ({"high": RETURNS - 0.01, "low": RETURNS + 0.01}, "give both as returns"),
        ({"high": RETURNS}, "give both, or neither"),
        ({"high": [0.1], "low": [-0.1]}, "one value for each"),
        ({"confidence": 99}, "such as 0.95"),
    ],
)
def test_calibrated_risk_names_a_mistake(options, message):
    with pytest.raises(ValueError, match=message):
        idxrisk.calibrated_risk(RETURNS, **options)


@pytest.mark.parametrize("name", ["fit", "calibrated_risk", "long_memory", "qps", "backtest"])
def test_prices_in_place_of_returns_get_a_warning(name):
    var = [0.03] * (name in ("qps", "backtest"))
    with pytest.warns(UserWarning, match="if they are prices") as warned:
        getattr(idxrisk, name)(5000 * np.exp(RETURNS.cumsum()), *var)
    assert warned[0].filename == __file__
