import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import riskcore as rc
from riskcore_cli.app import assemble

PLUGIN = '''
import attrs, numpy as np, riskcore as rc

@rc.models.register
@attrs.frozen
class DeskModel(rc.ReturnModel):
    """The desk's own model."""
    name = "desk_model"

    def filter(self, returns):
        return np.zeros(len(returns) + 1), np.full(len(returns) + 1, returns.std())

def hello():
    print("hello from a plugin")

def squares(upto: int = 2) -> "rc.Summary":
    import pandas as pd
    return rc.Summary("Squares", pd.DataFrame({"square": np.arange(upto + 1) ** 2}), ["They grow."])

@rc.hookimpl
def riskcore_commands():
    return {"hello": hello, "squares": squares}

@rc.hookimpl
def riskcore_report_sections(result):
    return [("Sign-off", "Checked by <the desk>")]
'''


@pytest.fixture
def prices(sp500, tmp_path):
    path = tmp_path / "prices.csv"
    (100 * np.exp(sp500.iloc[-1401:].cumsum())).rename("Close").to_csv(path)
    return path


@pytest.fixture
def desk(reference, tmp_path):
    path = tmp_path / "desk.csv"
    pd.DataFrame({"PnL": 1e6 * reference.returns, "VaR": -1e6 * reference.var[0.99]}).to_csv(path)
    return path


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_the_demo_ranks_thirteen_models_in_80_columns_and_writes_its_report(cli):
    run = cli("demo")
    ranked = re.findall(r"^ ?\d+ +(\S+) +\d+ ", run.out, re.MULTILINE)
    assert (run.code, ranked[0], len(ranked)) == (0, "auto", 13)
    assert "garch+historical(window=250)" in ranked
    assert max(map(len, run.out.splitlines())) <= 80
    assert Path("riskcore-demo.html").read_text().count("<img") >= 13


def test_the_help_starts_with_the_basic_commands_and_is_that_of_the_whole_application(cli, capsys):
    quick = cli("--help").out
    with pytest.raises(SystemExit):
        assemble()(["--help"], prog_name="riskcore")
    assert quick == capsys.readouterr().out
    listed = re.findall(r"^  (\S+)", quick.partition("Commands:")[2], re.MULTILINE)
    assert listed[:5] == ["demo", "compare", "forecast", "backtest", "monitor"]


def test_compare_prints_the_librarys_numbers_as_json(cli, prices):
    document = strict(
        cli("compare", prices, "-m", "ewma", "-m", "pot", "-l", "97.5%", "--json").out
    )
    expected = rc.compare(rc.to_returns(rc.read_prices(prices)), ["ewma", "pot"], [0.975])
    assert document["schema"] == 1
    assert document["results"] == expected.to_dict()["results"]


def test_forecast_gives_tomorrow_and_a_history_that_backtest_reads(cli, prices):
    pipeline, returns = rc.Pipeline("garch+pot"), rc.to_returns(rc.read_prices(prices))
    tomorrow = strict(cli("forecast", prices, "-m", "garch+pot", "--out", "h.csv", "--json").out)
    assert tomorrow["results"][1]["var"] == pytest.approx(pipeline.predict(returns).var[0.99])
    assert tomorrow["results"][1]["as_of"] == "2018-12-31"
    judged = strict(cli("backtest", "h.csv", "-l", "99", "-t", "berkowitz_tail", "--json").out)
    direct = rc.backtest(pipeline.forecast(returns), ["berkowitz_tail"])
    assert judged["results"] == direct.to_dict()["results"]


def test_a_rejection_changes_the_exit_status_only_on_request(cli, desk):
    run = cli("backtest", desk, "--level", "99")
    assert run.code == 0
    assert "The 99% forecasts are rejected" in run.out
    assert "sign was flipped" in run.err
    assert max(map(len, run.out.splitlines())) <= 80
    assert cli("backtest", desk, "--level", "99", "--fail-on-reject").code == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["forecast", "--window", "5000"], "prices.csv: Too few rows"),
        (["forecast", "--level", "0.01"], "use 0.99"),
        (["forecast", "--level", "1%"], "use 0.99"),
        (["forecast", "-m", "garhc"], 'Did you mean "garch"'),
        (["compare", "-m", "garch(dits=t)"], 'Did you mean "dist"'),
        (["compare", "-m", "garch(dist=cauchy)"], "use normal or t"),
        (["compare", "--returns"], "look like prices"),
        (["compare", "--report", "prices.csv"], "input"),
        (["compare", "--report", "nowhere/report.html"], "folder"),
        (["compare", "--plugin", "absent.py"], "no such Python file"),
        (["backtest", "--level", "99"], "-column"),
    ],
)
def test_bad_input_exits_2_with_cause_and_remedy(cli, prices, arguments, message):
    before = prices.read_bytes()
    run = cli(arguments[0], prices.name, *arguments[1:])
    assert (run.code, run.out) == (2, "")
    assert message in run.err
    assert prices.read_bytes() == before


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([5.0] * 1200, "constant"),
        ([5.0, 6.0] * 600 + [0.0], "positive"),
        ([5.0, "inf"] * 600, "inf"),
    ],
)
def test_unusable_prices_exit_2(cli, values, message):
    pd.Series(values, pd.bdate_range("2010-01-01", periods=len(values), name="Date")).rename(
        "Close"
    ).to_csv("bad.csv")
    run = cli("forecast", "bad.csv")
    assert run.code == 2
    assert message in run.err


