"""The whole ``portfolio`` command on 471 stocks, and how its time grows with the assets."""

import json
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from checks import close, require
from harness import Case, at_most, memory_under
from measuring import Job, Work

import riskcore as rc
from cases.commands import python
from cases.dcc import file_of, panel
from cases.forecasting import LEVEL, YARDSTICK, arch_roll

ASSETS, WINDOW = 471, 500


def prices(assets, days):
    """The real stocks if their file is at hand, and else as many simulated ones."""
    if path := file_of(ASSETS):
        table = pd.read_csv(path, index_col=0, parse_dates=True)
    else:
        values = 100 * np.exp(panel(ASSETS).cumsum(axis=0) / 100)
        table = pd.DataFrame(values, pd.bdate_range("2015-01-05", periods=len(values), name="date"))
    return table.iloc[-days:, :assets].add_prefix("S")


def positions(table):
    """New amounts at each month's last close, of which one in seven is short."""
    ends, rng = table.groupby(table.index.to_period("M")).tail(1), np.random.default_rng(0)
    signs = np.where(rng.random(ends.shape) < 1 / 7, -1, 1)
    return pd.DataFrame(signs * rng.lognormal(12, 1, ends.shape).round(), ends.index, ends.columns)


def write_files(assets, days, folder):
    table = prices(assets, days)
    table.to_csv(folder / "prices.csv")
    positions(table).to_csv(folder / "holdings.csv")


def command(copula):
    flags = ("--holdings", "holdings.csv", "--copula", copula, "--out", "history.csv", "--json")
    run = partial(python, "-m", "riskcore", "portfolio", "prices.csv", *flags, "--report", "r.html")

    def answer(done):
        table = pd.read_csv("prices.csv", index_col=0, parse_dates=True)
        history = rc.read_forecasts("history.csv").to_frame()
        return table, history, json.loads(done.stdout), Path("r.html").stat().st_size

    # A small run compiles the kernels.
    small = ("--column", "2", "--column", "3", "--copula", copula, "--n-paths", "1000")
    warm = partial(python, "-m", "riskcore", "portfolio", "prices.csv", *small)
    return Work(run, answer, warm, command=True)


def check_history(table, history):
    """The P&L is plain arithmetic, and VaR must move with that P&L's own volatility."""
    held = positions(table).reindex(table.index).ffill().shift()
    pnl = (held * table.pct_change()).sum(axis=1)
    close("the P&L", history["return"].to_numpy(), pnl.iloc[WINDOW + 1 :].to_numpy(), 1e-9, 1e-3)
    volatility = (pnl**2).ewm(alpha=0.06).mean().shift().iloc[WINDOW + 1 :] ** 0.5
    multiple = np.median(history[f"var_{LEVEL}"].to_numpy() / volatility.to_numpy())
    require(1.5 < multiple < 4.5, f"VaR is {multiple:.2f} times the P&L's volatility")
    return f"the P&L of {len(history):,} days is exact, and VaR is {multiple:.1f} volatilities"


def check_command(ours, _):
    table, history, document, size = ours
    tomorrow = document["prediction"]
    parts = pd.DataFrame(tomorrow["contributions"]).groupby("level")[["var", "es"]].sum()
    close("contributions", parts.to_numpy(), pd.DataFrame(tomorrow["results"])[["var", "es"]], 1e-9)
    require(document["verdict"] and size < 3e6, f"no verdict, or a page of {size:,} bytes")
    return f"{check_history(table, history)}; contributions sum"


def roll(assets, days):
    table = prices(assets, days)
    book = rc.Portfolio(copula="empirical", positions=positions(table))
    returns = rc.to_returns(table)
    warm = partial(book.forecast, returns.iloc[: WINDOW + 2], LEVEL)
    return Work(partial(book.forecast, returns, LEVEL), lambda made: (table, made.to_frame()), warm)


def check_both(many, few):
    check_history(*few)
    return check_history(*many)


def cases(options):
    assets, days = (20, 600) if options.quick else (ASSETS, 1440)
    stocks = f"{assets} {'' if file_of(ASSETS) else 'simulated '}stocks"
    for copula in ("empirical", "dcc"):
        yield Case(
            f"portfolio-{copula}",
            f"`riskcore portfolio --copula {copula}` on all cores, from files to a report: "
            f"{stocks}, {days:,} days, monthly holdings",
            YARDSTICK,
            Job(command, (copula,), runs=1),
            arch_roll(options),
            check_command,
            (at_most(1), memory_under(2)),
            faster=False,
            prepare=partial(write_files, assets, days),
        )
    few = assets // 10
    yield Case(
        "portfolio-tenfold",
        f"that portfolio's history by `empirical`, for {10 * few} stocks on one core",
        f"{few} stocks",
        Job(roll, (10 * few, days), runs=1),
        Job(roll, (few, days), runs=3),
        check_both,
        (at_most(13),),
        faster=False,
    )
