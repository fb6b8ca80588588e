import json
from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from arch import arch_model

from idxrisk.analysis.report import render_report
from idxrisk.analysis.study import Study, analyse
from schemas.errors import InputError
from schemas.home import Home
from tasks.factors.fitting import fit_factor_models
from tasks.forecasts.histories import load_histories
from tasks.forecasts.limits import load_limits
from tasks.ingest.from_paths import ingest_files
from tasks.models import named_model
from tasks.returns import update_returns
from tasks.run import start_run
from tests.factor_markets import last_days

WIDIARTI = {"first": date(2011, 1, 1), "last": date(2016, 2, 29)}
HIDAYANA = {"first": date(2018, 12, 17), "last": date(2021, 12, 14), "returns": "simple"}
FILES = ["factors", "yahoo/BBCA.csv", "yahoo/BBNI.csv", "yahoo/DEWA.csv", "lq45/PGEO.csv"]


@pytest.fixture(scope="module")
def loaded(data, tmp_path_factory):
    home = Home.locate(tmp_path_factory.mktemp("home"))
    home.settings_file.write_text("[data]\ntotal_returns = false")  # as in the papers
    with start_run(home, "test") as run:
        ingest_files(run, [data / name for name in FILES])
        update_returns(run)
        yield run


@pytest.fixture(scope="module")
def study(loaded):
    return lambda *names, **more: analyse(loaded.warehouse, loaded.settings, Study(*names, **more))


@pytest.fixture(scope="module")
def index(study):
    return study("^JKSE", criterion="aic", **WIDIARTI)


def values(equation, *names):
    estimates = {one.name: one.value for one in equation.estimates}
    return [estimates[name] for name in names]


def statistic(findings, test, series):
    return next(one.statistic for one in findings if (one.test, one.series) == (test, series))


def test_the_identification_of_widiarti_et_al_is_reproduced(index):
    assert index.description.observations == 1262
    assert statistic(index.stationarity, "ADF, no lags", "returns") == pytest.approx(
        -33.50, abs=0.005
    )
    assert index.mean_equation.specification == "ARMA(2,2), zero mean"
    arma = values(index.mean_equation, "ar[1]", "ar[2]", "ma[1]", "ma[2]")
    assert arma == pytest.approx([1.3175, -0.7210, -1.2710, 0.6204], abs=5e-4)
    assert statistic(index.tests, "ARCH-LM, 8 lags", "ARMA residuals") == pytest.approx(
        154.9, abs=0.05
    )


def test_the_joint_fit_of_widiarti_et_al_is_reproduced(index):
    assert index.equation.specification == "ARMA(2,2)-GARCH(1,1) normal"
    assert index.equation.loglikelihood >= 4005.6
    joint = values(index.equation, "ar[1]", "ar[2]", "ma[1]", "ma[2]", "alpha[1]", "beta[1]")
    assert joint == pytest.approx([1.403, -0.736, -1.397, 0.672, 0.1199, 0.8550], abs=1e-3)
    assert values(index.equation, "mu") == pytest.approx([0.000526], abs=1e-6)


def test_the_constant_mean_fit_and_its_rupiah_agree_with_fgarch(study):
    found = study("IHSG", terms={"arma": (0, 0)}, amount_idr=5e8, **WIDIARTI)
    estimates = values(found.equation, "mu", "omega", "alpha[1]", "beta[1]")
    assert estimates == pytest.approx([4.88979e-4, 3.32483e-6, 0.110958, 0.866524], rel=1e-3)
    assert found.equation.loglikelihood == pytest.approx(3994.928, abs=0.002)
    var = 1.644854 * 0.0101777 - 4.88979e-4
    assert [risk.confidence for risk in found.risk] == [0.9, 0.95, 0.99, 0.995]
    assert found.risk[1].var == pytest.approx(var, rel=1e-4)
    assert found.risk[1].var_idr == pytest.approx(5e8 * (1 - np.exp(-var)), rel=1e-4)


