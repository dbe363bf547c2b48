import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import riskcore as rc


def fit(residuals, spec="historical", levels=(0.99,)):
    return rc.estimators.create(spec).fit(np.asarray(residuals, float), rc.Context(levels))


def test_the_last_thousand_days_give_the_reference_var_and_es(sp500):
    law = fit(sp500[-1000:])
    assert -law.quantile(0.01) == pytest.approx(0.0274866, abs=5e-8)
    assert -law.tail_mean(0.01) == pytest.approx(0.0344440, abs=5e-8)


@pytest.mark.parametrize(("n", "p", "rank"), [(500, 1 - 0.99, 5), (100, 0.07, 7), (250, 0.01, 3)])
def test_rounding_error_in_np_does_not_move_the_rank(n, p, rank):
    assert fit(np.arange(n, 0, -1)).quantile(p) == rank


@given(st.lists(st.integers(-9, 9), min_size=1, max_size=60), st.integers(1, 99))
def test_var_and_es_equal_exact_arithmetic_on_the_quantile_function(values, percent):
    steps = np.repeat(sorted(values), 100)[: len(values) * percent]
    rank = math.ceil(len(values) * Fraction(percent, 100))
    law = fit(values)
    assert law.quantile(percent / 100) == sorted(values)[rank - 1]
    assert law.tail_mean(percent / 100) == pytest.approx(steps.mean(), abs=1e-12)


@pytest.mark.parametrize(("x", "below"), [(-9, 0), (1, 0), (2, 1), (2.5, 3), (9, 4)])
def test_the_pit_counts_the_values_strictly_below(x, below):
    assert fit([2, 1, 3, 2]).cdf(x) == (below + 0.5) / 5


def test_window_keeps_the_latest_residuals():
    assert fit([-9, -8, 3, 1, 2], "historical(window=3)").quantile(0.01) == 1


def test_a_window_longer_than_the_pipelines_is_refused(sp500):
    with pytest.raises(rc.InputError, match=r"window=500.*pipeline's window is 250"):
        rc.Pipeline("ewma+historical(window=500)", window=250).forecast(sp500)


def test_a_level_beyond_the_sample_gives_the_largest_loss_with_a_notice():
    law = fit(np.arange(100), levels=(0.99, 0.999))
    assert law.quantile(0.001) == law.tail_mean(0.001) == 0
    assert len(law.notices) == 1
    assert "99.9%" in law.notices[0]


def test_the_batch_twin_equals_the_plain_fit():
    rows = np.random.default_rng(0).standard_t(4, (20, 300))
    spec, x = "historical(window=250)", rows[:, -1]
    batch = rc.estimators.create(spec).fit_batch(rows, rc.Context())
    laws = [fit(row, spec) for row in rows]
    np.testing.assert_array_equal(batch.quantile(0.025), [law.quantile(0.025) for law in laws])
    np.testing.assert_allclose(batch.tail_mean(0.025), [law.tail_mean(0.025) for law in laws])
    np.testing.assert_array_equal(batch.cdf(x), [a.cdf(b) for a, b in zip(laws, x, strict=True)])
