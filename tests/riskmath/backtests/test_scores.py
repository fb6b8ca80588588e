import numpy as np
import pytest
from scipy import stats

from riskmath.backtests import backtest
from riskmath.measures import lopez_scores, qps


def with_breaches(days, count, confidence=0.99):
    return backtest(np.where(np.arange(days) < count, -0.1, 0), np.full(days, 0.05), confidence)


@pytest.fixture(params=range(4))
def clustered(request):
    """Returns whose volatility moves in waves, and a VaR that does not follow it."""
    rng = np.random.default_rng(request.param)
    returns = rng.normal(0, 0.02, 600) * (1 + 0.3 * np.sin(np.arange(600) / 15))
    returns[[0, 2, -1][: request.param]] = -0.2  # breaches at the edges
    return returns, rng.uniform(0.028, 0.038, 600)


@pytest.mark.parametrize(
    ("confidence", "days", "fewest", "most"),
    [(0.99, 510, 2, 10), (0.99, 1000, 5, 16), (0.95, 255, 7, 20), (0.95, 1000, 38, 64)],
)
def test_kupiec_passes_the_counts_of_his_published_table(confidence, days, fewest, most):
    passed = [n for n in range(100) if with_breaches(days, n, confidence).kupiec_p >= 0.05]
    assert passed == list(range(fewest, most + 1))


def test_the_traffic_light_has_basels_zones():
    lights = [with_breaches(250, count).traffic_light for count in range(12)]
    assert lights == ["green"] * 5 + ["yellow"] * 5 + ["red"] * 2
    assert with_breaches(3, 0).traffic_light == "green"


def test_scores_follow_their_definitions(clustered):
    returns, var = clustered
    scores = backtest(returns, var, 0.95)
    assert scores.breaches == np.sum(returns < -var)
    assert scores.lopez == pytest.approx(lopez_scores(returns, var).sum())
    assert scores.qps == pytest.approx(qps(returns, var, 0.95))
    assert scores.qps_correct == pytest.approx(0.095)
    error = returns + var
    assert scores.pinball == pytest.approx(np.maximum(0.05 * error, -0.95 * error).mean())


def test_coverage_tests_are_g_tests(clustered):
    returns, var = clustered
    hit = (returns < -var).astype(int)
    transitions = stats.contingency.crosstab(hit[:-1], hit[1:]).count
    independence = stats.chi2_contingency(transitions, correction=False, lambda_="log-likelihood")
    kupiec = stats.power_divergence(np.bincount(hit), [570, 30], lambda_="log-likelihood")
    scores = backtest(returns, var, 0.95)
    assert scores.kupiec_p == pytest.approx(kupiec.pvalue)
    assert scores.independence_p == pytest.approx(independence.pvalue)
    both = stats.chi2.sf(kupiec.statistic + independence.statistic, 2)
    assert scores.conditional_coverage_p == pytest.approx(both)


@pytest.mark.parametrize("is_constant", [False, True])
def test_the_dynamic_quantile_test_is_a_least_squares_fit(clustered, is_constant):
    returns, var = clustered
    var = np.full(600, 0.033) if is_constant else var
    hit = (returns < -var) - 0.05
    design = np.column_stack([np.ones(596), *(hit[4 - k : -k] for k in range(1, 5)), var[4:]])
    slopes, _, rank, _ = np.linalg.lstsq(design, hit[4:])
    expected = stats.chi2.sf(np.sum((design @ slopes) ** 2) / (0.05 * 0.95), rank)
    assert rank == 6 - is_constant
    assert backtest(returns, var, 0.95).dynamic_quantile_p == pytest.approx(expected)


def test_the_duration_test_agrees_with_scipys_censored_weibull_fit(clustered):
    returns, var = clustered
    days = np.flatnonzero(returns < -var) + 1
    whole = np.diff(days)
    cut = [days[0]] * int(days[0] > 1) + [600 - days[-1]] * int(days[-1] < 600)
    waits = stats.CensoredData(uncensored=whole, right=cut)

    def loglikelihood(**fixed):
        weibull = stats.weibull_min(*stats.weibull_min.fit(waits, floc=0, **fixed))
        return weibull.logpdf(whole).sum() + weibull.logsf(cut).sum()

    expected = stats.chi2.sf(2 * (loglikelihood() - loglikelihood(f0=1)), 1)
    assert backtest(returns, var, 0.95).duration_p == pytest.approx(expected, rel=1e-4)


def test_the_es_score_is_a_t_statistic_about_zero(clustered):
    returns, var = clustered
    residuals = (-returns / (1.3 * var) - 1)[returns < -var]
    t, n = stats.ttest_1samp(residuals, 0).statistic, len(residuals)
    scores = backtest(returns, var, 0.95, es=1.3 * var)
    assert scores.es_ratio == pytest.approx(1 + residuals.mean())
    assert scores.es_p == pytest.approx(stats.norm.sf(t * np.sqrt(n / (n - 1 + t**2))))


def test_a_correct_forecast_seldom_fails_and_a_low_es_does():
    quantile = -stats.t.ppf(0.05, 5)
    var = np.full(1000, quantile)
    es = np.full(1000, stats.t.pdf(quantile, 5) / 0.05 * (5 + quantile**2) / 4)
    samples = np.random.default_rng(0).standard_t(5, (600, 1000))
    correct = [backtest(sample, var, 0.95, es) for sample in samples]
    for test in ("kupiec_p", "conditional_coverage_p", "dynamic_quantile_p", "es_p"):
        assert 0.005 < np.mean([getattr(scores, test) < 0.05 for scores in correct]) < 0.08
    assert np.mean([backtest(sample, var, 0.95, 0.8 * es).es_p < 0.05 for sample in samples]) > 0.9


@pytest.mark.parametrize("count", [0, 250])
def test_no_breach_or_only_breaches_give_finite_p_values(count):
    scores = with_breaches(250, count)
    statistic = -500 * np.log(0.01 if count else 0.99)
    assert scores.kupiec_p == pytest.approx(stats.chi2.sf(statistic, 1))
    assert scores.independence_p == 1
    assert np.isfinite([scores.conditional_coverage_p, scores.dynamic_quantile_p]).all()


def test_a_loss_equal_to_the_var_is_no_breach():
    assert backtest([-0.05, -0.051], [0.05, 0.05], 0.95).breaches == 1


@pytest.mark.parametrize(
    ("returns", "var", "confidence", "message"),
    [
        ([0.0, np.nan, 0.0], [1, 1, 1], 0.95, r"returns\[1\] is nan"),
        ([0.0, 0.0], [-1, -1], 0.95, "as a positive loss"),
        ([0.0, 0.0], [np.nan, np.nan], 0.95, "nothing to score"),
        ([0.0, 0.0], [1], 0.95, "var has shape"),
        ([], [], 0.95, "returns has shape"),
        ([0.0], [1], 95, "such as 0.99"),
    ],
)
def test_bad_input_is_named(returns, var, confidence, message):
    with pytest.raises(ValueError, match=message):
        backtest(returns, var, confidence)
