"""``plot()`` on every result."""

import inspect
import io
import os
import pickle
import pkgutil
import re
import subprocess
import sys
from importlib import import_module

import attrs
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import riskcore as rc
from riskcore.results import Result
from riskcore_cli import output

DAYS = pd.bdate_range("2016-01-01", periods=400)
SHOCKS = np.random.default_rng(0).standard_t(6, (400, 3)) / 100
RETURNS = pd.DataFrame(SHOCKS + SHOCKS[:, :1], DAYS, ["a", "b $^$", "c"])
PRICES = 100 * np.exp(RETURNS.cumsum())
PIPELINE = rc.Pipeline(window=100)


@pytest.fixture(scope="module")
def forecasts():
    return PIPELINE.forecast(RETURNS.a, [0.975, 0.99])


def marks(figure):
    panels = figure.axes
    return sum(len(a.lines) + len(a.patches) + len(a.collections) + len(a.images) for a in panels)


def test_the_figure_holds_the_figures_of_the_result(forecasts):
    lines = {line.get_label(): line for line in forecasts.plot(0.99).axes[0].lines}
    np.testing.assert_array_equal(lines["−VaR"].get_ydata(), -forecasts.var[0.99])
    assert len(lines["Hit"].get_ydata()) == forecasts.hits[0.99].sum()
    prediction = forecasts.prediction
    drawn = sorted(line.get_xdata()[0] for line in prediction.plot().axes[0].lines)
    assert drawn == sorted(-loss for loss in (*prediction.var.values(), *prediction.es.values()))


def test_a_prediction_without_a_distribution_is_drawn_as_its_var():
    @attrs.frozen
    class Fixed(rc.Forecaster):
        name = "fixed"

        def predict(self, window):
            return {0.975: 0.02, 0.99: 0.03}

    figure = rc.Pipeline(Fixed(), window=100).predict(RETURNS.a, [0.975, 0.99]).plot()
    assert [bar.get_width() for bar in figure.axes[0].patches] == [0.02, 0.03]


def test_a_title_that_no_chart_has_is_refused_with_those_that_exist(forecasts):
    with pytest.raises(rc.InputError, match=r'"Forecasts at 97\.5%", "Forecasts at 99%"'):
        forecasts.plot("9%")


@pytest.mark.parametrize("ending", ["png", "svg", "pdf"])
def test_a_figure_is_saved_with_a_name_that_looks_like_mathematics(ending):
    table = pd.DataFrame({"desk": ["a $^$", "b\x00"], "days": 250, "loss": [1.0, 2.0]})
    figure, file = pickle.loads(pickle.dumps(rc.Summary("Worst", table).plot())), io.BytesIO()
    figure.savefig(file, format=ending)
    assert file.tell() > 1000
    assert [bar.get_width() for bar in figure.axes[0].patches] == [1.0, 2.0]


def test_a_dated_table_is_drawn_over_time_and_one_of_text_is_refused():
    figure = rc.Summary("Returns", RETURNS[["c"]].iloc[::-1]).plot()
    np.testing.assert_array_equal(figure.axes[0].lines[0].get_ydata(), RETURNS.c)
    with pytest.raises(rc.InputError, match="no numbers"):
        rc.Summary("Names", pd.DataFrame({"desk": ["a"]})).plot()


@pytest.mark.slow
def test_each_model_of_a_comparison_has_a_figure_of_its_own():
    comparison = rc.compare(RETURNS.a, ["constant", "historical"], window=100, tests=[])
    figures = {name: comparison.plot(name) for name in comparison.forecasts}
    for name, figure in figures.items():
        (line,) = [line for line in figure.axes[0].lines if line.get_label() == "−VaR"]
        np.testing.assert_array_equal(line.get_ydata(), -comparison.forecasts[name].var[0.99])
        assert name in figure.texts[-1].get_text()


@pytest.mark.slow
@pytest.mark.size
@pytest.mark.parametrize("before", ["", "%matplotlib inline\nimport matplotlib.pyplot"])
def test_a_notebook_shows_the_figure_once(before, tmp_path):
    script = f"""
from IPython.core.interactiveshell import InteractiveShell
shell = InteractiveShell.instance()
shell.enable_gui = lambda gui=None: None
shell.display_formatter.active_types = shell.display_formatter.format_types
shown = []
shell.display_pub.publish = lambda data, *more, **named: shown.append(data)
shell.displayhook.write_format_data = lambda data, more=None: shown.append(data)
setup = "import riskcore as rc; forecasts = rc.Forecasts([1, -2.5, 0.5], {{0.99: 2.0}})"
for cell in ({before!r}, setup, "kept = forecasts.plot()", "forecasts.plot()", "pass"):
    shell.run_cell(cell).raise_error()
    print("IMAGES", sum("image/png" in data for data in shown))
"""
    environment = {**os.environ, "IPYTHONDIR": str(tmp_path)}
    run = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, env=environment, check=False
    )
    assert re.findall(r"IMAGES (\d)", run.stdout) == list("00011"), run.stdout + run.stderr