@pytest.mark.parametrize(
    ("ticker", "maximum", "minimum", "std", "gjr", "sigma"),
    [
        ("BBCA", 0.17333, -0.0791, 0.0171, [0.048, 0.184, 0.832], 0.0128),
        ("BBNI", 0.13647, -0.1172, 0.0245, [0.046, 0.069, 0.910], 0.0202),
    ],
)
def test_the_sample_of_hidayana_et_al_is_reproduced(
    study, ticker, maximum, minimum, std, gjr, sigma
):
    found = study(ticker, "arma_gjr", terms={"arma": (0, 0)}, keep_untraded=True, **HIDAYANA)
    seen = found.description
    assert seen.observations == 745
    assert seen.mean == pytest.approx({"BBCA": 0.00061, "BBNI": 0}[ticker], abs=5e-6)
    assert (seen.maximum, seen.minimum, seen.std) == pytest.approx(
        (maximum, minimum, std), abs=5e-5
    )
    # The reference values are under arch's own start-up; under ours, arch must agree with us.
    percent = 100 * found.paths.returns
    peer = arch_model(percent, o=1)
    usual, alike = peer.fit(disp="off"), peer.fit(disp="off", backcast=percent.var())
    assert usual.params.iloc[2:].tolist() == pytest.approx(gjr, abs=5e-4)
    assert usual.forecast().variance.iloc[-1, 0] ** 0.5 / 100 == pytest.approx(sigma, abs=5e-5)
    ours = values(found.equation, "alpha[1]", "gamma[1]", "beta[1]")
    assert ours == pytest.approx(alike.params.iloc[2:].tolist(), abs=1e-3)
    assert (100 * found.forecast.sigma) ** 2 == pytest.approx(
        alike.forecast().variance.iloc[-1, 0], rel=1e-3
    )


def test_rows_without_volume_are_no_returns_unless_asked_for(study):
    assert study("BBCA", **HIDAYANA).description.observations == 745 - 18


def test_each_var_is_scored_against_the_next_days_return(index):
    paths, score = index.paths, index.scores[1]
    crash = np.argmin(paths.scored_returns)
    assert paths.sigma[crash + 1] > 2 * paths.sigma[crash]
    excess = -paths.scored_returns - paths.var[:, 1]
    lopez = np.where(excess > 0, 1 + excess**2, 0)
    assert (score.measure, score.confidence, score.breaches) == ("var", 0.95, (excess > 0).sum())
    assert (score.lopez, score.qps) == pytest.approx(
        (lopez.sum(), 2 * np.mean((lopez - 0.05) ** 2))
    )


@pytest.mark.parametrize("model", ["capm_armax", "apt_lagged", "historical", "calibrated"])
def test_the_forecast_is_that_of_the_evening_run_on_the_same_days(loaded, study, model):
    found, history = study("PGEO", model), load_histories(loaded.warehouse, ["PGEO"])["PGEO"]
    market = fit_factor_models(loaded, found.last_date)
    limits = load_limits(loaded.warehouse, ["PGEO"], loaded.settings.exchange)["PGEO"]
    request = replace(last_days(history, market), limits=limits)
    evening = named_model(loaded.settings, model).walk(request)
    assert [found.risk[1].var, found.risk[2].var] == pytest.approx(evening.var[0], rel=1e-3)
    assert [found.risk[1].mvar, found.risk[2].mvar] == pytest.approx(evening.mvar[0], rel=1e-3)


def test_a_rate_is_analysed_by_its_changes_and_has_no_rupiah(study):
    found = json.loads(study("inflation").to_json())
    assert found["returns"] == "change"
    assert found["description"]["observations"] == 265
    assert found["risk"][0]["var_idr"] is None


def test_a_stock_that_mostly_sits_still_has_a_warning_and_no_zero_risk(study):
    found = study("DEWA", first=date(2012, 1, 1), last=date(2021, 1, 1))
    assert any("returns are zero" in note for note in found.notes)
    assert min(min(risk.var, risk.mvar) for risk in found.risk) >= np.log(50 / 49) - 1e-12


def test_the_report_has_the_figures_and_the_papers_plots(index):
    page = render_report(index)
    assert page.count('<figure class="chart" aria-label') == 7
    assert "4005.66" in page
    assert "Volatility clusters" in page


@pytest.mark.parametrize(
    ("names", "options", "message"),
    [
        (["BBCB"], {}, "'BBCB' is not in the warehouse; did you mean BBCA"),
        (["BBCA"], {"first": date(2025, 1, 1)}, "a fit needs 250; widen --from and --to"),
        (["BBCA"], {"first": date(2024, 1, 1), "last": date(2020, 1, 1)}, "is not before"),
        (["BBCA", "garch"], {}, "no model 'garch'; choose from"),
        (["BBCA", "ewma"], {"terms": {"arma": (1, 1)}}, "ewma has no --arma; drop it"),
        (["BBCA"], {"terms": {"volatility_order": (2, 1), "volatility": "figarch"}}, "one lag"),
        (["IHSG", "capm_armax"], {}, "does not suit IHSG; use --model"),
        (["BI_RATE"], {"returns": "simple"}, "is a rate"),
    ],
)
def test_what_cannot_be_analysed_is_refused_with_cause_and_cure(study, names, options, message):
    with pytest.raises(InputError, match=message):
        study(*names, **options)
