"""Enumerated p-values against a listing of every sequence of hits."""

from itertools import product

import numpy as np
import pytest
from scipy import stats

import riskcore as rc

DAYS, LEVEL = 10, 0.8


@pytest.mark.parametrize("null", ["auto", "bernoulli"])
@pytest.mark.parametrize("name", ["kupiec", "christoffersen_ind", "christoffersen_cc"])
def test_exact_p_values_equal_brute_force(with_hits, row_of, name, null):
    test = rc.backtests.create(name)
    sequences = np.array(list(product([0.0, 1.0], repeat=DAYS)))
    values = np.array([test.statistic(rc.Sample(DAYS, 0.2, {"hits": s})) for s in sequences])
    counts = sequences.sum(axis=1)
    for seen in [0, 1, 3, 37, 200, 512, 513, 682, 896, 1022, 1023]:
        weights = 0.2**counts * 0.8 ** (DAYS - counts)
        if test.question == "independence" and null == "auto":
            weights = weights * (counts == counts[seen])
        expected = weights[values >= values[seen] - 1e-9].sum() / weights.sum()
        row = row_of(with_hits(DAYS, np.flatnonzero(sequences[seen]), LEVEL), name, null=null)
        if test.question == "independence" and null == "auto" and not 2 <= counts[seen] <= 8:
            assert row.status == "undefined"
            continue
        assert row.method == "exact"
        assert row.p_value == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(("days", "hits"), [(250, 3), (1000, 60), (22000, 1200), (300, 280)])
@pytest.mark.parametrize("shuffled", [True, False])
def test_the_enumerated_tables_hold_all_the_probability(days, hits, shuffled):
    sample = rc.Sample(days, 0.05, {"hits": (np.arange(days) < hits).astype(float)})
    _, probabilities = rc.backtests.create("christoffersen_ind").exact(sample, shuffled)
    assert probabilities.sum() == pytest.approx(1, abs=1e-9)


def test_kupiec_is_finite_without_hits_and_with_hits_only(with_hits, row_of):
    none, only = (row_of(with_hits(250, range(hits)), "kupiec") for hits in (0, 250))
    assert none.statistic == pytest.approx(-500 * np.log(0.99))
    assert none.p_value == pytest.approx(0.99**250 + stats.binom.sf(6, 250, 0.01))
    assert only.statistic == pytest.approx(-500 * np.log(0.01))
    assert (none.status, only.status) == ("pass", "reject")


def test_the_chi_squared_kupiec_test_is_oversized_and_the_exact_one_is_not(with_hits, row_of):
    rows = [row_of(with_hits(250, range(hits)), "kupiec") for hits in range(30)]
    chances = stats.binom.pmf(range(30), 250, 0.01)
    assert chances @ [row.p_asymptotic <= 0.05 for row in rows] == pytest.approx(0.095, abs=5e-4)
    assert chances @ [row.p_value <= 0.05 for row in rows] <= 0.05