ROLLING = "--window 250 --level 95"
COMMANDS = [
    "backtest desk.csv --n-sims 99",
    "backtest desks.csv --by Desk --n-sims 99",
    f"compare one.csv -m ewma -m historical -m constant {ROLLING} --n-sims 99",
    f"compare two.csv --all-columns -m ewma -m historical {ROLLING} --n-sims 99",
    "copula two.csv -f normal --n-boot 0",
    "copula-study --null normal -n 50 --replications 20 --n-boot 19",
    "describe one.csv",
    "forecast one.csv -m ewma --window 250",
    f"forecast two.csv --all-columns -m ewma {ROLLING}",
    "monitor desks.csv --by Desk --state state.json",
    f"portfolio two.csv -m ewma --copula normal {ROLLING} --n-paths 1000 --report page.html",
    "rules two.csv -r ema_band -r kst --n-boot 99 --split 2020-10-01",
    "study -t kupiec -n 250 -n 500 --replications 100",
]


def from_python():
    pair, rules = (
        RETURNS.iloc[:, :2],
        rc.evaluate_rules(PRICES.a, ["ema_band", "kst"], split=DAYS[250]),
    )
    portfolio = rc.Portfolio("ewma", "normal", window=350, refit=50).forecast(pair, n_paths=2000)
    return [
        rc.Pipeline("ewma", window=100).forecast(RETURNS.a),
        portfolio,
        portfolio.prediction,
        portfolio.prediction.stress({"a": -0.05}),
        rc.stress_period(RETURNS.a),
        rc.read_scenarios(
            RETURNS.reset_index(drop=True).rename_axis("scenario").reset_index()
        ).risk(),
        portfolio.prediction.stress({"a": -0.05}),
        rc.fit_copula(pair, "normal"),
        rc.copula_gof(pair, "normal", n_boot=19),
        rc.select_copula(pair, ["normal", "frank"], n_boot=0),
        rc.dependence_measures(pair),
        rules,
        rc.regimes(rules),
        rc.snoop(RETURNS, 0, n_boot=99),
        rc.Summary("Moments", RETURNS.agg(["mean", "std", "skew"]).T),
    ]


def bundled_results():
    """Import every module, and list the classes of results that have a view."""
    for package in pkgutil.iter_modules():
        if package.name.startswith("riskcore") and package.ispkg:
            path = import_module(package.name).__path__
            for module in pkgutil.walk_packages(path, f"{package.name}."):
                if not module.name.endswith("__main__"):
                    import_module(module.name)
    classes = [Result]
    for each in classes:
        classes += [sub for sub in each.__subclasses__() if sub.__module__.startswith("riskcore")]
    viewed = (c for c in classes if hasattr(c, "_view_name") or c._view is not Result._view)
    return {each.__qualname__ for each in viewed if not inspect.isabstract(each)}


@pytest.mark.slow
def test_every_result_has_a_figure(cli, synthetic, monkeypatch):
    results = from_python()

    def keep(result, *_, page=None, **__):
        results.extend([result] if page is None else [result, page])

    monkeypatch.setattr(output, "deliver", keep)
    synthetic.prices("one.csv", ["Close"])
    synthetic.prices("two.csv", ["A", "B"])
    synthetic.desks("desk.csv", "A")
    synthetic.desks("desks.csv", "AB")
    for command in COMMANDS:
        done = cli(*command.split())
        assert done.code in (0, 1), done.err  # 1 is an alert of monitor
    for result in (*results, PIPELINE.forecast_many(RETURNS)):
        figure = result.plot()
        assert isinstance(figure, Figure)
        assert marks(figure), type(result)
        figure.savefig(f"{type(result).__name__}.png")
    covered = {each.__qualname__ for result in results for each in type(result).__mro__}
    # Only the command `verify` makes a Verification, and it holds no numbers.
    lacking = sorted(bundled_results() - covered - {"Verification"})
    assert not lacking, "Add an example of these."