def test_a_plugin_file_adds_a_model_a_command_and_a_section(cli, prices):
    Path("desk_plugin.py").write_text(PLUGIN)
    plugin = ("--plugin", "desk_plugin.py")
    run = cli(*plugin, "compare", prices, "-m", "desk_model", "-m", "ewma", "--report", "r.html")
    assert "desk_model" in run.out
    assert "Checked by &lt;the desk&gt;" in Path("r.html").read_text()
    assert cli(*plugin, "hello").out == "hello from a plugin\n"
    assert "They grow." in cli(*plugin, "squares", "--report", "s.html").out
    assert "They grow." in Path("s.html").read_text()
    assert strict(cli(*plugin, "squares", "--upto", 3, "--json").out)["results"][3] == {"square": 9}
    assert "The desk's own model." in cli(*plugin, "plugins", "list", "models").out


def test_plugins_list_shows_a_broken_method_with_its_cause(cli):
    from riskcore.registry.entry import Entry, Origin, Precedence
    from riskcore.registry.kinds import catalogue

    origin = Origin(Precedence.INSTALLED, "acme", "1.0")
    catalogue.add(Entry("backtests", "gap", "acme", origin, lambda: __import__("absent")))
    rows = {row["name"]: row for row in strict(cli("plugins", "list", "--json").out)["results"]}
    assert "No module named 'absent'" in rows["gap"]["error"]
    assert rows["kupiec"]["error"] is None
    assert "BROKEN" in cli("plugins", "list").out


def test_plugins_show_gives_formula_and_parameters(cli):
    out = cli("plugins", "show", "pot").out
    assert "tail=0.1: a number, above 0 and at most 0.5" in out
    assert "Małecka (2016)" in out
    assert "Needs" not in out + cli("plugins", "show", "caviar").out
    assert "Needs: hits" in cli("plugins", "show", "kupiec").out


def test_control_codes_and_markup_in_a_name_stay_text(cli, desk):
    path = desk.rename(desk.with_name("[red]\x1b[2J.csv"))
    assert "[red]\\x1b[2J.csv" in cli("backtest", path, "-l", "99").out


def test_help_loads_no_numerical_library():
    command = [sys.executable, "-X", "importtime", "-m", "riskcore", "--help"]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.split("|")[-1].strip() for line in run.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "pandas", "numba", "arch", "matplotlib", "scipy"}


@pytest.mark.parametrize(
    ("arguments", "hits"),
    [
        ("desk_pnl_var.csv -l 99", 7),
        ("sp500_var_es_forecasts.csv -l 97.5 --returns-column r --var-column q --es-column e", 155),
    ],
)
def test_real_forecast_files_have_their_known_hits(cli, market_data, arguments, hits):
    name, *flags = arguments.split()
    document = strict(cli("backtest", market_data / name, *flags, "--json", "--n-sims", 99).out)
    assert document["verdict"][0]["hits"] == hits


@pytest.mark.slow
def test_all_default_models_get_through_1929_and_1987(cli, market_data):
    document = strict(cli("compare", market_data / "sp500_yahoo.csv", "--json").out)
    assert [row["days"] for row in document["results"]] == [22_044] * 13
    assert all(row["fz0_loss"] is not None for row in document["results"])
    assert not [notice for notice in document["notices"] if "failed" in notice]


def test_start_and_end_choose_the_returns_and_exog_reaches_the_estimator(cli, prices):
    returns = rc.to_returns(rc.read_prices(prices))
    vix = (1600 * returns.ewm(span=20).std()).dropna().rename("VIX")
    vix.to_csv("vix.csv")
    flags = ["-m", "varlinex(method=vix)", "--exog", "vix.csv", "--window", 500, "-l", 99, "--json"]
    run = cli("forecast", prices, *flags, "--start", "2014-06-02", "--end", "2017-12-29")
    pipeline = rc.Pipeline("varlinex(method=vix)", window=500)
    expected = pipeline.predict(returns["2014-06-02":"2017-12-29"], exog=vix)
    (row,) = strict(run.out)["results"]
    assert (row["as_of"], row["var"]) == ("2017-12-29", pytest.approx(expected.var[0.99]))
    assert "such as 2018-12-31" in cli("forecast", prices, "--end", "31/12/2017").err
