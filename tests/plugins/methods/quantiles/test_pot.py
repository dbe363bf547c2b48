import attrs
import numpy as np
import pytest
from scipy import integrate, optimize, stats

import riskcore as rc

METHODS = ["pwm", "mle"]
SAMPLE = np.random.default_rng(0).standard_t(4, 1000)


def fit(residuals, spec="pot", levels=(0.99,)):
    return rc.estimators.create(spec).fit(np.asarray(residuals, float), rc.Context(levels))


def with_excesses(excesses):
    """A window whose largest tenth of losses exceed a threshold of 1 by these amounts."""
    return np.concatenate([-1 - np.asarray(excesses), np.linspace(-1, 1, 9 * len(excesses))])


def test_the_last_thousand_days_give_the_reference_var_and_es(sp500):
    law = fit(sp500[-1000:])
    assert -law.quantile(0.01) == pytest.approx(0.0273568, abs=5e-8)
    assert -law.tail_mean(0.01) == pytest.approx(0.0331880, abs=5e-8)


def test_the_moment_fit_has_the_samples_mean_and_mean_pairwise_minimum():
    excesses = np.random.default_rng(1).exponential(size=40)
    law = fit(with_excesses(excesses))
    peer = stats.genpareto(law.shape, scale=law.scale)
    minima = np.minimum.outer(excesses, excesses)[np.triu_indices(40, 1)]
    assert peer.mean() == pytest.approx(excesses.mean())
    assert integrate.quad(lambda y: peer.sf(y) ** 2, 0, np.inf)[0] == pytest.approx(minima.mean())


@pytest.mark.parametrize("shape", [-0.6, -0.2, 0, 0.3, 1.5])
@pytest.mark.parametrize("seed", range(3))
def test_maximum_likelihood_equals_scipys(shape, seed):
    def tight(function, start, args, disp):
        return optimize.fmin(function, start, args, xtol=1e-9, ftol=1e-12, disp=disp)

    excesses = stats.genpareto(shape).rvs(100, random_state=seed)
    peer_shape, _, peer_scale = stats.genpareto.fit(excesses, floc=0, optimizer=tight)
    law = fit(with_excesses(excesses), "pot(method=mle)")
    assert (law.shape, law.scale) == pytest.approx((peer_shape, peer_scale), abs=1e-6)


def test_maximum_likelihood_is_exponential_where_the_slope_vanishes_at_zero():
    # The mean square of these is twice the squared mean.
    law = fit(with_excesses([1, 1, 1, 1, 6]), "pot(method=mle)")
    assert (law.shape, law.scale) == pytest.approx((0, 2), abs=1e-8)


@pytest.mark.parametrize("shape", [-1.5, -0.4, -1e-13, 0.0, 1e-13, 0.3, 0.7])
def test_the_tail_equals_scipys_generalised_pareto(shape):
    law = attrs.evolve(fit(with_excesses(np.arange(1, 11))), shape=shape, scale=0.5)
    peer = stats.genpareto(shape, loc=1, scale=0.5)
    losses = np.array([1.01, 1.3, 2.0, 30.0])
    assert -law.quantile(0.01) == pytest.approx(peer.isf(0.1))
    assert -law.tail_mean(0.01) == pytest.approx(integrate.quad(peer.isf, 0, 0.1)[0] / 0.1)
    np.testing.assert_allclose([law.cdf(-loss) for loss in losses], 0.1 * peer.sf(losses))


@pytest.mark.parametrize("shape", [1.0, 1.5])
@pytest.mark.parametrize("p", [0.01, 0.2])
def test_es_is_infinite_from_a_shape_of_one(shape, p):
    law = attrs.evolve(fit(SAMPLE), shape=shape)
    assert np.isfinite(law.quantile(p))
    assert law.tail_mean(p) == -np.inf


@pytest.mark.parametrize("method", METHODS)
def test_outside_the_tail_the_law_is_empirical(method):
    law, plain = fit(SAMPLE, f"pot(method={method})", (0.8, 0.9)), fit(SAMPLE, "historical")
    ordered = np.sort(SAMPLE)
    area = integrate.quad(law.quantile, 0, 0.1)[0] + ordered[100:200].sum() / 1000
    assert law.quantile(0.2) == ordered[199]
    assert law.tail_mean(0.2) == pytest.approx(area / 0.2)
    assert law.cdf(0.3) == plain.cdf(0.3)
    assert len(law.notices) == 1
    assert "80% level" in law.notices[0]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("sample", [SAMPLE, np.round(SAMPLE * 4) / 4], ids=["distinct", "tied"])
def test_quantile_tail_mean_and_cdf_rise_through_the_threshold(method, sample):
    law = fit(sample, f"pot(method={method})")
    ps = np.sort([*np.linspace(0.09, 0.11, 40), 0.1 - 1e-15, 0.1, 0.1 + 1e-15])
    xs = law.threshold + np.array([-0.3, -1e-9, 0, 1e-9, 0.3])
    for function, points in ((law.quantile, ps), (law.tail_mean, ps), (law.cdf, xs)):
        assert np.diff([function(point) for point in points]).min() >= -1e-14
    assert law.tail_mean(0.1 + 1e-12) == pytest.approx(law.tail_mean(0.1))
    assert law.cdf(law.quantile(0.099)) == pytest.approx(0.099)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("excesses", [[0] * 10, [0.1] * 10, [0] * 9 + [1]])
