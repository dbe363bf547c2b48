"""The advice in a reader's error works on the command line."""

from pathlib import Path

import numpy as np
import pandas as pd

MODEL = ("-m", "ewma", "--window", "100")


def test_each_way_past_a_negative_price_works(cli):
    prices = 100 + np.random.default_rng(0).normal(size=(150, 2)).cumsum(axis=0)
    prices[5, 0] = -99
    days = pd.bdate_range("2024-01-01", periods=150, name="Date")
    pd.DataFrame(prices, days, ["A", "B"]).to_csv(Path("p.csv"))
    forecast = ("forecast", "p.csv", "--column", "A", *MODEL)
    error = cli(*forecast).err
    assert "--na-value -99" in error
    assert "--kind difference" in error
    for remedy in (("--na-value", "-99"), ("--kind", "difference"), ("--start", "2024-01-15")):
        assert cli(*forecast, *remedy).code == 0
    error = cli("portfolio", "p.csv", *MODEL).err
    assert "--na-value -99" in error
    assert "--kind" not in error
