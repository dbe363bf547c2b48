"""Features from the price file and from --exog."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

# Each forecaster's VaR is a figure of its features' last day, so a test can tell what it was given.
PLUGIN = """
import attrs
import riskcore as rc

@attrs.frozen
class Echo(rc.Forecaster):
    name = "echo"
    column: str = "vix"

    @property
    def needs(self):
        return tuple(self.column.split("_and_"))

    def predict(self, window):
        return dict.fromkeys(window.levels, sum(x[-1] for x in window.exog.values()))

@attrs.frozen
class Span(rc.Forecaster):
    name = "span"
    needs = ("High", "low", "close")

    def predict(self, window):
        high, low, close = (window.exog[name][-1] for name in self.needs)
        return dict.fromkeys(window.levels, (high - low) / close)

@attrs.frozen
class Thrifty(rc.Forecaster):
    name = "thrifty"
    optional = ("open", "high", "low")

    def predict(self, window):
        return dict.fromkeys(window.levels, 0.01 + len(window.exog) / 100)

@rc.hookimpl
def riskcore_register():
    for method in (Echo, Span, Thrifty):
        rc.forecasters.register(method)
"""
DAYS = pd.bdate_range("2020-01-01", periods=60, name="Date")


def bars(seed=0):
    """The last day's range is 1% of the close times one more than the seed."""
    close = 100 * np.exp(np.random.default_rng(seed).normal(0, 0.01, len(DAYS)).cumsum())
    half = np.linspace(0.02, (seed + 1) / 200, len(DAYS))
    columns = {"Open": close, "High": close * (1 + half), "Low": close * (1 - half), "Close": close}
    return pd.DataFrame(columns | {"Adj Close": close / 3}, DAYS)


@pytest.fixture
def run(cli):
    Path("mine.py").write_text(PLUGIN)
    bars().to_csv("bars.csv")
    bars()[["Close"]].to_csv("closes.csv")
    vix = (20 - bars() / 100).drop(columns="Adj Close")
    vix.assign(High=vix.Low, Low=vix.High).iloc[::-1].to_csv("vix.csv")

    def forecast(command, code=0):
        done = cli("--plugin", "mine.py", *command.split(), "--window", 20, "-l", 99, "--json")
        assert done.code == code, done.err
        rows = json.loads(done.out)["results"] if done.out else []
        done.var = [pytest.approx(row.get("var", row.get("next_var"))) for row in rows]
        return done

    return forecast


def test_a_method_gets_the_bars_of_the_price_file_on_the_basis_of_its_close(run):
    assert run("forecast bars.csv -m span").var == [0.01]
    assert run("compare bars.csv -m span --n-sims 99").var == [0.01]
    assert run("forecast bars.csv -m echo(column=high)").var == [bars().High.iloc[-1] / 3]


def test_the_span_of_days_applies_to_features_and_a_fault_outside_it_is_none(run):
    table = bars().astype(object)
    table.iloc[[3, -1], 1] = "oops"
    table.to_csv("bars.csv")
    done = run(f"forecast bars.csv -m span --start {DAYS[9].date()} --end {DAYS[49].date()}")
    assert done.var == [(table.High.iloc[49] - table.Low.iloc[49]) / table.Close.iloc[49]]
    assert 'row 5: column "High" is "oops"' in run("forecast bars.csv -m span", 2).err


@pytest.mark.parametrize(("column", "kept"), [("High", 0), ("Open", 2), ("Volume", 3)])
def test_a_fault_in_an_optional_column_stops_no_run(run, column, kept):
    bars().assign(**{column: "oops"}).to_csv("bars.csv")
    done = run("forecast bars.csv -m thrifty")
    assert done.var == [0.01 + kept / 100]
    assert ("Went on without" in done.err) == (kept < 3)
    assert "oops" not in run("forecast bars.csv -m historical").err


def test_absent_bars_are_an_error_only_if_they_are_needed(run):
    assert "high" not in run("forecast closes.csv -m thrifty").err
    assert 'no high or low among "Date", "Close"' in run("forecast closes.csv -m span", 2).err


def test_the_highs_of_the_vix_are_not_taken_for_the_assets(run):
    assert run("forecast closes.csv -m thrifty --exog vix.csv").var == [0.01]
    assert "another series" in run("forecast closes.csv -m span --exog vix.csv", 2).err
    assert run("forecast bars.csv -m span --exog vix.csv").var == [0.01]
    bars().drop(columns="Open").to_csv("bars.csv")
    assert run("forecast bars.csv -m thrifty --exog vix.csv").var == [0.03]


