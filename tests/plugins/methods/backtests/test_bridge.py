import numpy as np
import pytest
from scipy import stats

from riskcore_backtests.bridge import cramer_von_mises_tail, kolmogorov_tail, kuiper_tail


@pytest.mark.parametrize("spread", [0.0, 0.01, 0.02, 0.05, 0.1])
def test_the_cramer_von_mises_limit_equals_that_of_scipy(spread):
    peer = stats.cramervonmises(np.linspace(0, 1, 10**6) ** (1 + spread / 10 + 3e-4), "uniform")
    assert cramer_von_mises_tail(peer.statistic) == pytest.approx(peer.pvalue, abs=1e-5)


@pytest.mark.parametrize("x", [0.31, 0.6, 1.0, 1.747, 2.5])
def test_kuipers_limit_equals_its_dual_series(x):
    squares = (np.pi * np.arange(1, 50)) ** 2
    below = np.sqrt(2 * np.pi) / x**3 * squares @ np.exp(-squares / (2 * x * x))
    assert kuiper_tail(x) == pytest.approx(1 - below, rel=1e-9)


@pytest.mark.parametrize(
    ("tail", "x"), [(cramer_von_mises_tail, 0.4614), (kolmogorov_tail, 1.358), (kuiper_tail, 1.747)]
)
def test_each_limit_falls_from_one_through_its_five_percent_point_to_zero(tail, x):
    values = np.array([tail(point) for point in [0, *np.geomspace(1e-3, 200, 300)]])
    assert (values[0], values[-1]) == pytest.approx((1, 0))
    assert np.diff(values).max() < 1e-9
    assert tail(x) == pytest.approx(0.05, rel=3e-3)
