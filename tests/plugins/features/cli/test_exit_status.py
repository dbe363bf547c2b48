"""Status 1 is a finding. Whatever goes wrong has another."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

RISKCORE = [sys.executable, "-m", "riskcore"]
LIST = [*RISKCORE, "plugins", "list", "rules"]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no EPIPE")
@pytest.mark.parametrize("flags", [[], pytest.param(["--json"], marks=pytest.mark.slow)])
def test_a_closed_pipe_is_not_taken_for_a_rejection(flags):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*LIST, *flags], stdout=writer, stderr=subprocess.PIPE, timeout=120)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
@pytest.mark.parametrize(
    "command",
    [[*RISKCORE, "--help"], LIST, pytest.param([*LIST, "--json"], marks=pytest.mark.slow)],
)
def test_a_full_disk_is_an_error_of_one_line(command):
    with Path("/dev/full").open("w") as full:
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert done.stderr.startswith("Error: The output could not be written: No space left")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_an_error_that_cannot_be_printed_keeps_its_status():
    with Path("/dev/full").open("w") as full:
        assert subprocess.run([*RISKCORE, "--plugin"], stderr=full).returncode == 2


def test_a_library_that_fails_to_import_is_a_crash(tmp_path):
    (tmp_path / "typer.py").write_text("raise RuntimeError('half installed')")
    done = subprocess.run(LIST, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 2
    assert "RuntimeError: half installed\nError: riskcore crashed" in done.stderr


@pytest.mark.parametrize("error", [KeyError, EOFError, BaseException, SystemExit])
def test_a_fault_of_riskcore_has_status_2(monkeypatch, capsys, error):
    from riskcore_cli import main

    def fail(name):
        raise error("a bug")

    monkeypatch.setattr("riskcore.registry.lookup.entries_named", fail)
    with pytest.raises(SystemExit) as stop:
        main(["plugins", "show", "garch"])
    assert stop.value.code == 2
    assert "a bug" in capsys.readouterr().err


COMMAND = """
import sys, typer, riskcore as rc

def audit(json: bool = False) -> None:
    print("[]")
    {}

@rc.hookimpl
def riskcore_commands():
    return dict(audit=audit)
"""


@pytest.mark.parametrize(
    ("ending", "status"), [("raise typer.Exit(1)", 1), ("sys.exit(1)", 2), ("sys.exit(0)", 0)]
)
def test_an_added_command_keeps_its_findings_and_its_own_json(cli, ending, status):
    Path("audit.py").write_text(COMMAND.format(ending))
    run = cli("--plugin", "audit.py", "audit", "--json")
    assert (run.code, run.out) == (status, "[]\n")
    assert ("line 6 of audit.py" in run.err) == (status == 2)


FAULTY = """
import riskcore as rc

@rc.backtests.register(question="coverage")
def faulty(sample):
    return 1 / 0
"""
COMPARE = ["compare", "prices.csv", "-m", "ewma", "-m", "historical", "--window", "200"]


@pytest.mark.parametrize(
    "command",
    [
        ["backtest", "desk.csv"],
        ["backtest", "desks.csv", "--by", "desk", "--fail-on-reject"],
        [*COMPARE, "--column", "a"],
        [*COMPARE, "--all-columns"],
    ],
)
def test_a_backtest_that_raises_gives_status_2_after_the_output(cli, command):
    Path("faulty.py").write_text(FAULTY)
    steps = np.random.default_rng(0).normal(size=(250, 2))
    days = pd.bdate_range("2023-01-02", periods=250, name="date")
    pd.DataFrame(np.exp(0.01 * steps.cumsum(axis=0)), days, ["a", "b"]).to_csv("prices.csv")
    desk = pd.DataFrame({"pnl": steps[:, 0], "var 99": 2.4 + 0.01 * steps[:, 1]}, days)
    desk.to_csv("desk.csv")
    pd.concat({"a": desk, "b": desk}, names=["desk"]).to_csv("desks.csv")
    sound = ["--plugin", "faulty.py", *command, "--json", "-t", "kupiec"]
    run = cli(*sound, "-t", "faulty")
    document = json.loads(run.out)
    rows = document.get("backtests", document["results"])
    assert {row["test"]: row["status"] for row in rows} == {"kupiec": "pass", "faulty": "error"}
    assert run.code == 2
    assert "ZeroDivisionError" in run.err.splitlines()[-1]
    assert cli(*sound).code == 0


@pytest.mark.parametrize(
    ("words", "flag", "values"),
    [
        (["forecast", "x.csv", "-mewma", "--model=garch"], "--model", '"ewma" and "garch"'),
        (["study", "--jobs", "1", "-t", "kupiec", "--jobs", "2"], "--jobs", '"1" and "2"'),
        (["reproduce", "--seed", "1", "--seed", "2"], "--seed", '"1" and "2"'),
        (["--limit", "rows=9", "demo", "--limit", "rows=8"], "--limit rows", '"9" and "8"'),
    ],
)
def test_a_flag_with_two_values_is_refused(cli, words, flag, values):
    run = cli(*words)
    assert run.code == 2
    assert f"{flag} takes one value here, but was given {values}." in run.err


def test_a_flag_may_repeat_its_value(cli):
    assert cli("demo", "--write-data", "here", "--write-data=here").code == 0