@pytest.mark.parametrize("part", ["Close", "Open"])
def test_a_lone_close_that_both_files_have_must_be_chosen(run, part):
    command, last = f"forecast bars.csv -m echo(column={part})", bars()[part].iloc[-1]
    assert "--exog-column" in run(f"{command} --exog vix.csv", 2).err
    assert run(f"{command} --exog vix.csv --exog-column {part}").var == [20 - last / 100]
    assert run(command).var == [last / 3]


def test_returns_get_their_bars_from_their_own_file_or_another(run):
    returns = np.log(bars().Close).diff().dropna().rename("Return")
    returns.to_csv("returns.csv")
    bars().assign(Return=returns).to_csv("both.csv")
    assert run("forecast returns.csv --returns -m span --exog bars.csv").var == [0.01]
    assert run("forecast both.csv --returns -m span").var == [0.01]
    bars()[["High", "Low"]].to_csv("ranges.csv")
    assert run("forecast returns.csv --returns -m thrifty --exog ranges.csv").var == [0.03]


def test_rows_without_dates_keep_their_features(run):
    bars().to_csv("bars.csv", index=False)
    assert run("forecast bars.csv -m span").var == [0.01]


def test_a_name_finds_its_header_in_either_file_or_else_the_one_series(run):
    last = 20 - bars().iloc[-1] / 100
    bars().assign(**{"RV 5": 3.0}).to_csv("bars.csv")
    pd.DataFrame({"Note": "x", "VIX": 7.0, "Skew": 0.5}, DAYS).to_csv("features.csv")
    assert run("forecast bars.csv -m echo(column=rv5)").var == [3]
    assert run(
        "forecast bars.csv -m echo(column=vix_and_skew_and_rv5) --exog features.csv"
    ).var == [10.5]
    assert run("forecast bars.csv -m echo --exog vix.csv").var == [last.Close]
    assert run("forecast bars.csv -m echo(column=vix_and_rv5) --exog vix.csv").var == [
        last.Close + 3
    ]
    assert run("forecast bars.csv -m echo --exog features.csv --exog-column Skew").var == [0.5]
    error = run("forecast bars.csv -m echo(column=vix_and_move) --exog features.csv", 2).err
    assert 'needs a column "move"' in error


def long_table():
    return pd.concat({name: bars(seed) for seed, name in enumerate("AB")}, names=["Symbol"])


def test_each_series_of_a_long_or_wide_table_has_its_own_bars(run):
    long_table().sort_index(level="Date").to_csv("long.csv")
    wide = long_table().unstack("Symbol")
    wide.set_axis([" ".join(pair) for pair in wide], axis=1).to_csv("wide.csv")
    assert run("forecast long.csv --by Symbol -m span").var == [0.01, 0.02]
    assert run("forecast wide.csv --all-columns -m span").var == [0.01, 0.02]
    assert run("compare long.csv --by Symbol -m span --n-sims 99").var == [0.01, 0.02]


def test_a_long_file_of_features_is_parted_by_series_and_a_fault_costs_one(run):
    long_table()[["Close"]].to_csv("long.csv")
    long_table().to_csv("own.csv")
    assert run("forecast long.csv --by Symbol -m span --exog own.csv").var == [0.01, 0.02]
    long_table().loc[["B"]].to_csv("own.csv")
    assert run("forecast long.csv --by Symbol -m span --exog own.csv", 2).var == [0.02]


def test_the_window_can_grow(run):
    returns = np.log(bars().Close).diff()
    done = run("forecast bars.csv -m historical --expanding")
    assert done.var == run("forecast bars.csv -m pipeline(model=historical,window=59)").var
    assert done.var == [-returns.min()]


@pytest.mark.slow
@pytest.mark.size
def test_workers_get_each_series_own_bars_and_the_report_draws_them(run, monkeypatch):
    monkeypatch.delenv("RISKCORE_JOBS")
    long_table().to_csv("long.csv")
    done = run("forecast long.csv --by Symbol -m span --jobs 2 --report page.html --out all.csv")
    assert done.var == [0.01, 0.02]
    assert "<img" in Path("page.html").read_text(encoding="utf-8")
