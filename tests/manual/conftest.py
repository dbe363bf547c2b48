"""The files that the manual's examples read."""

import shutil

import numpy as np
import pandas as pd
import pytest

import riskcore as rc
from riskcore_cli.commands.demo_data import write_samples


@pytest.fixture(scope="session")
def demo_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    write_samples(folder)
    return folder


@pytest.fixture
def in_demo_folder(demo_files, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(demo_files, tmp_path / "work"))


@pytest.fixture(scope="session")
def sample_files(demo_files, tmp_path_factory):
    from arch.data import nasdaq, sp500, wti

    folder = shutil.copytree(demo_files, tmp_path_factory.mktemp("samples"), dirs_exist_ok=True)
    index = sp500.load()["Adj Close"]
    shutil.copy(folder / "sp500.csv", folder / "prices.csv")
    oil = wti.load().iloc[:, 0].dropna()
    oil.rename("Close").to_csv(folder / "wti.csv")
    assets = pd.DataFrame({"SP500": index, "NASDAQ": nasdaq.load()["Adj Close"], "WTI": oil})
    assets = assets.dropna().tail(800).rename_axis("Date")
    assets.to_csv(folder / "assets.csv")
    funds = assets.pct_change().dropna().set_axis(["Fund A", "Fund B", "Fund C"], axis=1)
    funds.to_csv(folder / "returns.csv")

    desk = pd.read_csv(folder / "desk.csv").tail(250)
    desks = [desk.assign(desk=name) for name in ("Rates", "Credit")]
    pd.concat(desks).to_csv(folder / "desks.csv", index=False)
    other = rc.Pipeline("ewma").forecast(rc.to_returns(index).tail(1250), levels=[0.975])
    columns = {"r": other.returns, "q": other.var[0.975], "e": other.es[0.975]}
    pd.DataFrame(columns).to_csv(folder / "other.csv")

    close = index.tail(1500)
    dividends = (0.005 * close).iloc[30::63].round(2)
    close.rename("Close").to_csv(folder / "stock.csv")
    dividends.rename("Dividend").to_csv(folder / "dividends.csv")
    history = pd.DataFrame({"Close": close, "Dividends": dividends}).fillna(0)
    history.to_csv(folder / "history.csv")
    _simulated_minutes().to_csv(folder / "minutes.csv.gz", float_format="%.3f")
    return folder


@pytest.fixture
def in_sample_folder(sample_files, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(sample_files, tmp_path / "work"))
    monkeypatch.setenv("COLUMNS", "80")


def _simulated_minutes():
    """A price every five minutes of New York's sessions in 2018, stamped in UTC at their ends."""
    times = pd.date_range("2018-01-01", "2019-01-01", freq="5min", tz="America/New_York")
    times = times[times.indexer_between_time("09:35", "16:00")]
    times = times[times.day_of_week < 5].tz_convert(None).rename("Time")
    steps = np.random.default_rng(0).normal(scale=0.001, size=len(times))
    return pd.Series(100 * np.exp(steps.cumsum()), times, name="Close")
