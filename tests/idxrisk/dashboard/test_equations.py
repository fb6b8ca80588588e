import pytest

from idxrisk.dashboard.pages.equations import equations

VARIANCE = {"omega": 2e-6, "alpha[1]": 0.05, "beta[1]": 0.9}


def written(specification, estimates):
    plain = str.maketrans({"\N{MINUS SIGN}": "-", "\N{GREEK SMALL LETTER SIGMA}": "s", "²": "2"})
    return [line.striptags().translate(plain) for line in equations(specification, estimates, 0.99)]


def test_an_arma_gjr_fit_is_written_with_its_signs():
    estimates = {"mu": -0.001, "ar[1]": 0.3, "ma[1]": -0.2, "gamma[1]": 0.08, "nu": 5, **VARIANCE}
    assert written("ARMA(1,1)-GJR(1,1) t", estimates) == [
        "rt = - 0.001 + ut",
        "ut = 0.3 ut-1 + et - 0.2 et-1",
        "s2t = 2e-06 + 0.05 e2t-1 + 0.08 e2t-1 [et-1 < 0] + 0.9 s2t-1",
    ]


def test_a_factor_model_has_its_loadings_and_not_their_t_statistics():
    estimates = {"intercept": 0.001, "IHSG[0]": 1.1, "USDIDR[1]": -0.4, "t(IHSG[0])": 20.0}
    assert written("APT on IHSG[0]", estimates) == [
        "premiumt = 0.001 + 1.1 IHSGt - 0.4 USDIDRt-1 + et"
    ]


def test_a_fractional_difference_gets_its_own_line():
    lines = written("ARFIMA(0,d,0)-GARCH(1,1) normal", {"mu": 0.0, "d": 0.2, **VARIANCE})
    assert lines[1:3] == ["wt = et", "wt = (1 - B)0.2 ut"]


@pytest.mark.parametrize("volatility", ["EGARCH", "FIGARCH", "APARCH"])
def test_another_variance_is_not_passed_off_as_garch(volatility):
    assert written(f"ARMA(0,0)-{volatility}(1,1) t", {"mu": 0.0, **VARIANCE}) == []
