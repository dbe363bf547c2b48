import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose
from scipy import optimize, stats

import riskcore as rc

CLOSES, RANGE = rc.models.create("multiscale"), rc.models.create("multiscale(x=range)")
NAMES = ["constant", "fast", "slow", "down", "fall"]


def plain_terms(returns, moves):
    """The docstring's five terms, for each day and tomorrow."""
    size, trend, rows = abs(returns).mean(), 0.0, []
    fast = slow = down = abs(returns[:30]).mean()
    for r, m in zip([*returns, 0], [*moves, 0], strict=True):
        rows.append([size**2, fast**2, slow**2, down**2, 10 * min(trend, 0) ** 2])
        limit = 5 * max(size, fast, slow)
        own, move = (v if v <= limit else limit * (1 + np.log(v / limit)) for v in (abs(r), m))
        fast, slow = 0.65 * fast + 0.35 * move, 0.965 * slow + 0.035 * move
        down = 0.83 * down + 0.17 * (1 - np.sign(r)) * move
        trend = 0.9 * trend + 0.1 * np.sign(r) * own
    return np.array(rows)


@pytest.mark.parametrize(
    "first", [1100, *(pytest.param(day, marks=pytest.mark.slow) for day in (0, 4000))]
)
@pytest.mark.parametrize("model", [CLOSES, RANGE], ids=["closes", "range"])
def test_the_fit_is_the_mode_of_the_posterior_in_the_docstring(sp500, bars, model, first):
    returns, bars = sp500.to_numpy()[first:][:1000], bars[first:][:1000]
    moves = np.log(bars.high / bars.low).to_numpy() if model.x else abs(returns)
    terms = plain_terms(returns, moves * abs(returns).mean() / moves.mean())
    means = [0.15, 0.6, 0.7, 0.25, 0.15] if model.x else [0.4, 0.1, 0.75, 0.3, 0.15]

    def loss(weights):
        likelihood = stats.t.logpdf(returns, 5, scale=np.sqrt(0.6 * terms[:-1] @ weights)).sum()
        return -likelihood - stats.norm.logpdf(weights, means, [0.15, 0.15, 0.3, 0.3, 0.15]).sum()

    peer = optimize.minimize(loss, means, bounds=[(0.01, None)] + [(0, None)] * 4, tol=1e-12)
    fit = model.fit(returns, exog=bars)
    weights = [fit.params[name] for name in NAMES]
    assert weights == pytest.approx(peer.x, abs=1e-3)
    assert_allclose(fit.filter(returns, bars)[1], np.sqrt(terms @ weights), rtol=1e-10)


def test_a_short_position_has_the_same_volatility(sp500, bars):
    returns, bars = sp500.to_numpy()[:1000], bars[:1000]
    long, short = (RANGE.fit(sign * returns, exog=bars) for sign in (1, -1))
    assert short.params["up"] == pytest.approx(long.params["down"])
    assert_allclose(short.filter(-returns, bars)[1], long.filter(returns, bars)[1])


@pytest.mark.parametrize("copied", [False, True])
def test_with_bars_the_batch_twin_equals_the_plain_fits(sp500, bars, copied):
    bars.iloc[[50, 305]] = np.nan
    windows = sliding_window_view(sp500.to_numpy()[:310], 300)
    exog = {name: sliding_window_view(bars[name].to_numpy()[:310], 300) for name in bars}
    batch = RANGE.fit_batch(windows, None, {n: v.copy() if copied else v for n, v in exog.items()})
    for day, window in enumerate(windows):
        own = {name: rows[day] for name, rows in exog.items()}
        sigma = RANGE.fit(window, None, own).filter(window, own)[1]
        assert batch.sigma[day] == pytest.approx(sigma[-1])
        assert_allclose(batch.residuals[day], window / sigma[:-1])


USELESS = {
    "missing": lambda bars: bars * np.nan,
    "flat": lambda bars: bars.assign(low=bars.high),
    "swapped": lambda bars: bars.assign(high=bars.low, low=bars.high),
    "zero": lambda bars: bars.assign(low=0.0),
    "a fixed band": lambda bars: bars.assign(low=bars.high * 0.98),
    "of 52 weeks": lambda bars: bars.assign(
        high=bars.high.rolling(250, 1).max(), low=bars.low.rolling(250, 1).min()
    ),
}


@pytest.mark.parametrize("fault", USELESS)
def test_useless_bars_give_the_fit_on_closes_and_a_notice(sp500, bars, fault):
    returns, bars = sp500.to_numpy()[:1000], USELESS[fault](bars)[:1000]
    fit = RANGE.fit(returns, exog=bars)
    assert_allclose(fit.filter(returns, bars)[1], CLOSES.filter(returns)[1])
    assert (fit.params["x_share"], len(fit.notices)) == (0, 1)


@pytest.mark.parametrize("power", [np.nan, 0, 0.01, 0.2, 15])
@pytest.mark.parametrize("stretch", [slice(100, 400), slice(900, 1000)], ids=["past", "latest"])
def test_a_stretch_of_unsound_bars_leaves_the_forecast_near_a_sound_one(
    sp500, bars, power, stretch
):
    returns, bars = sp500.to_numpy()[:1000], bars[:1000].copy()
    sound = [
        model.fit(returns, exog=bars).filter(returns, bars)[1][-1] for model in (CLOSES, RANGE)
    ]
    bars.iloc[stretch, 0] = (bars.low * (bars.high / bars.low) ** power)[stretch]
    fit = RANGE.fit(returns, exog=bars)
    assert 0.8 * min(sound) < fit.filter(returns, bars)[1][-1] < 1.25 * max(sound)
    assert fit.notices


@pytest.mark.parametrize("day", [-30, -1])
@pytest.mark.parametrize("slip", [0.01, 0.5])
def test_one_bad_tick_in_the_lows_is_a_missing_bar(sp500, bars, day, slip):
    returns, sigmas = sp500.to_numpy()[:1000], []
    for factor in (np.nan, slip):
        own = bars[:1000].copy()
        own.iloc[day, 1] *= factor
        sigmas.append(RANGE.fit(returns, exog=own).filter(returns, own)[1])
    assert_allclose(*sigmas)


def test_a_wide_bar_counts_on_the_day_of_a_crash(sp500, bars):
    returns, bars = sp500.to_numpy()[:1000].copy(), bars[:1000].copy()
    returns[-1], bars.iloc[-1, 1] = -0.4, bars.iloc[-1, 1] / 2
    assert RANGE.fit(returns, exog=bars).params["x_share"] == 1


def test_days_without_trading_get_no_notice(sp500, bars):
    returns, bars = sp500.to_numpy()[:1000].copy(), bars[:1000].copy()
    returns[::20], bars.iloc[::20] = 0, 1000.0
    assert not RANGE.fit(returns, exog=bars).notices


def test_paths_equal_filtering_where_x_is_the_squared_return(sp500):
    returns = sp500.to_numpy()[:1000]
    returns = returns + 0.003 * np.sign(returns)  # so that no bar is too narrow to count
    model, shocks = rc.models.create("multiscale(x=rv)"), np.array([[-9.0], [1.0], [0.5]])
    fit = model.fit(returns, exog={"rv": 7 * returns**2})
    longer = np.r_[returns, fit.simulate(returns, shocks, {"rv": 7 * returns**2})[:, 0]]
    sigma = fit.filter(longer, {"rv": 7 * longer**2})[1]
    assert fit.params["x_share"] == 1
    assert longer[-3:] / sigma[-4:-1] == pytest.approx(shocks[:, 0])
