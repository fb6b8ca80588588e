import numpy as np
import polars as pl
import pytest

from riskmath.factors.long_memory import long_memory
from tests.factor_markets import fractional_noise, noise


def test_gph_agrees_with_r_on_the_sample_of_widiarti_et_al(data):
    index = pl.read_csv(data / "factors" / "IHSG.csv")
    closes = index.filter(pl.col("date") >= "2011", pl.col("date") < "2016-03")["close"]
    returns = np.diff(np.log(closes.to_numpy()))
    assert long_memory(returns).d == pytest.approx(-0.080179, abs=1e-5)
    assert long_memory(returns).std_error == pytest.approx(0.127466, abs=1e-5)
    assert long_memory(np.abs(returns)).d == pytest.approx(0.486811, abs=1e-5)


@pytest.mark.parametrize("d", [-0.2, 0.0, 0.3])
def test_gph_recovers_a_known_d_with_the_error_that_it_states(d):
    found = [long_memory(fractional_noise(d, noise(seed, days=1500))) for seed in range(100)]
    assert np.mean([one.d for one in found]) == pytest.approx(d, abs=0.04)
    assert np.std([one.d for one in found]) == pytest.approx(found[0].std_error, rel=0.25)


def test_the_rescaled_range_has_no_bias_on_noise_and_finds_real_memory():
    plain = [long_memory(noise(seed, days=500), "rs") for seed in range(30)]
    assert abs(np.mean([one.d for one in plain])) < 0.02
    assert sum(one.p_value < 0.05 for one in plain) <= 4
    persistent = long_memory(fractional_noise(0.3, noise(1, days=2000)), "rs")
    assert persistent.d == pytest.approx(0.3, abs=0.1)
    assert persistent.p_value < 0.001


@pytest.mark.parametrize("method", ["gph", "rs"])
def test_the_unit_does_not_matter(method):
    assert long_memory(1e-9 * noise(2), method).d == pytest.approx(long_memory(noise(2), method).d)


@pytest.mark.parametrize(
    ("series", "message"),
    [
        ([0.0] * 100, "constant"),
        ([0.01, -0.01] * 50, "repeats exactly"),
        ([0.1, 0.2, 0.3], "at least 32"),
        ([0.1] * 40 + [np.nan], "position 40"),
    ],
)
def test_a_series_that_cannot_be_measured_is_refused_with_the_cause(series, message):
    with pytest.raises(ValueError, match=message):
        long_memory(series)
