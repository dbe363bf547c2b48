"""``frozen/state.json`` is a state of version 1, and is never edited."""

import errno
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from filelock import FileLock

from riskcore_cli import output
from riskcore_validation.monitor import state

FROZEN = Path(__file__).with_name("frozen") / "state.json"
STATE, COPY = Path("state.json"), Path("state.json.bak")


@pytest.fixture
def known(morning, desk):
    """Record 30 quiet days, and give the next morning's rows, which end on an exception."""
    morning(desk(30))
    return desk(31, [30])


def test_a_rerun_gives_the_same_answer_and_changes_nothing(morning, known, clock):
    first, written = morning(known), STATE.read_bytes()
    clock.wait(hours=3)
    again = morning(known)
    assert (first.code, again.code, again.out, STATE.read_bytes()) == (1, 1, first.out, written)
    clock.wait(hours=21)
    assert morning(known).code == 0


def test_a_rerun_for_a_date_gives_the_same_answer_at_any_time(morning, known, clock):
    first = morning(known, flags="--as-of 2021-02-15")
    clock.wait(days=30)
    assert (first.code, morning(known, flags="--as-of 2021-02-15").out) == (1, first.out)


def test_a_scheduler_that_missed_a_run_asks_for_the_alerts_after_its_last(morning, known, desk):
    missed = morning(known).json["alerts"]
    done = morning(desk(32, [30]), flags="--after 0")
    assert (done.code, done.json["alerts"][: len(missed)]) == (1, missed)
    last = done.json["last_id"]
    assert [morning(desk(32, [30]), flags=f"--after {n}").code for n in (last, last + 1)] == [0, 2]


def test_alerts_that_could_not_be_printed_come_with_the_next_file(
    morning, known, desk, monkeypatch
):
    def closed(document):
        raise BrokenPipeError(errno.EPIPE, "Broken pipe")

    with monkeypatch.context() as patch:
        patch.setattr(output, "print_json", closed)
        assert morning(known).code == 141
    assert "exception" in morning(desk(32, [30])).kinds


@pytest.mark.parametrize("write", [1, 2], ids=["the state", "its copy"])
def test_a_run_that_is_stopped_as_it_writes_loses_nothing(morning, known, monkeypatch, write):
    replace, calls = Path.replace, []

    def stopped(draft, target):
        calls.append(target)
        if len(calls) == write:
            raise KeyboardInterrupt
        return replace(draft, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", stopped)
        stopped_run = morning(known)
    done = morning(known)
    assert (stopped_run.code, done.code, done.alerts) == (130, 1, stopped_run.alerts)
    assert COPY.read_bytes() == STATE.read_bytes()


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: data[: len(data) // 2],
        lambda data: b"",
        lambda data: bytes(len(data)),
        lambda data: data.replace(b"-150.0", b"-15.0"),
    ],
    ids=["cut", "empty", "zeroed", "edited"],
)
@pytest.mark.slow
@pytest.mark.size
def test_a_damaged_state_is_kept_and_its_copy_restores_it(morning, known, desk, damage):
    morning(known)
    STATE.write_bytes(damaged := damage(STATE.read_bytes()))
    done = morning(desk(32, [30]).tail(1))
    assert (done.code, STATE.read_bytes(), str(COPY) in done.err) == (2, damaged, True)
    shutil.copy(COPY, STATE)
    done = morning(desk(32, [30]).tail(1))
    assert ("exception" in done.kinds, done.desks["A"]["exceptions"]) == (False, 1)


@pytest.mark.parametrize("path", [STATE, COPY])
@pytest.mark.parametrize("text", ["Notes", "[]", '{"version": 1, "format": "riskcore.vine"}'])
def test_a_file_that_is_not_a_state_is_never_overwritten(morning, desk, path, text):
    path.write_text(text)
    assert (morning(desk(30)).code, path.read_text()) == (2, text)


def test_the_input_and_a_device_cannot_be_the_state(morning, desk):
    assert [morning(desk(30), state=name).code for name in ("book.csv", ".")] == [2, 2]
    if hasattr(os, "mkfifo"):
        os.mkfifo("pipe")
        assert morning(desk(30), state="pipe").code == 2


def test_a_later_version_is_refused(morning, known):
    STATE.write_text(text := '{"format": "riskcore.monitor", "version": 2}')
    done = morning(known)
    assert (done.code, "Upgrade riskcore" in done.err, STATE.read_text()) == (2, True, text)


def test_the_copy_of_a_state_that_vanished_is_kept(morning, known):
    before = STATE.read_bytes()
    STATE.unlink()
    assert morning(known).json["first_run"]
    assert [path.read_bytes() for path in Path().glob("state.json.*.bak")] == [before]


@pytest.mark.skipif(os.name == "nt", reason="needs Unix permissions")
def test_the_copy_is_as_private_as_the_state(morning, known):
    STATE.chmod(0o600)
    morning(known)
    assert {path.stat().st_mode & 0o777 for path in (STATE, COPY)} == {0o600}


def test_a_run_does_not_pass_one_that_holds_the_lock(morning, known, monkeypatch):
    monkeypatch.setattr(state, "WAIT_SECONDS", 0.01)
    with FileLock("state.json.lock"):
        assert "Another run" in morning(known).err
    assert morning(known).code == 1


@pytest.mark.parametrize("line_end", [b"\n", b"\r\n"])
def test_the_frozen_state_still_opens_and_carries_on(morning, desk, line_end):
    STATE.write_bytes(FROZEN.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", line_end))
    frozen = json.loads(STATE.read_text())
    done = morning(desk(36, [30, 35]).drop(20), flags="--missing exception")
    assert [(alert["id"], alert["kind"]) for alert in done.json["alerts"]] == [(5, "exception")]
    assert (done.desks["A"]["exceptions"], done.desks["B"]["stale"]) == (2, True)
    now = json.loads(STATE.read_text())
    assert (now["runs"][:-1], now["desks"]["B"]) == (frozen["runs"], frozen["desks"]["B"])
    assert now["runs"][-1].keys() >= frozen["runs"][-1].keys()


@pytest.mark.slow
def test_runs_at_once_give_one_answer_and_a_killed_one_frees_the_lock(morning, desk):
    morning(desk(30), flags="--as-of 2021-02-12")
    desk(31, [30]).to_csv("book.csv", index=False)
    hold = "import filelock\nwith filelock.FileLock('state.json.lock'): print(); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    words = "-m riskcore monitor book.csv --by Desk --state state.json --json --as-of 2021-02-15"
    with subprocess.Popen([sys.executable, "-uc", hold], **pipes) as holder:
        holder.stdout.readline()
        runs = [subprocess.Popen([sys.executable, *words.split()], **pipes) for _ in range(3)]
        holder.kill()
    answers = {run.communicate()[0] for run in runs}
    assert (len(answers), {run.returncode for run in runs}) == (1, {1})
    assert len(json.loads(STATE.read_text())["runs"]) == 2
