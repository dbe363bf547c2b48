"""VaR in other units than its P&L, or on the wrong row."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import riskcore as rc
from riskcore.forecasting.quality.mismatch import mismatches

WARM = 251
RIGHT = ("ewma", "garch", "gjr", "historical", "constant", "foresight", "positions")
POOR = ("noisy", "half_positions", "ewma_positions", "weekly")
QUANTILE = stats.t.ppf(0.99, 5) * 0.6**0.5


def simulate(model, days, desks, seed=0):
    """Give P&L and 99% VaR, a row per desk, with a day to spare at either end."""
    rng, total = np.random.default_rng(seed), WARM + days + 2
    shocks = rng.standard_t(5, (total, desks)) * 0.6**0.5
    variance, smoothed, state = np.ones((3, total, desks))
    noise = rng.standard_normal((total, desks))
    for t in range(1, total):
        square = variance[t - 1] * shocks[t - 1] ** 2
        weight = 0.01 + 0.14 * (shocks[t - 1] < 0) if model == "gjr" else 0.08
        variance[t] = 0.02 + weight * square + 0.9 * variance[t - 1]
        smoothed[t] = 0.06 * square + 0.94 * smoothed[t - 1]
        state[t] = 0.95 * state[t - 1] + 0.25 * noise[t]
    sigma, size = np.sqrt(variance), np.exp(state)
    pnl, var = sigma * shocks, QUANTILE * sigma
    if model == "historical":
        var = -pd.DataFrame(pnl).rolling(250).quantile(0.01).shift().to_numpy()
    pnl, var = {
        "ewma": (pnl, 2.326 * np.sqrt(smoothed)),
        "constant": (pnl, np.full_like(pnl, QUANTILE)),
        "foresight": (size * shocks, size * QUANTILE),
        "positions": (size * pnl, size * var),
        "weekly": (pnl, var[np.arange(total) // 5 * 5]),
        "noisy": (pnl, var * np.exp(0.2 * noise)),
        "half_positions": (size * pnl, np.sqrt(size) * var),
        "ewma_positions": (np.exp(state / 10) * pnl, np.exp(state / 10) * np.sqrt(smoothed) * 2.3),
    }.get(model, (pnl, var))
    return pnl[WARM:].T, var[WARM:].T


def said(pnl, var, level=0.99):
    return " ".join(rc.Forecasts(pnl, {level: var}).notices)


def rate(words, pnls, vars_, shift=0):
    """A shift of 1 puts tomorrow's VaR on today's row."""
    moved = np.roll(vars_, -shift, axis=1)
    return np.mean([words in said(p[1:-1], v[1:-1]) for p, v in zip(pnls, moved, strict=True)])


@pytest.mark.parametrize("model", RIGHT + POOR)
@pytest.mark.parametrize("scale", [1 / 3, 1, 3])
def test_a_badly_calibrated_var_gets_no_notice(model, scale):
    pnl, var = simulate(model, 250, 10)
    assert not any(said(p, scale * v) for p, v in zip(pnl, var, strict=True))


@pytest.mark.parametrize("factor", [100, 1000, 1e6])
@pytest.mark.parametrize("scale", [1 / 3, 1, 3])
def test_other_units_are_noticed_in_either_direction(factor, scale):
    (pnl,), (var,) = simulate("garch", 250, 1)
    assert "too large. They seem to be in different units" in said(pnl, scale * var * factor)
    assert "too small. They seem to be in different units" in said(pnl * factor, scale * var)


def test_days_without_pnl_do_not_pass_for_other_units():
    (pnl,), (var,) = simulate("garch", 250, 1)
    assert not said(np.where(np.arange(len(pnl)) % 20, 0, pnl), var)


@pytest.mark.parametrize("model", ["ewma", "garch", "gjr"])
def test_a_shift_is_noticed_with_its_direction(model):
    pnl, var = simulate(model, 250, 10)
    assert rate("move it down", pnl, var, 1) == rate("move it up", pnl, var, -1) == 1


@pytest.mark.parametrize("days", [2, 5, 10, 20])
def test_overlapping_pnl_is_noticed_with_its_horizon(days):
    for pnl, var in zip(*simulate("garch", 500, 5), strict=True):
        sums = pd.Series(np.convolve(pnl, np.ones(days), "valid"))
        risk = {0.99: pd.Series(var[: len(sums)] * days**0.5)}
        (notice,) = mismatches(sums, risk)
        assert f"--horizon {days}," in notice
        assert not mismatches(sums, risk, horizon=days)


@pytest.mark.parametrize(("spacing", "days"), [("B", 4), ("D", 4), ("W-FRI", 20), ("2W-WED", 40)])
def test_the_advised_horizon_is_in_trading_days_however_far_apart_the_rows_are(spacing, days):
    sums = np.convolve(np.random.default_rng(0).standard_normal(503), np.ones(4), "valid")
    pnl = pd.Series(sums, pd.date_range("2000-01-03", periods=500, freq=spacing))
    (notice,) = rc.Forecasts(pnl, {0.95: 3.29}).notices
    assert f"horizon={days}." in notice
    followed = rc.Forecasts(pnl, {0.95: 3.29}, horizon=days)
    assert (followed.notices, followed._stride) == ((), 4)


@pytest.mark.parametrize(
    ("period", "words"),
    [
        ("Y", "each year, first on 2022-01-03"),
        ("Q", "each quarter, first on 2021-04-01"),
        ("M", "each month, first on 2021-02-01"),
        (None, "from 2021-01-04 to 2023-11-17"),
    ],
)
def test_cumulative_pnl_is_noticed_with_its_resets(period, words):
    (pnl,), (var,) = simulate("garch", 748, 1)
    daily = pd.Series(pnl, pd.bdate_range("2021-01-04", periods=len(pnl)))
    totals = daily.groupby(daily.index.to_period(period)).cumsum() if period else daily.cumsum()
    assert "looks cumulative" in said(totals, var)
    assert words in said(totals, var)


@pytest.mark.parametrize(
    ("rows", "factor", "words"),
    [
        ([40], 0, "is zero on 1 day (2024-02-26)"),
        ([40], 1000, "times larger than its neighbours on 1 day (2024-02-26)"),
        ([0, 40, 41, 42], 100, "on 4 days (2024-01-01, 2024-02-26 to 2024-02-28)"),
        ([251], 0.001, "times smaller than its neighbours on 1 day (2024-12-17)"),
        (range(200, 252), 1000, "on 52 days (2024-10-07 to 2024-12-17)"),
        (range(40, 55), None, "is frozen on 15 days (2024-02-26 to 2024-03-15)"),
    ],
)
def test_a_fault_in_the_feed_of_var_is_noticed_with_its_days(rows, factor, words):
    (pnl,), (var,) = simulate("garch", 250, 1)
    var[rows] = var[rows[0]] if factor is None else factor * var[rows]
    assert words in said(pd.Series(pnl, pd.bdate_range("2024-01-01", periods=252)), var)


def test_a_position_that_grows_a_thousandfold_is_no_fault():
    (pnl,), (var,) = simulate("garch", 250, 1)
    size = np.where(np.arange(len(pnl)) < 200, 1, 1000)
    assert not said(size * pnl, size * var)


def test_a_series_named_as_losses_keeps_its_sign_with_a_notice():
    losses = pd.Series([3.0, -1.0], name="Pérdida real")
    assert "taken as gains" in said(losses, 2)
    assert rc.Forecasts(-losses, {0.99: 2}).hits[0.99].tolist() == [True, False]
    assert not said((-losses).rename("P&L"), 2)


def test_a_file_is_told_once_and_its_data_stay(tmp_path):
    (pnl,), (var,) = simulate("ewma", 250, 1)
    frame = pd.DataFrame({"PnL": pnl[:-1], "VaR": 100 * var[1:]})
    frame.to_csv(tmp_path / "desk.csv", index=False)
    read = rc.read_forecasts(tmp_path / "desk.csv", 0.99)
    assert read.var[0.99].tolist() == frame["VaR"].tolist()
    read.to_file(tmp_path / "saved.csv")
    for forecasts in (
        read,
        rc.Forecasts(read.returns, read.var),
        rc.read_forecasts(tmp_path / "saved.csv"),
        rc.read_forecasts(tmp_path / "saved.csv", returns_column="return"),
    ):
        text = " ".join(forecasts.notices)
        assert text.count("looks shifted") == text.count("different units") == 1


@pytest.mark.slow
@pytest.mark.size
@pytest.mark.parametrize("spec", ["garch", "ewma", "historical(window=250)", "gjr_garch+pot"])
def test_our_own_forecasts_get_no_notice(sp500, spec):
    own = rc.Pipeline(spec, refit=250).forecast(sp500, levels=[0.99])
    assert not said(own.returns.to_numpy(), own.var[0.99].to_numpy())


def test_real_forecasts_are_noticed_only_when_shifted(market_data):
    desk = pd.read_csv(market_data / "desk_pnl_var.csv")
    assert not said(desk["PnL"], -desk["VaR"])
    index = pd.read_csv(market_data / "sp500_var_es_forecasts.csv")
    pnl, var = index["r"].to_numpy(), -index["q"].to_numpy()
    assert not said(pnl, var, 0.975)
    assert "move it down" in said(pnl[:-1], var[1:], 0.975)
    assert "move it up" in said(pnl[1:], var[:-1], 0.975)


@pytest.mark.slow
@pytest.mark.parametrize("days", [250, 1000])
@pytest.mark.parametrize("model", RIGHT + POOR)
def test_false_alarms_are_one_in_a_thousand_at_most(model, days):
    assert rate("VaR", *simulate(model, days, 5000, seed=1)) <= 0.001


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "days", "least"),
    [
        *((model, 250, 0.99) for model in ("ewma", "garch", "gjr")),
        ("historical", 250, 0.5),
        ("historical", 1000, 0.95),
    ],
)
def test_most_shifts_are_found(model, days, least):
    pnl, var = simulate(model, days, 500, seed=2)
    assert rate("move it down", pnl, var, 1) >= least
    assert rate("move it up", pnl, var, -1) >= least
