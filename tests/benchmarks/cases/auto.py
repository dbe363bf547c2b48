"""``auto`` and GARCH with the range, beside arch's roll of GJR-t."""

from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
from checks import close, require
from harness import Case, at_most, memory_under
from measuring import Job, Work

import riskcore as rc
from cases.forecasting import LEVEL, WINDOW, YARDSTICK, arch_roll, sp500_returns


def sp500_bars():
    path = Path(find_spec("arch").origin).parent / "data" / "sp500" / "sp500.csv.gz"
    return pd.read_csv(path, index_col="Date", parse_dates=True)[["High", "Low"]]


def roll(spec, with_bars, days):
    returns, exog = sp500_returns(days), sp500_bars() if with_bars else None
    forecast = partial(rc.Pipeline(spec, window=WINDOW).forecast, levels=LEVEL, exog=exog)
    warm = partial(forecast, returns[: WINDOW + 60])
    return Work(partial(forecast, returns), lambda made: (returns, exog, made.var[LEVEL]), warm)


def check(spec, ours, _):
    returns, exog, var = ours
    require(len(var) == len(returns) - WINDOW, "some days have no forecast")
    for day in np.linspace(0, len(var) - 1, 8).astype(int):
        alone = rc.Pipeline(spec).predict(returns.iloc[day : day + WINDOW], LEVEL, exog=exog)
        close("VaR", var.iloc[day], alone.var[LEVEL], 1e-3)
    return "on 8 days VaR is that of a fit to the window alone"


def cases(options):
    arch = arch_roll(options)
    (days,) = arch.arguments
    for name, spec, with_bars in (
        ("auto-range", "auto", True),
        ("auto-closes", "auto", False),
        ("garch-range", "gjr_garch(dist=t, x=range)", True),
    ):
        yield Case(
            name,
            f"the same roll of `{spec}`, {'with highs and lows' if with_bars else 'on closes'}",
            YARDSTICK,
            Job(roll, (spec, with_bars, days)),
            arch,
            partial(check, spec),
            (at_most(0.05), memory_under(1)),
            faster=False,
            repeats=5,
        )
