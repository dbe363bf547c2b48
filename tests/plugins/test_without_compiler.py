"""Under NUMBA_DISABLE_JIT=1 the kernels run as plain Python, and give the same figures."""

import os
import pickle
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest

import riskcore as rc
from riskcore_quantiles.stable import integrals


def figures():
    rng = np.random.default_rng(0)
    returns = 0.01 * rng.standard_t(5, 304) * np.repeat([1, 2, 0.7, 1.5], 76)
    models = ["garch", "gjr_garch(dist=skew_t, mean=ar1)+kernel", "constant(dist=t)", "stable"]
    for model in models:
        yield model, rc.Pipeline(model, window=302).forecast(returns)
    bars = pd.DataFrame({"high": np.exp(abs(returns) + 0.005), "low": 1.0})
    for model in ["multiscale(x=range)", "garch(x=range)"]:
        yield model, rc.Pipeline(model, window=302).forecast(returns, exog=bars)

    forecasts = rc.Pipeline("ewma", window=200).forecast(returns, levels=[0.95])
    calm = rc.Forecasts(np.abs(returns[:60]), {0.95: 1.0}, es={0.95: 1.2})
    for name, history in {"backtests": forecasts, "without hits": calm}.items():
        yield name, rc.backtest(history, "all", n_sims=39)
    yield "study", rc.study(["kupiec"], ["garch"], 50, replications=5)

    pair = rng.multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 30)
    for test in rc.copula_tests:
        yield test, rc.copula_gof(pair, "clayton", test, n_boot=19)

    prices = pd.DataFrame(np.exp(returns.reshape(-1, 2).cumsum(axis=0)))
    yield "rules", rc.evaluate_rules(prices, ["ema_band(window=[5, 20])", "buy_and_hold"])
    yield "snooping", rc.snoop(returns.reshape(-1, 4), 0, "step_spa(studentize=True)", 99)


def tables():
    light_tail = pd.DataFrame([integrals.invert(1e-9, -5.0, 0.5, 1.0)])  # starts where P is 0
    return {"light tail": light_tail} | {name: result.to_frame() for name, result in figures()}


@pytest.mark.slow
def test_the_figures_are_those_of_the_compiled_kernels(tmp_path):
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    subprocess.run([sys.executable, __file__, tmp_path / "plain"], env=environment, check=True)
    plain = pickle.loads((tmp_path / "plain").read_bytes())
    for name, compiled in tables().items():
        pd.testing.assert_frame_equal(plain[name], compiled, rtol=1e-6, obj=name)


if __name__ == "__main__":
    warnings.simplefilter("error", RuntimeWarning)
    pd.to_pickle(tables(), sys.argv[1])