def test_tied_excesses_have_no_fit(method, excesses):
    estimator, window = rc.estimators.create(f"pot(method={method})"), with_excesses(excesses)
    with pytest.raises(rc.Undefined, match="tied"):
        estimator.fit(window, rc.Context())
    assert estimator.fit_batch(np.array([SAMPLE[:100], window]), rc.Context()) is None


@pytest.mark.parametrize("excesses", [[0.9, 0.95, 0.97, 0.99, 1], [0, 0, 0, 1, 9]])
def test_without_a_maximum_of_the_likelihood_the_moments_are_used_with_a_notice(excesses):
    window = with_excesses(excesses)
    law = fit(window, "pot(method=mle)")
    assert law.quantile(0.01) == fit(window).quantile(0.01)
    assert "no maximum" in law.notices[0]
    assert rc.estimators.create("pot(method=mle)").fit_batch(window[None], rc.Context()) is None


def test_too_few_exceedances_are_refused(sp500):
    with pytest.raises(rc.InputError, match=r"leaves 2 of the window's 100.*Raise tail"):
        rc.Pipeline("ewma+pot(tail=0.02)", window=100).forecast(sp500)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("p", [0.01, 0.2])
def test_the_batch_twin_equals_the_plain_fit(method, p):
    rows = np.random.default_rng(2).standard_t(5, (20, 500))
    spec, x = f"pot(method={method})", np.linspace(-9, 1, 20)
    batch = rc.estimators.create(spec).fit_batch(rows, rc.Context())
    laws = [fit(row, spec) for row in rows]
    np.testing.assert_allclose(batch.quantile(p), [law.quantile(p) for law in laws])
    np.testing.assert_allclose(batch.tail_mean(p), [law.tail_mean(p) for law in laws])
    np.testing.assert_allclose(batch.cdf(x), [a.cdf(b) for a, b in zip(laws, x, strict=True)])


@pytest.mark.parametrize("method", METHODS)
def test_bounds_that_do_not_bind_change_nothing(method):
    free = fit(SAMPLE, f"pot(method={method})")
    bounded = fit(SAMPLE, f"pot(method={method}, min_shape=-0.9, max_shape=0.9)")
    assert (bounded.shape, bounded.scale) == (free.shape, free.scale)


@pytest.mark.parametrize("method", METHODS)
def test_a_least_shape_of_zero_turns_a_tail_with_an_end_into_an_exponential_one(method):
    excesses = stats.genpareto(-0.4).rvs(100, random_state=0)
    window = with_excesses(excesses)
    assert fit(window, f"pot(method={method})").cdf(-10.0) == 0
    law = fit(window, f"pot(method={method}, min_shape=0)")
    assert law.cdf(-10.0) == pytest.approx(0.1 * stats.expon(scale=excesses.mean()).sf(9))


@pytest.mark.parametrize("bound", ["min_shape=0.7", "max_shape=0.05", "max_shape=-0.3"])
def test_on_a_bound_the_likeliest_scale_is_scipys(bound):
    excesses, shape = stats.genpareto(0.3).rvs(200, random_state=1), float(bound.split("=")[1])
    law = fit(with_excesses(excesses), f"pot(method=mle, {bound})")
    peer = optimize.minimize_scalar(
        lambda scale: -stats.genpareto(shape, scale=scale).logpdf(excesses).sum(),
        bounds=(max(0.01, -shape * excesses.max()), 50),
        options={"xatol": 1e-9},
    )
    assert (law.shape, law.scale) == pytest.approx((shape, peer.x), rel=1e-6)


def test_on_the_upper_bound_the_size_of_the_largest_loss_does_not_matter():
    excesses = np.random.default_rng(1).exponential(size=99)
    large, huge = (fit(with_excesses([*excesses, y]), "pot(max_shape=0.3)") for y in (100, 1e4))
    assert large.tail_mean(0.01) == pytest.approx(huge.tail_mean(0.01))
    minima = np.minimum.outer(*[[*excesses, 100]] * 2)[np.triu_indices(100, 1)]
    peer = stats.genpareto(0.3, scale=large.scale)
    assert integrate.quad(lambda y: peer.sf(y) ** 2, 0, np.inf)[0] == pytest.approx(minima.mean())


@pytest.mark.parametrize("method", METHODS)
def test_the_batch_twin_keeps_the_bounds(method):
    rows = np.random.default_rng(2).standard_t(5, (20, 500))
    spec = f"pot(method={method}, min_shape=0, max_shape=0.1)"
    batch = rc.estimators.create(spec).fit_batch(rows, rc.Context())
    assert (batch.shape.min(), batch.shape.max()) == (0, 0.1)
    plain = [fit(row, spec).tail_mean(0.01) for row in rows]
    np.testing.assert_allclose(batch.tail_mean(0.01), plain)


def test_bounds_that_cross_are_refused():
    with pytest.raises(rc.InputError, match="Swap them"):
        rc.estimators.create("pot(min_shape=0.3, max_shape=0.1)")
