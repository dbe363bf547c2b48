import json

import attrs
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import riskcore as rc


def correlated(n, rho=0.6):
    return np.random.default_rng(0).multivariate_normal([0, 0], [[1, rho], [rho, 1]], n)


@pytest.mark.parametrize("decimals", [12, 0])
def test_the_correlations_are_scipys_with_and_without_ties(decimals):
    pair = correlated(300).round(decimals)
    measures = rc.dependence_measures(pair)
    assert measures.tau == pytest.approx(stats.kendalltau(*pair.T).statistic)
    assert measures.rho == pytest.approx(stats.spearmanr(*pair.T).statistic)
    assert measures.correlation == pytest.approx(stats.pearsonr(*pair.T).statistic)


@pytest.mark.parametrize("decimals", [12, 0])
def test_k_counts_the_days_strictly_below(decimals):
    pair, t = correlated(200).round(decimals), np.linspace(0, 1, 41)
    shares = (pair[None] < pair[:, None]).all(axis=2).sum(axis=1) / 199
    expected, measures = (shares[:, None] <= t).mean(axis=0), rc.dependence_measures(pair)
    assert measures.kendall_function(t) == pytest.approx(expected)
    assert measures.lambda_function(t) == pytest.approx(t - expected)


def test_a_large_clayton_sample_has_claytons_lambda_and_tails():
    pair = rc.copulas.create("clayton(theta=2)").simulate(100_000, np.random.default_rng(0))
    measures, t = rc.dependence_measures(pair, threshold=0.1), np.array([0.1, 0.5, 0.9])
    diagonal = (2 * t**-2 - 1) ** -0.5
    assert measures.lambda_function(t) == pytest.approx(t * (t**2 - 1) / 2, abs=0.003)
    assert measures.lower_tail == pytest.approx(diagonal[0] / 0.1, abs=0.015)
    assert measures.upper_tail == pytest.approx((1 - 2 * 0.9 + diagonal[2]) / 0.1, abs=0.015)


def test_negating_both_series_swaps_the_tails_even_with_a_day_on_the_threshold():
    pair = correlated(99)
    one, other = (rc.dependence_measures(x, threshold=0.1) for x in (pair, -pair))
    assert (one.lower_tail, one.upper_tail) == (other.upper_tail, other.lower_tail)


def test_quadrant_dependence_is_one_minus_one_or_mixed():
    pair = correlated(5000)
    assert rc.dependence_measures(pair).quadrant == 1
    assert rc.dependence_measures(pair * [1, -1]).quadrant == -1
    parabola = np.column_stack([pair[:, 0], pair[:, 0] ** 2])
    assert abs(rc.dependence_measures(parabola).quadrant) < 0.1


def test_measures_are_free_of_units():
    pair = correlated(300)
    scaled = rc.dependence_measures(pair * [1e-200, 1e200]).to_frame()
    pd.testing.assert_frame_equal(scaled, rc.dependence_measures(pair).to_frame())


def test_an_empty_tail_is_undefined_with_a_notice():
    measures = rc.dependence_measures(correlated(12))
    assert np.isnan([measures.lower_tail, measures.upper_tail]).all()
    assert "undefined" in measures.notices[0]
    document = json.loads(json.dumps(measures.to_dict(), allow_nan=False))
    assert {"measure": "lower_tail", "value": None} in document["results"]
    assert "Lower tail dependence at 5%" in measures.to_html()


@pytest.mark.parametrize("threshold", [0, 0.95, "5%", np.nan])
def test_a_threshold_that_is_no_tail_is_refused(threshold):
    with pytest.raises(rc.InputError, match=r"use 0\.05"):
        rc.dependence_measures(correlated(50), threshold)


@pytest.mark.parametrize("t", [1.5, [0.5, np.nan], "half"])
def test_k_refuses_what_is_no_probability(t):
    with pytest.raises(rc.InputError, match="from 0 to 1"):
        rc.dependence_measures(correlated(50)).kendall_function(t)


def test_measures_are_frozen():
    with pytest.raises(attrs.exceptions.FrozenInstanceError):
        rc.dependence_measures(correlated(50)).tau = 0
