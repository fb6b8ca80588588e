import numpy as np
import pandas as pd
import polars as pl
import pytest
from arch import arch_model, univariate
from scipy import stats

from riskmath.fitting import fit, rank_orders
from riskmath.kernel import plain
from tests.riskmath.series import closes, exchange_returns, simulate

RETURNS = 0.015 * simulate(1000, seed=1, mu=0.04, gamma=(0.06,), nu=6)


def values(named):
    return list(named.values())


@pytest.fixture(scope="module")
def ihsg(data):
    return np.diff(np.log(closes(data / "factors" / "IHSG.csv", "2011-01-01", "2016-02-29")))


def test_the_garch_benchmark_of_fiorentini_calzolari_and_panattoni(data):
    found = fit(np.loadtxt(data / "dem_gbp.txt", skiprows=1), (0, 0), "garch", "normal")
    estimates = {"mu": -0.00619041, "omega": 0.0107613, "alpha[1]": 0.153134, "beta[1]": 0.805974}
    hessian = [0.00846212, 0.00285271, 0.0265228, 0.0335527]
    sandwich = [0.00918935, 0.00649319, 0.0535317, 0.0724614]
    assert found.converged
    assert found.params == pytest.approx(estimates, rel=2e-5)
    assert found.loglikelihood == pytest.approx(-1106.608, abs=5e-4)
    assert values(found.std_errors) == pytest.approx(hessian, rel=1e-4)
    assert values(found.robust_std_errors) == pytest.approx(sandwich, rel=1e-4)


@pytest.mark.parametrize(
    ("ticker", "by_arch", "in_the_paper", "sigma"),
    [
        ("BBCA", [0.048, 0.184, 0.832], [0.039, 0.160, 0.861], 0.0128),
        ("BBNI", [0.046, 0.069, 0.910], [0.042, 0.064, 0.917], 0.0202),
    ],
)
def test_the_gjr_fits_of_paper_002(data, ticker, by_arch, in_the_paper, sigma):
    """arch's default figures rest on its own start-up variance; given ours, it finds our fit."""
    prices = closes(data / "yahoo" / f"{ticker}.csv", "2018-12-17", "2021-12-14")
    returns, names = prices[1:] / prices[:-1] - 1, ["alpha[1]", "gamma[1]", "beta[1]"]
    found = fit(returns, volatility="gjr", distribution="normal")
    terms, errors = pd.Series(found.params)[names], pd.Series(found.std_errors)[names]
    peer = arch_model(100 * returns, p=1, o=1, q=1)
    assert list(peer.fit(disp="off").params[names]) == pytest.approx(by_arch, abs=5e-4)
    same_start = peer.fit(disp="off", backcast=np.var(100 * returns))
    assert list(terms) == pytest.approx(list(same_start.params[names]), abs=1e-4)
    assert (np.abs(terms - in_the_paper) < 2 * errors).all()
    assert found.forecast().sigma == pytest.approx(sigma, rel=0.04)


def test_the_joint_fit_of_paper_003_finds_the_highest_peak(ihsg):
    found = fit(ihsg, (2, 2), "garch", "normal")
    mu, *arma, _, alpha, beta = values(found.params)
    assert found.loglikelihood >= 4005.6
    assert arma == pytest.approx([1.403, -0.736, -1.397, 0.672], abs=1e-3)
    assert [mu, alpha, beta] == pytest.approx([0.000526, 0.1199, 0.8550], rel=1e-3)
    assert not found.roots_cancel


def test_the_constant_mean_fit_of_paper_003_is_that_of_fgarch(ihsg):
    found = fit(ihsg, volatility="garch", distribution="normal")
    expected = [4.88979e-4, 3.32483e-6, 0.110958, 0.866524]
    assert values(found.params) == pytest.approx(expected, rel=1e-3)
    assert found.loglikelihood == pytest.approx(3994.928, abs=1e-3)
    assert found.forecast().sigma == pytest.approx(0.0101777, rel=1e-4)


@pytest.mark.parametrize("distribution", ["normal", "t", "skewt"])
@pytest.mark.parametrize("ticker", ["BBCA", "TLKM", "ANTM"])
def test_constant_mean_fits_agree_with_arch(data, ticker, distribution):
    returns = 100 * exchange_returns(data, ticker)
    ours = fit(returns, distribution=distribution)
    model = arch_model(returns, p=1, o=1, q=1, dist=distribution)
    peer = model.fit(disp="off", backcast=returns.var(), cov_type="classic")
    errors = np.array(values(ours.std_errors))
    assert (np.abs(values(ours.params) - peer.params) < 0.05 * errors).all()
    assert errors == pytest.approx(peer.std_err.to_numpy(), rel=0.05)
    assert ours.loglikelihood == pytest.approx(peer.loglikelihood, abs=0.02)
    variance = peer.forecast(reindex=False).variance.iloc[-1, 0]
    assert ours.forecast().sigma == pytest.approx(np.sqrt(variance), rel=2e-3)


