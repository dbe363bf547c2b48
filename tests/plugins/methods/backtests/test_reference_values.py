"""Statistics from separate plain implementations, and from published examples."""

import numpy as np
import pytest


@pytest.mark.parametrize(
    ("test", "statistic"),
    [
        ("kupiec", 1.984221),
        ("christoffersen_ind", 14.79254),
        ("christoffersen_cc", 16.79799),
        ("spectral_ad", 17.74866),
        ("berkowitz_tail", 152.7037),
        ("mcneil_frey", -3.698466),
        ("mcneil_frey(select=quantile)", -4.214997),
    ],
)
def test_statistic_on_the_reference_sample(reference, row_of, test, statistic):
    assert row_of(reference, test, 0.95, n_sims=19).statistic == pytest.approx(statistic, rel=1e-5)


def test_the_reference_sample_has_its_known_hits(reference):
    assert [hits.sum() for hits in reference.hits.values()] == [60, 29]


def test_kupiec_matches_the_matlab_manual(with_hits, row_of):
    row = row_of(with_hits(1043, range(57), 0.95), "kupiec")
    assert (row.statistic, row.p_asymptotic) == pytest.approx((0.46147, 0.49694), abs=5e-6)


def test_christoffersen_matches_the_matlab_manual(with_hits, row_of):
    starts = 10 * np.arange(1, 54)
    row = row_of(with_hits(1043, [*starts, *(starts[:4] + 1)], 0.95), "christoffersen_ind")
    assert row.statistic == pytest.approx(0.25866, abs=5e-6)


@pytest.mark.parametrize(
    ("days", "hits", "statistic"), [(3847, 163, 4.96042), (5059, 199, 13.02833), (562, 25, 0.37328)]
)
def test_kupiec_matches_czyzycki(with_hits, row_of, days, hits, statistic):
    row = row_of(with_hits(days, range(hits), 0.95), "kupiec")
    assert row.statistic == pytest.approx(statistic, abs=5e-6)
