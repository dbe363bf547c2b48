import pickle
import warnings

import numpy as np
import pytest
from arch import arch_model, univariate
from numpy.testing import assert_allclose, assert_array_equal

import riskcore as rc
from riskcore.forecasting.rolling.horizons import filter_paths
from riskcore.testing import check
from riskcore_models import arch_estimation
from riskcore_models.arch_adapter import Arch

VARIANTS = [
    {},
    {"vol": "EGARCH", "o": 1, "dist": "t"},
    {"vol": "APARCH", "o": 1, "dist": "skewt"},
    {"vol": "FIGARCH", "dist": "ged"},
    {"vol": "HARCH", "p": [1, 5, 22], "mean": "Zero"},
    {"mean": "AR", "lags": 2, "o": 1, "power": 1.0},
    {"mean": "HAR", "lags": [1, 5], "p": 2, "q": 2},
    {"mean": "AR", "lags": [1, 3], "vol": "ARCH", "p": 3},
    {"mean": "HAR", "lags": 2, "vol": "Constant"},
    {"vol": "FIGARCH", "power": 1.0},
    {"vol": "EGARCH", "p": 2, "o": 2, "q": 2},
]
if hasattr(univariate, "NGARCH"):  # from arch 9
    VARIANTS += [{"vol": "NGARCH", "o": 1}, {"vol": "FIAPARCH", "o": 1}]


@pytest.fixture(scope="module", params=VARIANTS, ids=str)
def spec(request):
    return request.param


@pytest.fixture
def window(sp500):
    return sp500.to_numpy()[2000:3000].copy()


def test_the_forecast_is_archs_own(window, spec):
    peer = arch_model(100 * window, **spec).fit(disp="off")
    forecast, law = peer.forecast(), peer.model.distribution
    quantile = law.ppf(0.01, peer.params.to_numpy()[len(peer.params) - law.num_params :])
    var = -(forecast.mean.iloc[-1, 0] + np.sqrt(forecast.variance.iloc[-1, 0]) * quantile) / 100
    ours = rc.Pipeline(Arch(**spec)).predict(window, 0.99)
    assert ours.var[0.99] == pytest.approx(var, rel=2e-3)
    assert list(ours.params) == list(peer.params.index)


def test_the_estimates_are_in_the_units_of_the_returns(window, spec):
    fitted = Arch(**spec).fit(300 * window)
    forecast = arch_model(300 * window, **spec).fix(list(fitted.params.values())).forecast()
    mean, sigma = fitted.filter(300 * window)
    assert mean[-1] == pytest.approx(forecast.mean.iloc[-1, 0])
    assert sigma[-1] ** 2 == pytest.approx(forecast.variance.iloc[-1, 0])


def test_no_return_moves_the_filter_on_or_before_its_day(window, spec):
    fitted = Arch(**spec).fit(window)
    before = np.array(fitted.filter(window))
    for day in (0, 3, 40, 999):
        after = np.array(fitted.filter(np.where(np.arange(1000) == day, -0.08, window)))
        assert_array_equal(after[:, : day + 1], before[:, : day + 1])
        assert (after != before).any()


def test_paths_equal_filtering_day_by_day(window, spec):
    fitted = pickle.loads(pickle.dumps(Arch(**spec).fit(window)))
    shocks = np.random.default_rng(0).standard_normal((6, 2003))
    expected = filter_paths(fitted, window, shocks[:, -6:])
    assert_allclose(fitted.simulate(window, shocks)[:, -6:], expected, rtol=1e-4, atol=1e-7)


@pytest.mark.slow
@pytest.mark.size
def test_the_default_conforms():
    assert check(rc.Pipeline("arch", refit=12))


@pytest.mark.slow
def test_every_variant_conforms(spec):
    assert check(rc.Pipeline(Arch(**spec), refit=12))


def test_predict_fits_the_last_window_only(sp500, monkeypatch):
    windows, attempt = [], arch_estimation._attempt
    monkeypatch.setattr(arch_estimation, "_attempt", lambda *a: windows.append(a[1]) or attempt(*a))
    rc.Pipeline("arch").predict(sp500, 0.99)
    assert_array_equal(windows, [sp500.to_numpy()[-1000:]])


def test_a_failed_fit_is_retried_in_another_unit(window, monkeypatch):
    expected = Arch().fit(window)
    monkeypatch.setattr(arch_estimation, "_SPREADS", (1e-9, 2.0))
    fitted = Arch().fit(window)
    assert fitted.scale == pytest.approx(window.std() / 2)
    assert fitted.params == pytest.approx(expected.params, rel=2e-3)


def test_a_fit_that_never_converges_is_undefined_and_silent(window, monkeypatch):
    monkeypatch.setattr(arch_estimation, "_STEPS", 1)
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        with pytest.raises(rc.Undefined, match="did not converge"):
            Arch(vol="egarch").fit(window)
    assert not seen


def test_names_may_be_in_any_case_and_in_archs_spelling():
    model = rc.models.create("arch(mean=HAR, lags=[1, 5], vol=EGarch, dist=SkewStudent)")
    assert model == Arch(mean="har", lags=(1, 5), vol="egarch", dist="skew_t")


@pytest.mark.parametrize(
    "given",
    [
        "vol=garh",
        "p=0",
        "p=1.5",
        "p=[1, 5]",
        "lags=2",
        "mean=ar",
        "mean=har, lags=[5, 1]",
        "mean=ar, lags=two",
        "vol=egarch, power=1",
        "vol=figarch, o=1",
        "vol=figarch, p=2",
    ],
)
def test_a_parameter_that_arch_would_refuse_or_ignore_is_refused(given):
    with pytest.raises(rc.InputError, match="not valid"):
        rc.models.create(f"arch({given})")


def test_a_window_shorter_than_the_lags_is_refused(window):
    with pytest.raises(rc.InputError, match="too short"):
        Arch(mean="har", lags=[1, 66]).fit(window[:60])


def test_an_egarch_fit_with_a_negative_alpha_has_a_notice(window):
    rng, log_variance, returns = np.random.default_rng(0), 0.0, []
    for z in rng.standard_normal(2000):
        returns.append(np.exp(log_variance / 2) * z)
        log_variance = 0.5 * log_variance - 0.3 * (abs(z) - np.sqrt(2 / np.pi))
    assert "alpha is negative" in Arch(vol="egarch").fit(np.array(returns)).notices[0]
    assert not Arch(vol="egarch").fit(window).notices