MARKET = np.random.default_rng(0).standard_normal((4000, 2)) * [1.0, 50.0]
RECOVERIES = {
    "arma": ({"arma": (2, 1)}, {"ar": (0.5, -0.3), "ma": (0.4,)}),
    "gjr": ({"volatility": "gjr"}, {"alpha": (0.03,), "gamma": (0.1,)}),
    "garch(2,1)": ({"volatility_order": (2, 1)}, {"alpha": (0.05, 0.12), "beta": (0.75,)}),
    "arch": ({"volatility": "arch", "volatility_order": (2, 0)}, {"alpha": (0.3, 0.2), "beta": ()}),
    "t": ({"distribution": "t"}, {"nu": 5.0}),
    "skewed t": ({"distribution": "skewt"}, {"nu": 6.0, "skew": -0.3}),
    "regressors": ({"arma": (0, 1), "regressors": MARKET}, {"b": (1.2, -0.01), "ma": (0.3,)}),
    "fractional": ({"arma": (1, 0), "fractional": True}, {"d": 0.25, "ar": (-0.3,)}),
    "in mean": ({"in_mean": True}, {"delta": 0.5}),
}


@pytest.mark.parametrize(("options", "terms"), RECOVERIES.values(), ids=RECOVERIES)
def test_simulated_parameters_are_recovered_within_their_errors(options, terms):
    truth = {"mu": 0.1, "omega": 0.05, "alpha": (0.08,), "beta": (0.87,), **terms}
    returns = simulate(4000, 11, options.get("regressors"), **truth)
    found = fit(returns, **{"volatility": "garch", "distribution": "normal", **options})
    assert found.converged
    for name, estimate in found.params.items():
        term, _, lag = name.replace("lambda", "skew").partition("[")
        expected = truth[term][int(lag[:-1]) - 1] if lag else truth[term]
        assert abs(estimate - expected) < 3 * found.std_errors[name], name
        if term in terms:
            assert found.std_errors[name] < abs(expected) / 2, name


GED, JSU = stats.gennorm(1.3), stats.johnsonsu(0.5, 1.6)
OTHER_RECOVERIES = {
    "egarch": (univariate.EGARCH(1, 1, 1), [0.02, 0.2, -0.1, 0.95], "ged", GED, [1.3]),
    "aparch": (univariate.APARCH(1, 1, 1), [0.05, 0.1, 0.4, 0.87, 1.3], "jsu", JSU, [1.6, -0.5]),
    "figarch": (univariate.FIGARCH(), [0.1, 0.2, 0.45, 0.5], "normal", stats.norm(), []),
}


@pytest.mark.long
@pytest.mark.parametrize("volatility", OTHER_RECOVERIES)
def test_the_terms_that_arch_and_scipy_simulate_are_recovered(volatility):
    process, terms, distribution, errors, shape = OTHER_RECOVERIES[volatility]

    def draw(size):
        return (errors.rvs(size, random_state=5) - errors.mean()) / errors.std()

    returns = 0.1 + process.simulate(np.array(terms), 5000, draw)[0]
    found = fit(returns, volatility=volatility, distribution=distribution)
    assert found.converged
    for name, truth in zip(found.params, [0.1, *terms, *shape], strict=True):
        assert abs(found.params[name] - truth) < 3 * found.std_errors[name] < 1.2 * abs(truth), name


@pytest.mark.parametrize("volatility", ["egarch", "aparch", "figarch"])
def test_estimates_and_their_errors_agree_with_arch(volatility):
    returns = 3 * simulate(2000, 7, omega=0.1, alpha=(0.08,), gamma=(0.08,), beta=(0.78,))
    ours = fit(returns, volatility=volatility, distribution="normal")
    model = arch_model(returns, vol=volatility, o=int(volatility != "figarch"))
    peer = model.fit(disp="off", backcast=returns.var())
    assert ours.loglikelihood == pytest.approx(peer.loglikelihood, abs=0.02)
    assert (np.abs(values(ours.params) - peer.params) < 0.05 * peer.std_err).all()
    np.testing.assert_allclose(values(ours.robust_std_errors), peer.std_err, rtol=0.1)


