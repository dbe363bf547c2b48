import numpy as np
import pytest
from scipy import integrate
from statsmodels.tsa.stattools import acf

import riskcore as rc
from riskcore_backtests.autocorrelation import autocorrelations
from riskcore_backtests.bridge import anderson_darling_tail


@pytest.mark.parametrize("rate", [0.02, 0.3, 0.9])
@pytest.mark.parametrize("lags", [1, 5, 299])
def test_autocorrelations_from_hit_days_equal_those_of_statsmodels(rate, lags):
    hits = (np.random.default_rng(0).random((5, 300)) < rate).astype(float)
    hits[0, [0, -1]] = 1
    expected = [acf(row, nlags=lags)[1:] for row in hits]
    batch = rc.SampleBatch(5, 300, 0.05, {"hits": hits})
    assert autocorrelations(batch, lags) == pytest.approx(np.array(expected), abs=1e-12)


def test_spectral_ad_on_its_grid_is_close_to_the_integral(with_hits, row_of):
    forecasts = with_hits(61, [3, 4, 20, 22, 50])
    lags, rho = np.arange(1, 61), acf(forecasts.hits[0.99].astype(float), nlags=60)[1:]

    def integrand(t):
        return (np.sqrt(122) / np.pi * rho @ (np.sin(lags * np.pi * t) / lags)) ** 2 / (t - t * t)

    integral = integrate.quad(integrand, 0, 1, limit=500)[0]
    assert row_of(forecasts, "spectral_ad").statistic == pytest.approx(integral, rel=2e-3)


@pytest.mark.parametrize(("x", "tail"), [(1.933, 0.10), (2.492, 0.05), (3.878, 0.01), (0.03, 1.0)])
def test_the_anderson_darling_limit_has_its_known_critical_values(x, tail):
    assert anderson_darling_tail(x) == pytest.approx(tail, rel=1e-3)
