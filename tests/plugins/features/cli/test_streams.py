import io
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from riskcore_cli import main


@pytest.fixture
def printed(monkeypatch):
    def run(encoding, *arguments):
        stream = io.TextIOWrapper(io.BytesIO(), encoding)
        monkeypatch.setattr(sys, "stdout", stream)
        with pytest.raises(SystemExit) as stop:
            main(list(map(str, arguments)))
        assert not stop.value.code
        return stream.buffer.getvalue().decode(encoding)

    return run


@pytest.mark.parametrize(("encoding", "town"), [("cp1252", "Lódz"), ("ascii", "Lodz")])
def test_names_are_printed_in_any_encoding_and_json_keeps_them(printed, tmp_path, encoding, town):
    days = pd.bdate_range("2023-01-02", periods=250, name="date")
    desk = pd.DataFrame({"pnl": np.sin(np.arange(250)), "var 99": 0.9999}, days)
    pd.concat({"Łódź": desk, "東": desk}, names=["desk"]).to_csv(tmp_path / "desks.csv")
    command = ["backtest", tmp_path / "desks.csv", "--by", "desk", "-t", "kupiec"]
    assert {town, r"\u6771"} <= set(printed(encoding, *command).split())
    document = json.loads(printed(encoding, *command, "--json"))
    assert {row["series"] for row in document["results"]} == {"Łódź", "東"}


def test_formulas_and_help_are_printed_in_ascii(printed):
    assert "omega + alpha*e^2[t-1]" in printed("ascii", "plugins", "show", "riskcore_models.garch")
    assert "kupiec" in printed("ascii", "plugins", "list")
    assert "--level" in printed("ascii", "backtest", "--json", "--help")


NOISY = """
import atexit, ctypes, os, sys
import riskcore as rc
from riskcore.parallel import spread

def shout(when):
    print("python", when)
    print("original", when, file=sys.__stdout__, flush=True)
    os.write(1, f"descriptor {when}\\n".encode())
    ctypes.CDLL(None).puts(f"buffered {when}".encode())
    return os.getpid()

def noisy() -> rc.Summary:
    assert shout("run") not in spread(shout, ["worker"] * 2, 2, seconds=60)
    return rc.dependence_measures([[1, 2], [2, 1], [3, 4], [4, 3], [5, 6]] * 4)

@rc.hookimpl
def riskcore_commands():
    return {"noisy": noisy}

shout("import")
atexit.register(shout, "exit")
"""


@pytest.mark.slow
@pytest.mark.size
@pytest.mark.skipif(sys.platform == "win32", reason="calls the C library")
def test_nothing_that_a_plugin_prints_spoils_the_json(tmp_path):
    (tmp_path / "noisy.py").write_text(NOISY)
    command = [sys.executable, "-m", "riskcore", "--plugin", "noisy.py", "noisy", "--jobs", "2"]
    done = subprocess.run([*command, "--json"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["results"]
    for when in ("import", "run", "worker", "exit"):
        assert f"descriptor {when}" in done.stderr
    assert "buffered run" in done.stderr
