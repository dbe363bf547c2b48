import numpy as np
import pytest
from arch.bootstrap import optimal_block_length
from scipy.signal import lfilter

import riskcore as rc
from riskcore_trading.snooping import block_length, bootstrap


def persistent(bars, phis=(-0.6, 0, 0, 0, 0.2, 0.5, 0.8, 0.95, 0.999)):
    rng = np.random.default_rng(bars)
    return np.array([lfilter([1], [1, -phi], rng.normal(0, 0.001, bars)) for phi in phis])


@pytest.mark.parametrize("bars", [20, 61, 250, 2500])
def test_block_lengths_are_archs(bars):
    series = np.vstack([persistent(bars), np.eye(bars)[[3, 10]]])
    expected = optimal_block_length(series.T).stationary
    centred = series - series.mean(axis=1, keepdims=True)
    np.testing.assert_allclose(block_length.optimal_blocks(centred), expected, rtol=1e-8)


def test_the_default_block_is_the_mean_of_archs_over_the_rules():
    logs = persistent(900, (0, 0.5, 0.8)).T
    expected = optimal_block_length(logs).stationary.mean()
    assert rc.snoop(np.expm1(logs), 0, n_boot=19).record["block"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("rules", "bars", "block", "n_boot"),
    [(1, 20, 20, 30), (9, 100, 4, 30), (16, 36, 1, 1100), (35, 2501, 1.2, 300), (600, 20, 2, 9)],
)
def test_the_matrix_product_gives_the_means_of_the_drawn_bars(rules, bars, block, n_boot):
    series, rng = persistent(bars, np.linspace(0, 0.9, rules)), np.random.default_rng(0)
    drawn = [bootstrap.drawn_bars(bars, block, rng) for _ in range(n_boot)]
    sample = bootstrap.resample(series, block, n_boot, np.random.default_rng(0))
    expected = [series[:, one].mean(axis=1) for one in drawn]
    np.testing.assert_allclose(sample.resampled, expected, rtol=0, atol=1e-17)


def test_a_rules_draws_do_not_depend_on_the_other_rules_or_on_the_batches(monkeypatch):
    series = persistent(100, np.linspace(0, 0.9, 40))
    whole = bootstrap.resample(series, 4, 30, np.random.default_rng(0))
    monkeypatch.setattr(bootstrap, "_COUNTS_AT_ONCE", 700)
    monkeypatch.setattr(bootstrap, "_FEWEST_DRAWS_AT_ONCE", 1)
    some = bootstrap.resample(series[5::2], 4, 30, np.random.default_rng(0))
    np.testing.assert_allclose(some.resampled, whole.resampled[:, 5::2], rtol=0, atol=1e-17)
    np.testing.assert_array_equal(some.deviations, whole.deviations[5::2])


def test_bars_are_equally_likely_and_blocks_have_the_mean_length():
    rng = np.random.default_rng(0)
    drawn = np.array([bootstrap.drawn_bars(50, 5, rng) for _ in range(4000)])
    np.testing.assert_allclose(np.bincount(drawn.ravel()) / 4000, 1, atol=0.06)
    assert (np.diff(drawn) % 50 != 1).mean() == pytest.approx(0.2 * 49 / 50, abs=0.004)


@pytest.mark.parametrize(("bars", "block"), [(60, 1), (60, 7.5), (61, 30), (3000, 3000)])
def test_deviations_follow_politis_and_romanos_formula(bars, block):
    series = persistent(bars) + 0.01
    centred, stay = series - series.mean(axis=1, keepdims=True), 1 - 1 / block
    variances = centred.var(axis=1)
    for i in range(1, bars):
        weight = (1 - i / bars) * stay**i + i / bars * stay ** (bars - i)
        variances += 2 * weight * (centred[:, i:] * centred[:, :-i]).sum(axis=1) / bars
    np.testing.assert_allclose(bootstrap.moments(series, block)[1] ** 2, variances, rtol=1e-9)


def test_deviations_are_those_of_the_draws():
    sample = bootstrap.resample(persistent(200), 8, 5000, np.random.default_rng(0))
    np.testing.assert_allclose(sample.resampled.std(axis=0) * 200**0.5, sample.deviations, 0.04)
