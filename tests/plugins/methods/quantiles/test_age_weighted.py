import pickle

import numpy as np
import pytest
from scipy import stats

import riskcore as rc
from riskcore.testing import check
from riskcore_quantiles.age_weighted import AgeWeighted


def fit(x, levels=(0.99,), **parameters):
    return AgeWeighted(**parameters).fit(np.asarray(x, float), rc.Context(levels))


def test_four_days_give_the_figures_of_the_definition():
    law = fit([-3, 1, -2, 0], decay=0.5)  # weights 1, 2, 4 and 8 fifteenths
    assert [law.quantile(p) for p in (1 / 15, 0.07, 5 / 15, 0.34, 0.9)] == [-3, -2, -2, 0, 1]
    assert law.tail_mean(3 / 15) == pytest.approx((-3 - 2 * 2) / 3)
    assert law.cdf(np.array([-3, -1, 2])) == pytest.approx([0.1, (4 / 3 + 0.5) / 5, 0.9])
    assert law.extras == {"effective_days": pytest.approx(225 / 85)}


def test_quantiles_are_numpys_weighted_ones_also_among_ties(sp500):
    x, p = sp500.to_numpy()[-500:].round(3), np.random.default_rng(0).random(500)
    expected = np.quantile(x, p, weights=0.98 ** np.arange(500)[::-1], method="inverted_cdf")
    law = pickle.loads(pickle.dumps(fit(x)))
    assert law.quantiles(p).tolist() == [law.quantile(u) for u in p] == expected.tolist()


@pytest.mark.parametrize(("decay", "window"), [(1, 1000), (1, 250), (1 - 1e-10, 250)])
def test_without_decay_it_is_historical_simulation(sp500, decay, window):
    ours, plain = (
        rc.Pipeline(spec).forecast(sp500.iloc[:1500], [0.975, 0.99]).to_frame()
        for spec in (
            f"age_weighted(decay={decay}, window={window})",
            f"historical(window={window})",
        )
    )
    np.testing.assert_allclose(ours[plain.columns], plain, rtol=1e-6)


def test_with_whole_np_the_least_decay_gives_that_rank_or_the_next():
    x = np.arange(1000.0)
    assert fit(x, decay=1 - 1e-9).quantile(0.01) == 10
    assert fit(x[::-1], decay=1 - 1e-9).quantile(0.01) == 9


def test_a_long_sample_gives_the_quantile_of_its_recent_law():
    x = np.random.default_rng(0).standard_normal(400_000)
    x[:100_000] *= 5
    law = fit(x, decay=0.99997)
    assert law.quantile(0.025) == pytest.approx(stats.norm.ppf(0.025), rel=0.02)
    assert law.tail_mean(0.025) == pytest.approx(-2.337803, rel=0.02)


def test_a_small_effective_sample_gets_a_notice(sp500):
    (notice,) = fit(sp500[-1000:], (0.975, 0.99)).notices  # (1 + λ)/(1 − λ) = 99
    assert "99.0 days is too small for the 99% level" in notice
    assert not fit(sp500[-1000:], decay=0.99).notices
    assert not fit(sp500[-100:], decay=1).notices


@pytest.mark.parametrize("parameters", [{"decay": 0}, {"decay": 98}, {"window": 11}])
def test_bad_parameters_are_refused(parameters):
    with pytest.raises(rc.InputError, match=next(iter(parameters))):
        fit(np.arange(10), **parameters)


@pytest.mark.parametrize("model", ["constant", "garch"])
@pytest.mark.parametrize("spec", ["age_weighted", "age_weighted(decay=0.995, window=100)"])
def test_it_conforms(model, spec):
    check(rc.Pipeline(model, spec))
