import tracemalloc

import numpy as np
import pytest
from statsmodels.tsa.stattools import bds

import riskcore as rc


@pytest.mark.parametrize("dimension", [2, 3, 7, 32])
@pytest.mark.parametrize("days", [63, 128, 301])
@pytest.mark.parametrize("tied", [False, True])
def test_bds_and_its_twin_match_statsmodels(dimension, days, tied):
    rng = np.random.default_rng(days)
    pit = rng.integers(1, 30, days) / 30 if tied else rng.random(days)
    distance = 1.5 if dimension < 32 else 2.8
    value, p_value = (np.ravel(x)[-1] for x in bds(pit, dimension, distance=distance))
    test = rc.backtests.create(f"bds(dimension={dimension}, distance={distance})")
    sample = rc.Sample(days, 0.05, {"pit": pit})
    assert test.statistic(sample) == pytest.approx(value, rel=1e-8)
    assert test.statistic_batch(rc.SampleBatch.of(sample))[0] == pytest.approx(value, rel=1e-8)
    assert test.asymptotic(value, sample) == pytest.approx(p_value)


def test_bds_sees_the_volatility_clusters_that_an_ar1_misses(reference, row_of):
    assert row_of(reference, "bds", n_sims=199).status == "reject"
    assert row_of(reference, "berkowitz_ind", n_sims=199).status == "pass"


@pytest.mark.slow
@pytest.mark.size
@pytest.mark.parametrize("dimension", [2, 3])
def test_bds_takes_less_memory_than_one_bit_per_pair_of_days(dimension):
    days, test = 20_000, rc.backtests.create(f"bds(dimension={dimension})")
    sample = rc.Sample(days, 0.05, {"pit": np.random.default_rng(0).random(days)})
    test.statistic_batch(rc.SampleBatch.of(sample))  # compiling takes memory too
    tracemalloc.start()
    plain, twin = test.statistic(sample), test.statistic_batch(rc.SampleBatch.of(sample))[0]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert twin == pytest.approx(plain, rel=1e-9)
    assert peak < days**2 / 16
