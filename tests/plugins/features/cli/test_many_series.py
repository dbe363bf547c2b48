import gc
import json

import numpy as np
import pandas as pd
import pytest

import riskcore as rc
from riskcore.notices import merged
from riskcore_files.forecasts.export import Writer

MODEL = ("-m", "ewma", "--window", 100, "--level", 95)
WIDE, LONG = ("wide.csv", "--all-columns"), ("long.csv", "--by", "ticker")


@pytest.fixture
def prices(cli):
    moves = np.random.default_rng(2).standard_t(5, (220, 3)) / 100
    days = pd.bdate_range("2020-01-01", periods=220, name="Date")
    frame = pd.DataFrame(100 * np.exp(moves.cumsum(axis=0)), days, ["B", "A", "C"]).round(4)
    frame.iloc[:30, 1] = frame.iloc[-20:, 2] = frame.iloc[[60, 150], 0] = np.nan
    save(frame)
    return frame


def save(frame):
    frame.to_csv("wide.csv")
    rows = frame.melt(ignore_index=False, var_name="ticker", value_name="Close").dropna()
    rows.assign(Volume=7).to_csv("long.csv")


def results(run, name=None):
    rows = json.loads(run.out)["results"]
    return [row for row in rows if row.pop("series", None) == name]


@pytest.mark.parametrize(
    ("command", "source"),
    [
        ("forecast", WIDE),
        ("forecast", ("wide.csv", "--column", "B", "--column", "C")),
        ("compare", LONG),
    ],
)
def test_each_series_gets_the_figures_that_it_gets_alone(cli, prices, source, command):
    flags = (*MODEL, "--json", "--kind", "simple", "--value", 1000, "--start", "2020-01-10")
    flags += ("--horizon", 2, "--n-paths", 200)
    together = cli(command, *source, *flags)
    assert together.code == 0
    for name in "BC":
        alone = results(cli(command, "wide.csv", "--column", name, *flags))
        assert results(together, name) == alone != []


def test_a_table_of_returns_takes_an_exogenous_series(cli, prices):
    rc.to_returns(prices).to_csv("returns.csv")
    prices.B.dropna().to_csv("vix.csv")
    flags = ("returns.csv", "--returns", "--exog", "vix.csv", *MODEL, "--json")
    together = cli("forecast", *flags, "--all-columns")
    assert results(together, "A") == results(cli("forecast", *flags, "--column", "A")) != []
    assert together.err.count("exog was not used") == 1


@pytest.mark.parametrize("source", [WIDE, LONG])
@pytest.mark.parametrize("command", ["forecast", "compare"])
def test_failed_series_are_listed_and_the_status_is_2(cli, prices, source, command):
    typo = prices.B.astype(object)
    typo.iloc[100] = "oops"
    save(prices.assign(typo=typo, young=prices.B[-50:], peg=1.5))
    shown, run = cli(command, *source, *MODEL), cli(command, *source, *MODEL, "--json")
    document = json.loads(run.out)
    assert (shown.code, run.code) == (2, 2)
    assert [one["series"] for one in document["series"]] == ["B", "A", "C"]
    for name, why in {"typo": "oops", "young": "Too few", "peg": "constant"}.items():
        assert why in document["failed"][name]
        assert why in shown.out
    assert max(map(len, shown.out.splitlines())) <= 80


def test_a_bad_date_in_a_long_table_costs_only_its_series(cli, prices, tmp_path):
    file = tmp_path / "long.csv"
    file.write_text(file.read_text().replace("2020-06-01,A", "soon,A"))
    document = json.loads(cli("forecast", *LONG, *MODEL, "--json").out)
    assert list(document["failed"]) == ["A"]
    assert '"soon", which is not a date' in document["failed"]["A"]


@pytest.mark.slow
@pytest.mark.size
def test_histories_are_written_and_judged_without_being_held(cli, prices, tmp_path, monkeypatch):
    held, add = [], Writer.add

    def counting(self, name, forecasts):
        gc.collect()
        held.append(sum(type(thing) is rc.Forecasts for thing in gc.get_objects()))
        add(self, name, forecasts)

    monkeypatch.setattr(Writer, "add", counting)
    assert cli("forecast", *WIDE, *MODEL, "--out", "h.csv", "--report", "r.html").code == 0
    assert held == [held[0]] * 3
    alone = rc.Pipeline("ewma", window=100).forecast(rc.to_returns(prices.A.dropna()), 0.95)
    assert list(rc.read_forecasts("h.csv", by="series")["A"].var[0.95]) == list(alone.var[0.95])
    assert "3 series" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_without_a_file_to_write_no_history_is_rolled(cli, prices, monkeypatch):
    monkeypatch.delattr(rc.Pipeline, "forecast")
    run = cli("forecast", *WIDE, *MODEL)
    assert run.code == 0
    assert '"C": The returns end before 2020-11-03' in run.err


def test_the_terminal_shows_the_first_series_and_merges_notices(cli, prices):
    save(pd.DataFrame({f"S{n}": prices.B[n + 1 :] for n in range(40)}, prices.index))
    run = cli("forecast", *WIDE, *MODEL)
    assert ("S19" in run.out, "S20" in run.out) == (True, False)
    assert "first 20 of 40: --json gives all" in " ".join(run.out.split())
    assert run.err.count("Dropped") == 1


def test_names_stay_text_in_the_page_of_a_comparison(cli, prices, tmp_path):
    save(prices.rename(columns={"A": "<b>A"}))
    assert cli("compare", *WIDE, *MODEL, "-m", "constant", "--report", "r.html").code == 0
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert ("&lt;b&gt;A" in page, "<b>A" in page) == (True, False)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["wide.csv"], "repeat --column or give --all-columns"),
        (["long.csv"], 'give --by "ticker"'),
        (["long.csv", "--all-columns"], "give --by COLUMN"),
        ([*WIDE, "--dividends-column", "A"], "are for one series"),
        ([*WIDE, "--by", "A"], "Give one"),
        ([*LONG, "--column", "Close", "--column", "Volume"], "Give --column once"),
        (["long.csv", "--by", "Date"], "holds prices or dates"),
        (["long.csv", "--by", "Close"], "holds prices or dates"),
        ([*WIDE, "--start", "soon"], "Error: --start and --end take dates"),
        ([*WIDE, "--value", "-1"], "Error: value=-1"),
        ([*WIDE, "--start", "2030-01-01"], "Every series failed"),
    ],
)
def test_a_fault_of_the_whole_command_prints_no_result(cli, prices, arguments, message):
    run = cli("forecast", *arguments, *MODEL)
    assert (run.code, run.out) == (2, "")
    assert message in " ".join(run.err.split())


def test_only_returns_that_were_read_are_said_to_be_taken_for_log_returns(cli, prices):
    rc.to_returns(prices.A.dropna()).to_csv("returns.csv")
    made = cli("forecast", "wide.csv", "--column", "A", *MODEL, "--value", 100).err
    read = cli("forecast", "returns.csv", "--returns", *MODEL, "--value", 100).err
    assert ("converted" in made, "kind=simple" in made, "kind=simple" in read) == (
        True,
        False,
        True,
    )


def test_notices_that_differ_in_figures_are_given_once_with_an_example():
    notices = {f"s{n}": [f"Dropped {n + 1} rows."] for n in range(30)} | {"odd": ["Odd."]}
    assert merged(notices) == [
        '"s0", "s1", "s2", "s3", "s4" and 25 more: For example "s0": Dropped 1 rows.',
        '"odd": Odd.',
    ]