NESTINGS = [
    ({"arma": (3, 3)}, [{"arma": (2, 3)}, {"arma": (3, 2)}, {"arma": (1, 1)}]),
    ({"arma": (1, 1), "fractional": True}, [{"arma": (1, 1)}, {"fractional": True}]),
    ({"arma": (1, 0), "in_mean": True}, [{"arma": (1, 0)}, {"in_mean": True}]),
    ({"volatility": "aparch"}, [{"volatility": "gjr"}, {"volatility": "garch"}]),
    ({"volatility_order": (2, 2)}, [{"volatility_order": (1, 2)}, {"volatility_order": (2, 1)}]),
    ({"distribution": "skewt"}, [{"distribution": "t"}]),
    ({"distribution": "ged"}, [{"distribution": "normal"}]),
]


@pytest.mark.parametrize(("larger", "nested"), NESTINGS, ids=str)
def test_a_model_never_ends_below_one_that_it_nests(larger, nested):
    for seed in range(6):  # short and thinly traded, so with many peaks
        returns = simulate(300, seed, nu=4) * (np.random.default_rng(seed).random(300) > 0.2)
        highest = max(fit(returns, **options).loglikelihood for options in nested)
        assert fit(returns, **larger).loglikelihood > highest - 1e-3


@pytest.mark.parametrize("volatility", ["egarch", "aparch", "figarch"])
def test_no_family_depends_on_the_unit_even_among_many_peaks(volatility):
    returns = np.round(RETURNS / 0.005) * 0.005
    base, percent = (fit(scale * returns, (1, 1), volatility) for scale in (1, 100))
    for name in base.params.keys() - {"mu", "omega"}:
        assert percent.params[name] == base.params[name]
    ahead = percent.forecast(horizon=3).sigma / 100
    assert ahead == pytest.approx(base.forecast(horizon=3).sigma, rel=1e-6)


def test_the_summary_shows_each_estimate_and_a_failure():
    found = fit(RETURNS)
    for text in (str(found.summary()), found.summary()._repr_html_()):
        assert found.specification in text
        assert f"{found.params['nu']:.6g}" in text
        assert f"{found.robust_std_errors['beta[1]']:.4g}" in text
        assert "NOT" not in text
    assert "did NOT converge" in str(fit(RETURNS * (np.arange(1000) % 7 == 0)).summary())


@pytest.mark.parametrize("scale", [1e-4, 100.0])
@pytest.mark.parametrize("options", [{}, {"arma": (1, 0), "in_mean": True}])
def test_the_unit_of_the_returns_changes_only_what_has_a_unit(scale, options):
    base, scaled = fit(RETURNS, **options), fit(RETURNS * scale, **options)
    for name in base.params:
        factor = {"mu": scale, "omega": scale**2}.get(name, 1.0)
        assert scaled.params[name] / factor == pytest.approx(base.params[name], rel=1e-5)
        assert scaled.std_errors[name] / factor == pytest.approx(base.std_errors[name], rel=1e-4)
    assert scaled.forecast().sigma / scale == pytest.approx(base.forecast().sigma, rel=1e-6)
    assert scaled.loglikelihood == pytest.approx(base.loglikelihood - 1000 * np.log(scale))


@pytest.mark.parametrize("options", [{}, {"in_mean": True}, {"fractional": True}])
def test_the_forecast_is_the_next_step_of_the_plain_recursion(options):
    market = 0.01 * MARKET[:1000]
    found = fit(RETURNS[:-1], (1, 1), regressors=market[:-1], **options)
    parameters = np.array(values(found.params))
    _, e, h = plain.replay(found.spec, parameters, RETURNS, market)
    tomorrow = found.forecast(market[-1])
    assert tomorrow.mean == pytest.approx(RETURNS[-1] - e[-1], abs=1e-8)
    assert tomorrow.sigma == pytest.approx(np.sqrt(h[-1]), rel=1e-8)
    np.testing.assert_allclose(found.residuals[200:], e[200:-1], atol=1e-7)
    np.testing.assert_allclose(found.residuals / found.sigmas, found.standardized_residuals)


def test_persistence_at_one_gives_a_finite_forecast_and_errors_for_what_is_free():
    found = fit(RETURNS * np.geomspace(1, 100, 1000), volatility="garch")
    assert 0.9999 <= found.params["alpha[1]"] + found.params["beta[1]"] < 1
    assert found.converged
    assert 0.5 < found.forecast().sigma < 3
    assert found.std_errors["mu"] > 0


def test_a_maximum_on_a_bound_that_is_no_peak_has_errors_given_that_bound(data):
    found = fit(exchange_returns(data, "PTBA")[-1000:])
    assert found.params["gamma[1]"] == pytest.approx(-found.params["alpha[1]"])
    assert found.std_errors["gamma[1]"] == pytest.approx(found.std_errors["alpha[1]"])
    assert np.isfinite(values(found.std_errors) + values(found.robust_std_errors)).all()


