"""Features for the model that ``describe`` and ``copula`` filter the returns with."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox

pytestmark = pytest.mark.slow

PLUGIN = """
import attrs
import numpy as np
import riskcore as rc

@attrs.frozen
class LastRange(rc.ReturnModel):
    name = "last_range"
    needs = ("high", "low")

    def filter(self, returns, exog):
        return np.zeros(len(returns) + 1), np.r_[1.0, np.log(exog["high"] / exog["low"])]

@rc.hookimpl
def riskcore_register():
    rc.models.register(LastRange)
"""


@pytest.fixture
def residuals(cli):
    """Write two assets' bars, and give what dividing by the day before's range leaves."""
    Path("mine.py").write_text(PLUGIN)
    random, days, found = np.random.default_rng(0), pd.bdate_range("2020", periods=300), []
    common = random.normal(0, 0.01, 300)
    for name in "ab":
        returns, half = common + random.normal(0, 0.01, 300), random.uniform(0.002, 0.03, 300)
        logs = {"Close": 0, "High": half, "Low": -half}
        bars = pd.DataFrame({k: np.exp(returns.cumsum() + v) for k, v in logs.items()}, days)
        bars.rename_axis("Date").to_csv(f"{name}.csv")
        found.append(returns[1:] / np.r_[1.0, 2 * half[1:-1]])
    return found


def test_describe_filters_with_the_files_bars(cli, residuals):
    done = cli("--plugin", "mine.py", "describe", "a.csv", "-m", "last_range", "--json")
    statistics = [row["statistic"] for row in json.loads(done.out)["results"]]
    assert pytest.approx(acorr_ljungbox(residuals[0], [10]).lb_stat.item()) in statistics


def test_copula_filters_each_asset_with_its_own_bars(cli, residuals):
    flags = ("-m", "last_range", "-f", "normal", "--method", "itau", "--n-boot", 0, "--json")
    done = cli("--plugin", "mine.py", "copula", "a.csv", "b.csv", *flags)
    (row,) = json.loads(done.out)["results"]
    tau = stats.kendalltau(*residuals).statistic
    assert row["params"]["theta"] == pytest.approx(np.sin(np.pi * tau / 2))
