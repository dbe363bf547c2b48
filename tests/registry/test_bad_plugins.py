"""Every fault in every kind of plugin: installed with real metadata, used by real commands."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import riskcore as rc
from riskcore.report.added import added_sections

# For each kind, a class that passes its answer through ``spoil``.
CLASSES = {
    "models": """(rc.ReturnModel):
    def filter(self, returns):
        return np.zeros(len(returns) + 1), spoil(np.full(len(returns) + 1, returns.std()))""",
    "estimators": """(rc.QuantileEstimator):
    def fit(self, residuals, context): return Law()
class Law(rc.Distribution):
    def quantile(self, p): return spoil(rc.Normal().quantile(p))
    def tail_mean(self, p): return rc.Normal().tail_mean(p)
    def cdf(self, x): return rc.Normal().cdf(x)""",
    "forecasters": """(rc.Forecaster):
    def predict(self, window):
        return {a: spoil(np.array([2, 3]) * window.returns.std()) for a in window.levels}""",
    "backtests": """(rc.Backtest):
    question = "coverage"
    def statistic(self, sample): return spoil(sample.hits.sum())""",
    "processes": """(rc.Process):
    def simulate_batch(self, size, days, p, rng):
        return rc.Simulation(spoil(rng.normal(size=(size, days))))""",
    "copulas": """(rc.Copula):
    def cdf(self, u, v): return spoil(u * v)
    def log_density(self, u, v): return spoil(0 * u * v)
    def h(self, u, v): return spoil(v + 0 * u)""",
    "joint_models": """(rc.JointModel):
    def fit(self, points): return self
    def simulate(self, n, rng): return spoil(rng.random((n, 2)))""",
    "copula_tests": """(rc.CopulaTest):
    def statistic(self, sample, fitted):
        return spoil(np.abs(sample.empirical - fitted.cdf_at(sample.points)).sum())""",
    "rules": """(rc.TradingRule):
    def positions(self, prices): return spoil(1.0 * (prices > prices[0]))""",
    "snooping_tests": """(rc.SnoopingTest):
    def statistics(self, sample): return spoil(sample.means)
    def draws(self, sample): return sample.resampled - sample.means""",
}
# For each fault: a line at the top of the module, what ``spoil`` returns, and words to expect.
ON_IMPORT = {
    "import_error": ("import no_such_library", "x", "no_such_library"),
    "syntax_error": ("def (", "x", "SyntaxError"),
    "exits": ("raise SystemExit(0)", "x", "SystemExit"),
    "too_new": ("rc.require_interface(2)", "x", "needs version 2 of the plugin interface"),
    "wrong_base": ("Target = dict", "x", "is not a subclass"),
    "no_class": ("Target = 3", "x", "is not a subclass"),
}
ON_USE = {
    "raises": ("", "[][0]", "IndexError"),
    "quits": ("", "sys.exit(0)", "SystemExit"),
    "wrong_shape": ("", "np.array([x, x])", ""),
    "nan": ("", "x * np.nan", ""),
}
FAULTS = ON_IMPORT | ON_USE
# Every fault on import takes one path through a command, so one of them stands for all by default.
QUICK = ("import_error", "raises", "wrong_shape", "nan")
SOUND = {"prints": ("rc.require_interface(1); print('loading')", "x", ""), "tied": ("", "x", "")}


def cases(faults, quick=QUICK):
    return [f if f in quick else pytest.param(f, marks=pytest.mark.slow) for f in faults]


ROLL = "a.csv --window 250 --refit 50 -l 95"
STUDY = "study --replications 20 --n-sims 99 -n 100 -l 95"
COPULA = "copula a.csv b.csv --n-boot 19"
PORTFOLIO = "portfolio a.csv b.csv --window 250 --n-paths 1000 -l 95"
RULES = "rules a.csv --n-boot 99 -r kst"
COMPARE = f"compare {ROLL} -t kupiec -m historical"
# The kind, a command with sound methods only, and the flag that adds the plugin to them.
BESIDE_OTHERS = [
    ("models", COMPARE, "-m"),
    ("estimators", COMPARE, "-m"),
    ("forecasters", COMPARE, "-m"),
    ("backtests", "backtest desk.csv -l 95 --n-sims 99 -t kupiec", "-t"),
    ("backtests", f"{STUDY} -t kupiec", "-t"),
    ("processes", f"{STUDY} -t kupiec -p bernoulli", "-p"),
    ("copulas", f"{COPULA} --no-filter -f frank", "-f"),
    ("rules", RULES, "-r"),
]
ALONE = [
    ("models", "forecast a.csv --window 250 -m"),
    ("models", f"{COPULA} -f frank -m"),
    ("models", f"{PORTFOLIO} --copula frank -m"),
    ("estimators", "forecast a.csv --window 250 -m"),
    ("estimators", f"{PORTFOLIO} --copula frank -m"),
    ("copulas", f"{PORTFOLIO} -m ewma --copula"),
    ("copulas", "copula-study --replications 5 --n-boot 19 -n 50 --null"),
    ("joint_models", f"{PORTFOLIO} -m ewma --copula"),
    ("copula_tests", f"{COPULA} --no-filter -f frank --by p_value -t"),
    ("copula_tests", "copula-study --replications 5 --n-boot 19 -n 50 --null frank -t"),
    ("snooping_tests", f"{RULES} -t"),
]
HOOKS = {
    "raises": "1 / 0",
    "refuses": "(_ for _ in ()).throw(rc.InputError('no'))",
    "exits": "sys.exit(0)",
    "number": "3",
    "text": "'nonsense'",
    "ragged": "[3]",
}


@pytest.fixture(scope="module")
def texts(sp500):
    returns = sp500[-300:].rename_axis("Date")
    tables = {
        name: (100 * np.exp(series.cumsum())).rename("Close")
        for name, series in {"a": returns, "b": returns + np.roll(returns, 7)}.items()
    }
    tables["desk"] = pd.DataFrame({"PnL": returns, "VaR": 0.015})
    return {f"{name}.csv": table.to_csv(lineterminator="\n") for name, table in tables.items()}


@pytest.fixture(autouse=True)
def files(cli, texts):
    for name, text in texts.items():
        Path(name).write_text(text)


@pytest.fixture
def install_method(install):
    def add(kind, fault, module="acme"):
        top, answer, words = (FAULTS | SOUND)[fault]
        source = f"{top}\ndef spoil(x): return {answer}\nclass Own{CLASSES[kind]}\nOwn.name = 'own'"
        target = "Target" if "Target" in top else "Own"
        install(module, source, f"[riskcore.{kind}]\nown = {module}:{target}")
        return words

    return add


@pytest.fixture
def install_hook(install):
    def add(signature, answer, more=""):
        source = f"{more}\n@rc.hookimpl\ndef {signature}: return {answer}"
        install("acme", source, "[riskcore]\nhooks = acme")

    return add


@pytest.fixture(scope="module")
def sound_rows():
    """The results of each command without the plugin, once it has run."""
    return {}


def rows_of(run):
    rows = json.loads(run.out)["results"]
    failed_test = any("test" in row and row.get("status") == "error" for row in rows)
    assert run.code == (2 if failed_test else 0), run.err
    return rows


@pytest.mark.slow
@pytest.mark.size
@pytest.mark.parametrize("fault", cases(FAULTS))
@pytest.mark.parametrize(("kind", "command", "flag"), BESIDE_OTHERS)
def test_a_faulty_method_is_named_and_the_others_get_the_same_numbers(
    cli, install_method, sound_rows, kind, command, flag, fault
):
    words = install_method(kind, fault)
    if command not in sound_rows:
        sound_rows[command] = rows_of(cli(*command.split(), "--json"))
    run = cli(*command.split(), flag, "own", "--json")
    rows = rows_of(run)
    assert "acme-dist 1.2" in run.out
    assert words in run.out
    own = [row for row in rows if any(str(v).partition("(")[0] == "own" for v in row.values())]
    assert [row for row in rows if row not in own] == sound_rows[command]
    for row in own:
        assert row.get("status") in ("error", "undefined") or row["undefined"] in (None, 1)
        assert row.get("p_value") is row.get("aic") is None


@pytest.mark.parametrize("fault", cases(FAULTS, ["raises"]))
@pytest.mark.parametrize(("kind", "command", "flag"), BESIDE_OTHERS)
def test_a_faulty_method_is_named_on_the_terminal(cli, install_method, kind, command, flag, fault):
    install_method(kind, fault)
    run = cli(*command.split(), flag, "own")
    assert "acme-dist 1.2" in " ".join((run.out + run.err).split())


@pytest.mark.slow
@pytest.mark.size
@pytest.mark.parametrize("fault", cases(FAULTS))
@pytest.mark.parametrize(("kind", "command"), ALONE)
def test_a_run_that_rests_on_a_faulty_method_names_it_and_gives_no_number(
    cli, install_method, kind, command, fault
):
    words = install_method(kind, fault)
    run = cli(*command.split(), "own", "--json")
    assert (run.code, run.out) == (2, "")
    assert "acme-dist 1.2" in run.err
    assert words in run.err


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "command"), [*ALONE, *((k, f"{c} {flag}") for k, c, flag in BESIDE_OTHERS)]
)
def test_a_tie_names_both_and_printing_on_import_does_not_spoil_the_json(
    cli, install_method, kind, command
):
    install_method(kind, "prints")
    install_method(kind, "tied", "rival")
    tie = cli(*command.split(), "own")
    assert tie.code == 2
    assert "acme.own (acme-dist 1.2) or rival.own (rival-dist 1.2)" in tie.err
    run = cli(*command.split(), "acme.own", "--json")
    assert rows_of(run)
    assert "loading" in run.err
    assert "acme-dist 1.2" not in run.err


@pytest.mark.parametrize("fault", cases(ON_IMPORT))
@pytest.mark.parametrize("kind", cases(CLASSES, ["estimators", "rules"]))
def test_help_list_and_show_explain_a_method_that_cannot_load(cli, install_method, kind, fault):
    words = install_method(kind, fault)
    assert "backtest" in cli("--help").out
    rows = rows_of(cli("plugins", "list", kind, "--json"))
    (broken,) = (row for row in rows if row["error"])
    assert (broken["name"], broken["distribution"]) == ("own", "acme-dist")
    assert words in broken["error"]
    shown = " ".join(cli("plugins", "show", "own").out.split())
    assert "acme-dist 1.2" in shown
    assert words in shown


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["import_error", "raises"])
def test_all_tests_run_beside_a_faulty_one(cli, install_method, fault):
    install_method("backtests", fault)
    rows = rows_of(cli("backtest", "desk.csv", "-l", 95, "--n-sims", 19, "-t", "all", "--json"))
    (failed,) = (row for row in rows if row["status"] == "error")
    assert "acme-dist 1.2" in failed["note"]
    assert len(rows) > 40


def test_the_list_marks_ties_hidden_methods_and_hooks_within_80_columns(cli, install):
    source = f"def spoil(x): return x\nclass Own{CLASSES['rules']}\n"
    hook = "@rc.hookimpl\ndef riskcore_commands(): return {'greet': lambda: None}"
    points = "[riskcore.rules]\nown = {0}:Own\n"
    install("acme", source + hook, points.format("acme") + "kst = acme:Own\n[riskcore]\nh = acme")
    install("rival", source, points.format("rival"))
    out = cli("plugins", "list", "rules").out + cli("plugins", "list", "hooks").out
    assert max(map(len, out.splitlines())) <= 80
    text = " ".join(out.split())
    assert "acme.own acme-dist 1.2 TIED with rival.own" in text
    assert f"riskcore_rules.kst riskcore {rc.__version__} HIDDEN by acme.kst" in text
    assert "acme acme-dist 1.2 commands: greet" in text
    assert "interface is at version 1" in text


def test_show_gives_a_subclass_the_formula_of_its_parent_and_its_own_file(cli, install):
    source = "class Own(rc.estimators['pot']): name = 'own'"
    install("acme", source, "[riskcore.estimators]\nown = acme:Own")
    out = cli("plugins", "show", "own").out
    for part in ("Derived from PeaksOverThreshold", "Małecka (2016)", "tail=0.1", "acme.py"):
        assert part in out


def test_a_function_can_be_the_target_of_an_entry_point(cli, install):
    source = "@rc.backtests.register(question='coverage')\ndef own(sample, k=1): return k"
    install("acme", source, "[riskcore.backtests]\nown = acme:own")
    run = cli("backtest", "desk.csv", "-l", 95, "--n-sims", 19, "-t", "own(k=3)", "--json")
    assert [(row["test"], row["statistic"]) for row in rows_of(run)] == [("own(k=3)", 3)]
    (row,) = rows_of(cli("plugins", "show", "own", "--json"))
    assert (row["name"], row["distribution"]) == ("own", "acme-dist")


@pytest.mark.parametrize("answer", [*HOOKS.values(), "{'go': 3}", "{'demo': lambda: None}"])
def test_a_faulty_hook_for_commands_is_named_beside_the_help(cli, install_hook, answer):
    install_hook("riskcore_commands()", answer)
    run = cli("--help")
    assert (run.code, "reproduce" in run.out) == (0, True)
    assert "acme (acme-dist 1.2)" in run.err


@pytest.mark.parametrize("command", ["go(): 1 / 0", "go() -> 'rc.Summary': return 3"])
def test_a_command_that_fails_is_named(cli, install_hook, command):
    install_hook("riskcore_commands()", "{'go': go}", f"def {command}")
    run = cli("go")
    assert run.code == 2
    assert "acme (acme-dist 1.2)" in run.err


@pytest.mark.parametrize("fault", [fault for fault in HOOKS if fault != "refuses"])
def test_a_faulty_reader_is_named_and_the_file_is_still_read(cli, install_hook, fault):
    command = ("backtest", "desk.csv", "-l", 95, "--n-sims", 19, "-t", "kupiec", "--json")
    expected = rows_of(cli(*command))
    install_hook("riskcore_read(path)", HOOKS[fault])
    run = cli(*command)
    assert rows_of(run) == expected
    assert "acme (acme-dist 1.2)" in run.err


@pytest.mark.parametrize("answer", [*HOOKS.values(), "[('Title', None)]"])
def test_a_faulty_hook_for_sections_is_named_and_gives_none(install_hook, answer):
    install_hook("riskcore_report_sections(result)", answer)
    sections, (failure,) = added_sections(rc.Summary("Title", pd.DataFrame()))
    assert (sections, "acme (acme-dist 1.2)" in failure) == ([], True)


@pytest.mark.parametrize("answer", ["1 / 0", "[('Title', figure)]"])
def test_a_faulty_section_is_named_in_a_report_that_is_still_written(cli, install_hook, answer):
    undrawable = "import matplotlib.figure as f\nfigure = f.Figure()\nfigure.suptitle('$x^^$')"
    install_hook("riskcore_report_sections(result)", answer, undrawable)
    run = cli(*STUDY.split(), "-t", "kupiec", "--report", "page.html")
    assert run.code == 0
    assert "acme (acme-dist 1.2)" in run.err
    assert "acme (acme-dist 1.2)" in Path("page.html").read_text()


def test_a_package_of_hooks_that_needs_a_later_interface_is_explained(cli, install_hook):
    install_hook("riskcore_commands()", "{}", "rc.require_interface(7)")
    err = cli("plugins", "list", "hooks").err
    for part in ("acme-dist 1.2", "needs version 7", "has version 1", "Upgrade riskcore"):
        assert part in err