def test_mostly_zero_returns_still_give_a_positive_sigma():
    returns = RETURNS * (np.random.default_rng(0).random(1000) > 0.7)
    for distribution in ("normal", "t", "skewt"):
        found = fit(returns, distribution=distribution)
        assert np.isfinite([found.loglikelihood, *values(found.params)]).all()
        assert found.forecast().sigma > 0


@pytest.mark.parametrize("distribution", ["normal", "t", "skewt", "jsu"])
def test_a_t_fit_that_narrows_on_zero_has_not_converged(distribution):
    returns = RETURNS * (np.random.default_rng(0).random(1000) > 0.8)
    assert fit(returns, distribution=distribution).converged == (distribution == "normal")


@pytest.mark.parametrize("volatility", ["egarch", "aparch", "figarch"])
def test_no_family_counts_as_converged_at_the_bound_of_nu(volatility):
    random = np.random.default_rng(2)
    returns = 0.01 * random.standard_t(5, 800) * (random.random(800) < 0.2)
    found = fit(returns, volatility=volatility)
    assert not found.converged or found.params["nu"] > 2.051


def test_lists_series_columns_and_views_give_the_same_fit():
    frozen = np.repeat(RETURNS, 2)[::2]
    frozen.flags.writeable = False
    for given in (list(RETURNS), pd.Series(RETURNS), pl.Series(RETURNS), RETURNS[:, None], frozen):
        assert fit(given).params == fit(RETURNS).params


@pytest.mark.parametrize(
    ("terms", "orders"),
    [
        ({}, (0, 0)),
        ({"ma": (-0.5,)}, (0, 1)),
        ({"ar": (0.5, -0.3)}, (2, 0)),
        ({"ar": (0.7,), "ma": (0.5,)}, (1, 1)),
    ],
)
def test_bic_finds_the_simulated_orders(terms, orders):
    assert rank_orders(simulate(2000, 5, nu=8, **terms))[0].arma == orders


def test_orders_whose_roots_cancel_rank_last_however_well_they_fit():
    ranked = rank_orders(simulate(4000, 5, ar=(0.995,), ma=(-0.965,)), (1, 1), "aic")
    assert ranked[-1].arma == (1, 1)
    assert ranked[-1].aic < ranked[0].aic


def test_the_criteria_follow_their_definitions():
    found = fit(RETURNS)
    assert found.aic == pytest.approx(12 - 2 * found.loglikelihood)
    assert found.aicc == pytest.approx(found.aic + 2 * 6 * 7 / 993)
    assert found.bic == pytest.approx(6 * np.log(1000) - 2 * found.loglikelihood)


def spoiled(value):
    return np.where(np.arange(1000) == 17, value, RETURNS)


@pytest.mark.parametrize(
    ("returns", "options", "message"),
    [
        (spoiled(np.nan), {}, "nan at position 17"),
        (spoiled(-np.inf), {}, "-inf at position 17"),
        ([*RETURNS[:99], None], {}, "nan at position 99"),
        (["a"] * 99, {}, "only numbers"),
        ([], {}, "no series"),
        (RETURNS.reshape(500, 2), {}, "one series at a time"),
        (RETURNS[:12], {}, "12 returns are too few.*at least 30"),
        (np.zeros(500), {}, "do not vary"),
        (np.full(500, 0.013), {}, "do not vary"),
        (RETURNS, {"volatility": "tgarch"}, "unknown volatility 'tgarch'.*gjr.*egarch"),
        (RETURNS, {"distribution": "nig"}, "unknown distribution 'nig'.*skewt"),
        (RETURNS, {"arma": (-1, 0)}, "two whole numbers"),
        (RETURNS, {"arma": (1, 0, 1)}, "two whole numbers"),
        (RETURNS, {"arma": 1}, "two whole numbers"),
        (RETURNS, {"volatility_order": (0, 1)}, "no lagged shock"),
        (RETURNS, {"volatility": "figarch", "volatility_order": (1, 2)}, "one lag of each kind"),
        (RETURNS, {"regressors": MARKET}, "a row for each of the 1000"),
        (RETURNS, {"regressors": spoiled(np.nan)}, "regressors has nan at position 17"),
        (RETURNS, {"regressors": MARKET[:1000, [0, 1, 0]]}, "column 2 of regressors"),
        (RETURNS, {"regressors": np.ones(1000)}, "column 0 of regressors is constant"),
        (RETURNS, {"regressors": 2 * RETURNS}, "do not vary apart from the regressors"),
    ],
)
def test_bad_input_is_refused_with_its_cause(returns, options, message):
    with pytest.raises(ValueError, match=message):
        fit(returns, **options)


def test_a_forecast_needs_the_regressors_of_the_next_day():
    with pytest.raises(ValueError, match="2 regressors"):
        fit(RETURNS, regressors=MARKET[:1000]).forecast()
