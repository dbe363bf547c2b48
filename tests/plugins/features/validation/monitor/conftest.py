import json
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from riskcore_validation.monitor import command


@pytest.fixture
def desk():
    """Make a desk's rows from Monday 2021-01-04, with a loss of 150 at some positions."""

    def make(days, exceptions=(), name="A"):
        pnl = np.random.default_rng(0).uniform(-50, 50, 1000).round()[:days]
        pnl[[day for day in exceptions if day < days]] = -150
        dates = pd.bdate_range("2021-01-04", periods=days).strftime("%Y-%m-%d")
        return pd.DataFrame({"Date": dates, "Desk": name, "PnL": pnl, "VaR 99%": 100.0})

    return make


@pytest.fixture
def clock(monkeypatch):
    """The time of day stands still, on a Monday, until a test moves it."""
    clock = SimpleNamespace(now=datetime(2022, 1, 3, 7, tzinfo=UTC))
    clock.wait = lambda **time: setattr(clock, "now", clock.now + timedelta(**time))
    monkeypatch.setattr(command, "now", lambda: clock.now)
    return clock


@pytest.fixture
def morning(cli, clock):
    """Run the monitor on some desks' rows."""

    def run(*frames, flags="", state="state.json"):
        pd.concat(frames).to_csv("book.csv", index=False)
        done = cli(
            "monitor", "book.csv", "--by", "Desk", "--state", state, "--json", *flags.split()
        )
        done.json = json.loads(done.out) if done.out else {"alerts": [], "results": []}
        done.alerts = [(a["series"], a["date"], a["kind"]) for a in done.json["alerts"]]
        done.kinds = [kind for _, _, kind in done.alerts]
        done.desks = {row["series"]: row for row in done.json["results"]}
        return done

    return run
