import json
import textwrap
from pathlib import Path

import numpy as np
import pytest

import riskcore as rc

SOUND = '''
import numpy as np
import riskcore as rc

print("loading")


class Base(rc.Process):
    pass


@rc.processes.register
class Registered(Base):
    """Normal returns."""

    name = "registered"

    def simulate_batch(self, size, days, p, rng):
        print("simulating")
        return rc.Simulation(rng.normal(size=(size, days)))


class Unregistered(Base):
    def simulate_batch(self, size, days, p, rng):
        return rc.Simulation(rng.logistic(size=(size, days)))


@rc.rules.register
def always_long(prices):
    """Hold the asset."""
    return np.ones(len(prices))
'''
BROKEN = """
import riskcore as rc


class Broken(rc.ReturnModel):
    def filter(self, returns):
        return returns.stdev()
"""


def test_a_file_gives_what_it_registers_and_the_classes_that_it_does_not(cli):
    Path("desk.py").write_text(SOUND)
    run = cli("plugins", "check", "desk.py", "--json")
    rows = json.loads(run.out)["results"]
    assert run.code == 0
    assert {(row["method"], row["kind"]) for row in rows} == {
        ("desk.registered", "processes"),
        ("desk.Unregistered", "processes"),
        ("desk.always_long", "rules"),
    }
    assert {row["status"] for row in rows} == {"pass", "remark"}
    assert list(rows[0]) == ["method", "kind", "check", "status", "problem", "example", "remedy"]


def test_a_failure_names_the_line_fits_the_screen_and_can_be_pasted(cli):
    Path("desk.py").write_text(BROKEN)
    run = cli("plugins", "check", "desk.py")
    assert (run.code, run.err) == (1, "")
    assert "FAIL  runs_on_ordinary_input" in run.out
    assert "desk.py, line 7." in " ".join(run.out.split())
    assert all(len(line) <= 80 for line in run.out.splitlines() if "desk.py" not in line)
    names = {"np": np, "rc": rc}
    exec(textwrap.dedent(run.out.split("Example:\n")[1].split("      Fix:")[0]), names)
    assert len(names["returns"]) == 10


@pytest.mark.slow
@pytest.mark.size
@pytest.mark.parametrize(
    ("word", "heading"),
    [
        ("markov", "markov (processes)"),
        ("riskcore_processes.normal", "riskcore_processes.normal (processes)"),
        ("student(nu=6)", "student(nu=6) (copulas)"),
        ("ewma+historical", "ewma+historical (pipeline)"),
    ],
)
def test_a_name_a_spec_or_a_pipeline_is_checked(cli, word, heading):
    run = cli("plugins", "check", word)
    assert (run.code, run.out.splitlines()[0]) == (0, heading)
    assert "pass  keeps_no_state" in run.out


def test_a_package_or_a_distribution_stands_for_all_its_methods():
    from riskcore_cli.plugins.targets import methods_of

    package = {target.label for target in methods_of("riskcore_processes")}
    assert package == {f"riskcore_processes.{name}" for name in rc.processes}
    assert package | {"riskcore_backtests.kupiec"} < {t.label for t in methods_of("riskcore")}


@pytest.mark.parametrize(
    ("word", "text", "words"),
    [
        ("kupiek", None, 'Did you mean "kupiec"'),
        ("dq(lags=-1)", None, "lags=-1"),
        ("acme-risk", None, "No installed distribution"),
        (".", None, "is a folder"),
        ("absent.py", None, "no such Python file"),
        ("desk.py", "import not_installed", "failed to load"),
        ("desk.py", "x = 1", "defines no method"),
        ("desk.py", "import riskcore as rc\nclass A(rc.ReturnModel): pass", "neither filter nor"),
    ],
)
def test_bad_usage_and_a_plugin_that_cannot_load_exit_with_2(cli, word, text, words):
    if text:
        Path(word).write_text(text)
    run = cli("plugins", "check", word)
    assert (run.code, run.out) == (2, "")
    assert words in " ".join(run.err.split())
