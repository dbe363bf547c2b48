"""What holds for every test of the PIT: reference values, conformance, twins and edge cases."""

import numpy as np
import pytest
from scipy import stats

import riskcore as rc

SPECS = [
    "pit_ks",
    "pit_kuiper",
    "pit_cvm",
    "pit_ad",
    "berkowitz",
    "berkowitz_ind",
    "berkowitz_general",
    "berkowitz_general(lags=0, squared_lags=3)",
    "berkowitz_general(lags=2, squared_lags=0)",
    "bds",
    "bds(dimension=4, distance=1.0)",
    "wong",
    "du_escanciano",
    "du_escanciano(conditional=True)",
    "gordy_mcneil",
    "gordy_mcneil(kernel=arcsine, second_kernel=epanechnikov, high_level=1.0)",
]
LEAST, GREATEST = np.finfo(float).tiny, np.nextafter(1, 0)


def with_pit(pit, level=0.95):
    return rc.Forecasts(stats.norm.ppf(pit), {level: stats.norm.ppf(level)}, pit=pit)


def plain(test, sample):
    try:
        return test.statistic(sample)
    except rc.Undefined:
        return np.nan


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("pit_ks", 0.1013861),
        ("pit_kuiper", 0.1494139),
        ("pit_cvm", 2.336086),
        ("pit_ad", 13.01256),
        ("berkowitz", 25.48343),
        ("berkowitz_ind", 0.001522744),
    ],
)
def test_the_reference_sample_gives_the_known_statistic(reference, row_of, name, value):
    row = row_of(reference, name, n_sims=19)
    assert row.statistic == pytest.approx(value, rel=1e-5)
    assert np.isnan(row.level)


@pytest.mark.parametrize("spec", SPECS)
@pytest.mark.slow
@pytest.mark.size
def test_it_passes_the_conformance_kit(spec):
    assert "batch_twin_agrees" in rc.testing.check(spec)


@pytest.mark.parametrize("spec", SPECS)
@pytest.mark.parametrize("days", [1, 2, 3, 5, 8, 64, 131])
def test_the_twin_agrees_on_short_tied_and_extreme_samples(spec, days):
    rng, test = np.random.default_rng(days), rc.backtests.create(spec)
    rows = [
        *rng.random((4, days)) ** 3,
        *(rng.integers(1, 41, (4, days)) / 41),
        *rng.choice([LEAST, 0.03, 0.5, GREATEST], (4, days)),
        *rng.choice([0.01, 0.7], (2, days)),
        np.resize([0.01, 0.7], days),
        *(np.full(days, value) for value in (LEAST, 0.3, 0.5)),
    ]
    samples = [rc.Sample(days, 0.05, {"pit": row}) for row in rows]
    with np.errstate(all="ignore"):
        twin = test.statistic_batch(rc.SampleBatch.of(*samples))
    assert twin == pytest.approx([plain(test, s) for s in samples], rel=1e-8, abs=1e-9, nan_ok=True)


@pytest.mark.parametrize("spec", SPECS)
def test_the_most_extreme_pit_values_give_finite_results(row_of, spec):
    pit = np.random.default_rng(0).random(250)
    pit[[0, 7, 8]], pit[[100, 249]] = LEAST, GREATEST
    row = row_of(with_pit(pit), spec, n_sims=19)
    assert np.isfinite([row.statistic, row.p_value, row.p_asymptotic]).all()


@pytest.mark.parametrize("spec", SPECS)
@pytest.mark.parametrize("days", [1, 2, 5])
def test_a_few_ordinary_days_are_not_rejected(row_of, spec, days):
    row = row_of(with_pit(np.array([0.4, 0.8, 0.6, 0.1, 0.3])[:days]), spec, n_sims=199)
    assert row.status == "pass" or (row.status == "undefined" and row.note.startswith("needs"))


@pytest.mark.slow
@pytest.mark.size
@pytest.mark.parametrize("spec", [spec for spec in SPECS if not spec.startswith("bds")])
def test_the_limit_law_is_close_to_the_simulated_one_on_a_long_sample(row_of, spec):
    row = row_of(with_pit(np.random.default_rng(3).random(2000), 0.8), spec, n_sims=1999)
    assert row.p_asymptotic == pytest.approx(row.p_value, abs=0.05)


def test_the_distances_from_uniformity_match_scipy_on_a_pit_with_ties(row_of):
    pit = np.random.default_rng(0).integers(1, 100, 400) / 101
    above, below = (stats.kstest(pit, "uniform", alternative=a) for a in ("greater", "less"))
    ks, kuiper, cvm, ad = (
        row_of(with_pit(pit), f"pit_{name}", n_sims=19) for name in ("ks", "kuiper", "cvm", "ad")
    )
    peer = stats.kstest(pit, "uniform", method="asymp")
    assert (ks.statistic, ks.p_asymptotic) == pytest.approx((peer.statistic, peer.pvalue))
    assert kuiper.statistic == pytest.approx(above.statistic + below.statistic)
    assert cvm.statistic == pytest.approx(stats.cramervonmises(pit, "uniform").statistic)
    fit = stats.goodness_of_fit(
        stats.uniform, pit, known_params={"loc": 0, "scale": 1}, n_mc_samples=9, rng=0
    )
    assert ad.statistic == pytest.approx(fit.statistic)


@pytest.mark.slow
@pytest.mark.parametrize("spec", SPECS)
@pytest.mark.parametrize("level", [0.95, 0.99])
@pytest.mark.parametrize("on_grid", [False, True])
def test_a_correct_model_is_rejected_no_more_often_than_nominal(row_of, spec, level, on_grid):
    rng, replications = np.random.default_rng(1), 200
    draws = rng.random((replications, 250))
    draws = (np.floor(draws * 251) + 0.5) / 251 if on_grid else draws
    rejections = sum(
        row_of(with_pit(pit, level), spec, n_sims=99, seed=seed).status == "reject"
        for seed, pit in enumerate(draws)
    )
    assert rejections <= stats.binom.ppf(0.9995, replications, 0.05)
