"""Names from users' files stay text in the terminal, in pages, in charts and in reprs."""

import base64
import html
import json
import re
import unicodedata
import warnings
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest

import riskcore as rc

# Several traps share a name, since each name costs a fit. No name is too long for a chart.
NAMES = {
    "_hidden $x^{$ <script>": "_hidden $x^{$ <script>",
    "=1+1 [bold]:smile: 日本": "=1+1 [bold]:smile: 日本",
    "@SUM \x1b[31m\u202e\x9b\x07": r"@SUM \x1b[31m\u202e\x9b\x07",
}
LED = ["+1", "-1", "\t=2", "\r=3"]
FIRST, SECOND, THIRD = NAMES
FILE = "<script>$x^{$[bold]\x1b[31m\u202e日.csv"
ROLLING = ["--window", 250, "--level", 95]


def assert_inert(text):
    assert {c for c in text if unicodedata.category(c) in ("Cc", "Cf")} <= {"\n"}


def shown_in(page):
    """Return a page's text and its charts' text, having checked that neither is markup."""
    assert "<script" not in page
    assert_inert(page)
    pictures = re.findall(r"base64,([^\"]+)", page)
    charts = [ElementTree.fromstring(base64.b64decode(picture)) for picture in pictures]
    drawn = "\n".join(text.text or "" for chart in charts for text in chart.findall(".//{*}text"))
    assert_inert(drawn)
    return html.unescape(page), drawn


@pytest.fixture
def run(cli, monkeypatch):
    def checked(*arguments):
        monkeypatch.setenv("COLUMNS", "300")
        with warnings.catch_warnings():
            warnings.simplefilter("error", UserWarning)
            done = cli(*arguments, "--report", "report.html")
        assert done.code == 0, done.err
        assert_inert(done.out + done.err)
        return done.out + done.err, *shown_in(Path("report.html").read_text("utf-8"))

    return checked


@pytest.mark.slow
@pytest.mark.size
@pytest.mark.parametrize(
    ("command", "printed"),
    [
        (["describe"], FIRST + SECOND),
        (["forecast", "-m", "ewma", *ROLLING, "--out", "\x1b=out.csv"], r"\x1b=out.csv"),
        (["compare", "-m", "ewma", *ROLLING, "--n-sims", 99], FIRST + SECOND),
    ],
    ids=["describe", "forecast", "compare"],
)
def test_commands_on_one_series(run, synthetic, command, printed):
    name = "".join(NAMES)
    terminal, page, _ = run(command[0], synthetic.prices(FILE, [name]), *command[1:])
    assert printed in terminal
    assert r"<script>$x^{$[bold]\x1b[31m\u202e日.csv" in page


@pytest.mark.slow
@pytest.mark.size
@pytest.mark.parametrize(
    "command",
    [
        ["copula", "-f", "normal", "--n-boot", 0],
        ["portfolio", "-m", "ewma", "--copula", "normal", *ROLLING, "--n-paths", 1000],
        ["rules", "-r", "ema_band", "--n-boot", 99, "--regimes", "--group", f"{THIRD}={FIRST}"],
    ],
    ids=lambda command: command[0],
)
def test_commands_on_several_assets(run, synthetic, command):
    for text in run(command[0], synthetic.prices(FILE, list(NAMES)), *command[1:]):
        assert all(shown in text for shown in NAMES.values())


@pytest.mark.slow
@pytest.mark.size
def test_the_charts_of_a_pair_show_its_names_however_long(run, synthetic):
    file = synthetic.prices(f"{THIRD}.csv", ["Close"])
    long = synthetic.prices(f"{FIRST}{'long' * 50}.csv", ["Close"], 1)
    _, _, drawn = run("copula", file, long, "-f", "normal", "--n-boot", 19)
    assert NAMES[THIRD] in drawn
    assert f"{FIRST[:20]}…" in drawn


