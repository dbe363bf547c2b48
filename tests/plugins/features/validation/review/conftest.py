import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def desk(tmp_path, monkeypatch):
    """Make 2017 and 2018 on weekdays, with VaR of 100 and 80, and losses on the given dates."""
    monkeypatch.chdir(tmp_path)

    def make(actual=(), hypothetical=(), loss=150.0):
        days = pd.bdate_range("2017-01-02", "2018-12-31", name="Date")
        pnl = np.random.default_rng(0).uniform(-70, 70, len(days)).round(2)
        columns = {"APL": pnl, "HPL": pnl, "RTPL": pnl, "VaR 99%": 100.0, "VaR 97.5%": 80.0}
        frame = pd.DataFrame(columns, days)
        frame.loc[list(actual), "APL"] = -loss
        frame.loc[list(hypothetical), ["HPL", "RTPL"]] = -loss
        return frame

    return make


@pytest.fixture
def read():
    """Save a table, or desks' tables by name, and read it."""
    import riskcore as rc

    def run(table, **keywords):
        if isinstance(table, dict):
            table, keywords["by"] = pd.concat(table, names=["Desk"]), "desk"
        table.to_csv("d.csv")
        return rc.read_forecasts("d.csv", **keywords)

    return run


@pytest.fixture
def judged(read):
    import riskcore as rc

    return lambda table, **keywords: rc.backtest(read(table, **keywords), [], n_sims=999)
