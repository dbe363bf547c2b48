import numpy as np
import pytest
from arch import univariate
from scipy.integrate import quad

from riskcore_models.ged import GeneralisedError
from riskcore_models.skewed import SkewedT

SKEWED = [(2.05, -0.2), (5.0, -0.9), (5.0, 0.0), (8.0, 0.999), (300.0, 0.3)]
every_law = pytest.mark.parametrize(
    ("law", "peer", "shapes"),
    [(SkewedT(*shapes), univariate.SkewStudent(), shapes) for shapes in SKEWED]
    + [(GeneralisedError(nu), univariate.GeneralizedError(), [nu]) for nu in (1.01, 1.4, 2, 20)],
)
PROBABILITIES = np.array([1e-7, 0.01, 0.3, 0.5, 0.7, 0.99, 1 - 1e-7])


@every_law
def test_quantiles_and_cdf_are_archs(law, peer, shapes):
    expected = peer.ppf(PROBABILITIES, np.array(shapes))
    assert [law.quantile(p) for p in PROBABILITIES.tolist()] == pytest.approx(expected)
    assert law.quantiles(PROBABILITIES) == pytest.approx(expected)
    assert law.cdf(expected) == pytest.approx(PROBABILITIES)


@every_law
@pytest.mark.parametrize("p", [0.001, 0.025, 0.8])
def test_the_tail_mean_is_the_integral_of_archs_density(law, peer, shapes, p):
    def moment(x):
        return x * np.exp(peer.loglikelihood(np.array(shapes), np.array([x]), np.ones(1)))

    edge = law.quantile(p)
    far, near = quad(moment, -np.inf, edge - 1), quad(moment, edge - 1, edge, epsabs=1e-12)
    assert law.tail_mean(p) == pytest.approx((far[0] + near[0]) / p, rel=1e-6)


def test_the_generalised_error_law_tends_to_the_uniform():
    law, p = GeneralisedError(500.0), np.array([0.05, 0.45, 0.52])
    assert law.quantiles(p) == pytest.approx(np.sqrt(3) * (2 * p - 1), rel=1e-4)
    assert law.cdf(law.quantiles(p)) == pytest.approx(p)
    assert law.tail_mean(0.45) == pytest.approx(np.sqrt(3) * (0.45 - 1), rel=1e-4)


def test_arrays_of_shapes_give_one_value_per_day():
    law, days = SkewedT(*np.array(SKEWED).T), [SkewedT(*shapes) for shapes in SKEWED]
    for method, at in (("quantile", 0.01), ("tail_mean", 0.4), ("cdf", 0.1)):
        assert getattr(law, method)(at) == pytest.approx([getattr(d, method)(at) for d in days])
