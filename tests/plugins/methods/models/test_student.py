import numpy as np
import pytest
from scipy import stats

from riskcore_models.student import StudentT


def test_five_degrees_of_freedom_give_the_known_var_and_es():
    assert -StudentT(5.0).quantile(0.01) == pytest.approx(2.6064636, abs=1e-7)
    assert -StudentT(5.0).tail_mean(0.01) == pytest.approx(3.4488368, abs=1e-7)


@pytest.mark.parametrize("nu", [2.05, 4.0, 30.0, 500.0])
@pytest.mark.parametrize("p", [0.001, 0.025, 0.5])
def test_the_law_is_scipys_t_with_unit_variance(nu, p):
    peer, law = stats.t(nu, scale=1 / stats.t(nu).std()), StudentT(nu)
    assert law.quantile(p) == pytest.approx(peer.ppf(p))
    assert law.cdf(peer.ppf(p)) == pytest.approx(p)
    assert law.tail_mean(p) == pytest.approx(peer.expect(ub=peer.ppf(p)) / p, rel=1e-6)


def test_an_array_of_nu_gives_one_value_per_day():
    nu, x = np.array([2.05, 5.0, 500.0]), np.array([-1.0, 0.3, 2.0])
    law, days = StudentT(nu), [StudentT(value) for value in nu]
    assert law.quantile(0.01) == pytest.approx([day.quantile(0.01) for day in days])
    assert law.tail_mean(0.01) == pytest.approx([day.tail_mean(0.01) for day in days])
    assert law.cdf(x) == pytest.approx([day.cdf(at) for day, at in zip(days, x, strict=True)])


@pytest.mark.parametrize("nu", [2.05, 3.0, 7.0, 40.0, 500.0])
def test_many_quantiles_at_once_equal_the_plain_ones(nu):
    tail = np.geomspace(1e-14, 0.499, 1500)
    probabilities, law = np.concatenate([tail, [0.5], 1 - tail]), StudentT(nu)
    expected = [law.quantile(p) for p in probabilities]
    assert law.quantiles(probabilities) == pytest.approx(expected, rel=1e-7)