def test_backtest_of_desks(run, cli, synthetic, monkeypatch):
    monkeypatch.setattr("riskcore_validation.book.view._CHARTED", 1)  # Charts show no desk's name.
    file = synthetic.desks(FILE, [*NAMES, *LED], (THIRD, "PnL", "VaR 99%", "ES 99%"))
    command = ["backtest", file, "--by", THIRD, "--n-sims", 99, "--test", "kupiec"]
    terminal, page, _ = run(*command)
    for shown in (*NAMES.values(), "+1", "-1", "=2", "=3"):
        assert shown in terminal
        assert shown in page
    printed = cli(*command, "--json").out
    assert_inert(printed)
    assert {row["series"] for row in json.loads(printed)["results"]} >= set(NAMES)


def test_backtest_of_named_columns_and_of_a_sheet(run, synthetic):
    frame = pd.read_csv(synthetic.desks("a.csv", ["a"]))
    frame = frame.rename(columns={"PnL": FIRST, "VaR 99%": SECOND}).assign(Desk=frame.PnL)
    sheet = "<script>$x^{$\u202e日"
    with pd.ExcelWriter("a.xlsx", engine_kwargs={"options": {"strings_to_formulas": False}}) as to:
        frame.to_excel(to, sheet_name=sheet, index=False)
        frame.to_excel(to, sheet_name="other", index=False)
    columns = ["--returns-column", FIRST, "--var-column", SECOND, "--level", 99]
    terminal, page, _ = run("backtest", "a.xlsx", "--sheet", sheet, *columns, "-t", "kupiec")
    assert SECOND in terminal
    assert FIRST in page


@pytest.mark.parametrize(
    "command", ["describe", "forecast", "compare", "backtest", "copula", "portfolio", "rules"]
)
def test_refusals(cli, command):
    Path(FILE).write_text(f"Date,{THIRD},{FIRST}\n2024-01-01,1,2\n2024-01-02,\x1b[2J,2\n", "utf-8")
    done = cli(command, FILE)
    assert (done.code, "<script>$x^{$[bold]" in done.err) == (2, True)
    assert_inert(done.out + done.err)


@pytest.mark.slow
@pytest.mark.size
def test_reprs_notebook_views_and_pages_in_python(synthetic):
    prices = pd.read_csv(synthetic.prices("p.csv", list(NAMES)), index_col=0, parse_dates=True)
    returns = rc.to_returns(prices)
    labelled = returns[THIRD].set_axis([f"{THIRD}{n:03}" for n in range(len(returns))])
    forecasts = rc.Forecasts(labelled, {0.99: 0.03}, extras={THIRD: labelled}, name=THIRD)
    forecasts = forecasts._replace(params=forecasts.extras)
    quick = {"tests": ["kupiec"], "n_sims": 99}
    results = [
        forecasts,
        rc.Pipeline("ewma", window=250).predict(labelled),
        rc.backtest(forecasts, **quick),
        rc.backtest({THIRD: forecasts, FIRST: forecasts}, **quick),
        rc.describe(labelled, "ewma"),
        rc.fit_copula(returns[[FIRST, THIRD]], "normal"),
        rc.dependence_measures(returns[[FIRST, THIRD]]),
        rc.snoop(returns, 0 * returns[FIRST], n_boot=99),
        rc.Summary(THIRD, returns.head(), [THIRD]),
    ]
    for result in results:
        assert_inert(repr(result))
        shown_in(result._repr_html_())
        shown_in(result.to_html())
    assert NAMES[THIRD] in shown_in(forecasts.to_html())[1]


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet"])
def test_the_returns_of_rules_read_back_in_each_format(cli, synthetic, suffix):
    file = synthetic.prices("p.csv", ["Close"])
    assert cli("rules", file, "-r", "ema_band", "--n-boot", 99, "--out", f"r.{suffix}").code == 0
    expected = rc.evaluate_rules(rc.read_prices(file), ["ema_band"])
    (rule,) = expected.returns
    for column, values in ((rule, expected.returns[rule]), ("benchmark", expected.benchmark)):
        assert rc.read_returns(f"r.{suffix}", column=column).to_dict() == values.to_dict()
