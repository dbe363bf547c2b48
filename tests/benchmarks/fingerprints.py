"""Small seeded runs, each boiled down to a number that moves if a method or a random stream does.

The numbers add up, so a table's fingerprint is the sum of those of its parts. They are compared
with a tolerance, as processors differ in the last bits and an optimiser magnifies that.
"""

import math
import zlib
from functools import cache

import numpy as np

import riskcore as rc
from riskcore.backtesting.inputs import BacktestInputs
from riskcore.backtesting.rows import run_test
from riskcore.backtesting.settings import Settings
from riskcore.registry.identity import identify

_TOLERANCE, _LEVELS = 1e-4, (0.95, 0.99)


def alike(one, other):
    return abs(one - other) <= _TOLERANCE


def of_numbers(values):
    """Weigh each value by its place, so that changes do not cancel. Large ones count relatively."""
    values = np.nan_to_num(np.ravel(np.array(values, float)), nan=-7, posinf=8, neginf=-9)
    return float(np.arcsinh(values) @ (2 + np.sin(np.arange(len(values)))))


def of_design(*settings):
    """Take settings whose repr is the same everywhere."""
    return zlib.crc32(repr(settings).encode()) / 2**24


@cache
def _history():
    """Forecasts that move and are a little too low, so that every test has hits to work on."""
    sigma = np.exp(0.5 * np.sin(np.arange(300) / 20))
    var, es = (
        {level: -sigma * of(1 - level) for level in _LEVELS}
        for of in (rc.Normal().quantile, rc.Normal().tail_mean)
    )
    z = 1.1 * np.random.default_rng(1).standard_normal(len(sigma))
    return rc.Forecasts(sigma * z, var, es, pit=rc.Normal().cdf(z), sigma=sigma)


@cache
def of_backtest(spec):
    """The statistic and both p-values."""
    test = rc.backtests.create(spec)
    level, who = _LEVELS[0] if test.per_level else None, identify(rc.backtests, test)
    row = run_test(test, who, BacktestInputs(_history()), level, Settings(n_sims=99))
    if math.isnan(row.statistic):
        raise ValueError(f"{spec} has no statistic on the fingerprint's sample: {row.note}")
    return of_numbers([row.statistic, row.p_value, row.p_asymptotic])


@cache
def of_process(spec):
    run = rc.processes.create(spec).simulate(40, _LEVELS, np.random.default_rng(0))
    return of_numbers([run.returns, run.var[_LEVELS[0]]])


@cache
def of_studies():
    """A study's own streams: those of its histories, of shared and own nulls, and of ties."""
    tests = ["kupiec", "ljung_box", "pit_ad", "dq(regressors=var)"]
    frames = (
        rc.study(tests, "garch(scale=1)", [40, 60], 0.9, 30, **settings).to_frame()
        for settings in (
            {"significance": 0.45, "n_sims": 19},
            {"significance": 0.45, "n_sims": 19, "null": "bernoulli", "ties": "random"},
        )
    )
    return of_numbers([frame.rejection_rate for frame in frames])


@cache
def of_pipeline(spec, days=2):
    """VaR, which must move by about a thousandth to count: a fit is not exact."""
    rng = np.random.default_rng(0)
    run = rc.processes.create("garch(scale=1)").simulate(500 + days, _LEVELS, rng)
    vix = 20 + 8 * np.sin(np.arange(500 + days) / 30) if "vix" in spec else None
    pipeline = rc.Pipeline(spec, window=500, refit=10)
    forecasts = pipeline.forecast(run.returns / 100, _LEVELS, exog=vix)
    return 0.02 * of_numbers([np.log(forecasts.var[level]).mean() for level in _LEVELS])


@cache
def of_copula_tests():
    """The three tests of the Rosenblatt transform, alone and in a study, and the families."""
    tests = ["rosenblatt", "rosenblatt_empirical", "weighted_rosenblatt(alternative=gumbel)"]
    rng, numbers = np.random.default_rng(0), []
    for name in ("student(nu=4)", "gumbel", "clayton", "normal"):
        pair = rc.copulas.create(name).with_tau(0.4).simulate(30, rng)
        numbers += [*pair[0]]
    for null, test in zip(("normal", "gumbel", "clayton"), tests, strict=True):
        result = rc.copula_gof(pair, null, test, 19, seed=0)
        numbers += [result.statistic, result.p_value]
    study = rc.copula_study(
        tests[:2], "clayton", "gumbel", 30, 0.4, 8, n_boot=19, significance=0.45
    )
    return of_numbers([*numbers, *study.to_frame().rejection_rate])
