import gc
import os
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import settings
from scipy import stats
from threadpoolctl import threadpool_limits

import riskcore as rc

# Tests ask for workers where they mean to. See tests/parallel.
os.environ["RISKCORE_JOBS"] = "1"

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=100
)
settings.load_profile("seeded")

# The collector would go through the libraries and the list of tests again and again.
gc.set_threshold(100_000, 50, 100)


def pytest_collection_finish():
    gc.freeze()
    # Each of pytest's processes has one core, on which the threads of BLAS would only spin.
    threadpool_limits(1)


@pytest.fixture(scope="session")
def market_data():
    """The folder of real market files, which the repository does not hold."""
    folder = os.environ.get("RISKCORE_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set RISKCORE_TEST_DATA to the folder of market data")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def sp500():
    """Log returns of the S&P 500 series that ships with arch, 1999 to 2018."""
    from arch.data import sp500

    return np.log(sp500.load()["Adj Close"]).diff().dropna()


@pytest.fixture(scope="session")
def reference(sp500):
    """Normal forecasts of the last 1,000 days, with σ from the 250 days before each."""
    sigma, returns = sp500.rolling(250).std().shift().iloc[-1000:], sp500.iloc[-1000:]
    levels = (0.95, 0.99)
    return rc.Forecasts(
        returns,
        var={level: sigma * stats.norm.ppf(level) for level in levels},
        es={level: sigma * stats.norm.pdf(stats.norm.ppf(level)) / (1 - level) for level in levels},
        pit=stats.norm.cdf(returns / sigma),
        sigma=sigma,
    )


@pytest.fixture(scope="session")
def with_hits():
    """Make forecasts of VaR alone, with hits on the days at the given positions."""

    def make(days, positions, level=0.99):
        returns = np.zeros(days)
        returns[list(positions)] = -2.0
        return rc.Forecasts(returns, {level: 1.0})

    return make


@pytest.fixture(scope="session")
def row_of():
    """Run one test and return its row at one level."""

    def run(forecasts, test, level=None, **settings):
        frame = rc.backtest(forecasts, [test], **settings).to_frame()
        return (frame if level is None else frame[frame.level == level]).iloc[0]

    return run


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch, isolated_registries):
    """Run a command in an empty folder, 80 columns wide."""
    from riskcore_cli import main

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        assert "riskcore crashed" not in err, err
        return SimpleNamespace(code=stop.value.code or 0, out=out, err=err)

    return run
