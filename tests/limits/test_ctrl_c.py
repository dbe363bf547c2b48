import os
import signal
import subprocess
import sys
import time

import attrs
import pytest

import riskcore as rc

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")

ENDLESS = """
import os
import attrs, numba
import riskcore as rc

@numba.njit("float64(float64)")
def spin(x):
    while x < 2:
        x = 3.9 * x * (1 - x)
    return x

@rc.backtests.register
@attrs.frozen
class Endless(rc.Backtest):
    name, question, needs = "endless", "coverage", ("hits",)

    def statistic(self, sample):
        os.write(1, b"ready\\n")
        return spin(0.3)
"""
WAIT = """
import os, sys, time

def wait(*_):
    os.write(1, b"ready\\n")
    time.sleep(100)
"""
IMPORTING = """
sys.addaudithook(lambda event, about: event == "import" and about[0] == "typer" and wait())
from riskcore_cli import main
main()
"""
IN_A_CALLBACK = """
import signal
from numba.core.codegen import JITCodeLibrary
import riskcore as rc

hook = JITCodeLibrary._object_compiled_hook

def pressed(module, code):
    signal.raise_signal(signal.SIGINT)
    hook(module, code)

JITCodeLibrary._object_compiled_hook = pressed
try:
    rc.jit(cache=False)(lambda x: x + 1)(1)
except KeyboardInterrupt:
    print(signal.getsignal(signal.SIGINT) is signal.default_int_handler)
"""
STUDY = ["-m", "riskcore", "--plugin", "plugin.py", "study", "--replications", "10"]


def stop(folder, arguments, number=signal.SIGINT, stderr=subprocess.PIPE):
    """Signal Python once it says that it is ready. Return the status as a shell gives it."""
    child = subprocess.Popen(
        [sys.executable, *arguments],
        cwd=folder,
        env=os.environ | {"TERM": "xterm"},
        stdout=subprocess.PIPE,
        stderr=stderr,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    with child:
        try:
            assert child.stdout.readline() == b"ready\n"
            time.sleep(0.2)
            child.send_signal(number)
            out, err = child.communicate(timeout=30)
        finally:
            child.kill()
    return 128 - child.returncode, out + (err or b"")


def test_ctrl_c_is_silent_while_the_command_line_is_imported(tmp_path):
    assert stop(tmp_path, ["-c", WAIT + IMPORTING]) == (130, b"")


@pytest.mark.slow
@pytest.mark.size
def test_ctrl_c_stops_a_kernel_that_never_returns_and_leaves_the_cursor_shown(tmp_path):
    (tmp_path / "plugin.py").write_text(ENDLESS)
    screen, terminal = os.openpty()
    try:
        assert stop(tmp_path, [*STUDY, "-t", "endless"], stderr=terminal) == (130, b"")
        shown = os.read(screen, 2**16)
    finally:
        os.close(screen)
        os.close(terminal)
    assert b"Study" in shown
    assert b"\x1b[?25l" not in shown


@pytest.mark.parametrize(
    "number", [signal.SIGTERM, pytest.param(signal.SIGINT, marks=pytest.mark.slow)]
)
def test_a_signal_during_a_write_leaves_the_old_file_and_no_draft(tmp_path, number):
    (tmp_path / "plugin.py").write_text(WAIT + "os.fsync = wait")
    (tmp_path / "out").mkdir()
    (report := tmp_path / "out" / "report.html").write_text("old")
    status, said = stop(tmp_path, [*STUDY, "-t", "kupiec", "--report", report], number)
    assert status == 128 + number
    assert b"Traceback" not in said
    assert {path.name: path.read_text() for path in report.parent.iterdir()} == {report.name: "old"}


def test_in_python_ctrl_c_is_not_lost_in_a_callback_of_the_compiler():
    done = subprocess.run(
        [sys.executable, "-c", IN_A_CALLBACK],
        capture_output=True,
        text=True,
        timeout=100,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    assert done.stdout == "True\n"
    assert "KeyboardInterrupt" not in done.stderr


def as_numba_does(*_):
    raise SystemError("returned a result with an exception set") from KeyboardInterrupt()


@attrs.frozen
class StoppedTest(rc.Backtest):
    name, question, needs = "stopped", "coverage", ("hits",)
    statistic = as_numba_does


@attrs.frozen
class StoppedModel(rc.ReturnModel):
    name = "stopped"
    filter = as_numba_does


def test_in_python_ctrl_c_in_a_kernel_is_not_taken_for_a_failure(reference, sp500):
    with pytest.raises(KeyboardInterrupt):
        rc.backtest(reference, [StoppedTest()])
    with pytest.raises(KeyboardInterrupt):
        rc.study(StoppedTest())
    with pytest.raises(KeyboardInterrupt):
        rc.compare(sp500[:1100], [StoppedModel(), "ewma"])


def test_a_caller_of_main_keeps_its_handler(cli):
    before = signal.getsignal(signal.SIGINT)
    assert cli("--version").code == 0
    assert signal.getsignal(signal.SIGINT) is before
