import gc
import io
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import riskcore as rc
from riskcore.atomic import check_output, write_atomically
from riskcore_files.forecasts.export import open_writer, write_forecasts


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(OSError(28, "No space left"), rc.InputError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failed_write_leaves_only_the_old_file(saved_as, monkeypatch, failure, raised):
    def fail(_):
        raise failure

    path = saved_as("old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(raised):
        write_atomically(path, b"new")
    assert [file.read_text() for file in path.parent.iterdir()] == ["old"]


def test_permissions_are_the_usual_ones_or_those_of_the_old_file(saved_as, tmp_path):
    old = saved_as("old")
    write_atomically(tmp_path / "new", b"new")
    assert (tmp_path / "new").stat().st_mode == old.stat().st_mode
    old.chmod(0o600)
    write_atomically(old, b"new")
    assert (old.read_text(), old.stat().st_mode & 0o777) == ("new", 0o600)


def test_an_output_cannot_be_an_input_a_folder_or_in_a_missing_folder(saved_as, tmp_path):
    source = saved_as("prices")
    (tmp_path / "link.csv").symlink_to(source)
    check_output(tmp_path / "other.csv", [source, None])
    for name, message in {"link.csv": "input", ".": "folder", "no/a.csv": "not exist"}.items():
        with pytest.raises(rc.InputError, match=message):
            check_output(tmp_path / name, [source])


def history(days=3000):
    return rc.Forecasts(np.random.default_rng(0).normal(size=days), {0.99: 2.3})


def write(path):
    if path.suffix == ".html":
        rc.backtest(history(50), ["kupiec"], n_sims=99).to_html(path)
    else:
        history().to_file(path)


@pytest.fixture(params=["csv", "xlsx", "parquet", "html"])
def old(request, saved_as):
    return saved_as("old", name=f"out.{request.param}")


def left(folder):
    gc.collect()  # Whatever a library left open must not complain when it is freed.
    return [file.read_text() for file in folder.iterdir()]


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize(
    "room", [9_000, *(pytest.param(n, marks=pytest.mark.slow) for n in (100, 200_000))]
)
def test_a_full_disk_leaves_only_the_old_file(old, room):
    resource = pytest.importorskip("resource")
    write(old)
    size = old.stat().st_size
    old.write_text("old")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (min(room, size // 2), before[1]))
    try:
        with pytest.raises(rc.InputError, match="cannot be written"):
            write(old)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert left(old.parent) == ["old"]


@pytest.mark.slow
@pytest.mark.size
@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize(
    ("failure", "raised"),
    [(OSError(28, "No space left"), rc.InputError), (KeyboardInterrupt, KeyboardInterrupt)],
)
def test_a_failure_within_the_draft_leaves_only_the_old_file(old, monkeypatch, failure, raised):
    class Failing(io.FileIO):
        def write(self, data):
            if self.tell() + len(data) > 2000:
                raise failure
            return super().write(data)

    def opened(path, mode="r", *rest, **named):
        return Failing(path, mode) if mode == "xb" else usual(path, mode, *rest, **named)

    usual = Path.open
    monkeypatch.setattr(Path, "open", opened)
    with pytest.raises(raised):
        write(old)
    assert left(old.parent) == ["old"]


def test_a_run_that_stops_between_series_leaves_only_the_old_file(saved_as):
    def run():
        with open_writer(path, many=True) as writer:
            writer.add("a", history())
            raise KeyboardInterrupt

    path = saved_as("old")
    with pytest.raises(KeyboardInterrupt):
        run()
    assert left(path.parent) == ["old"]


def test_a_signal_that_ends_the_process_leaves_no_part_of_a_workbook(saved_as):
    path = saved_as("old", name="out.xlsx")
    script = (
        "import signal, sys, xlsxwriter, riskcore as rc;"
        "xlsxwriter.Workbook.close = lambda book: signal.raise_signal(signal.SIGTERM);"
        "rc.Forecasts([0.0, 1.0], {0.99: 2.0}).to_file(sys.argv[1])"
    )
    assert subprocess.run([sys.executable, "-c", script, path]).returncode == -signal.SIGTERM
    assert left(path.parent) == ["old"]


@pytest.mark.parametrize("source", ["data.csv", "~/data.csv", "hard.csv", "soft.csv", "-"])
def test_an_input_is_known_by_any_of_its_names(cli, saved_as, monkeypatch, source):
    path = saved_as("prices")
    Path("hard.csv").hardlink_to(path)
    Path("soft.csv").symlink_to(path)
    monkeypatch.setenv("HOME", str(path.parent))
    with path.open() as redirected:
        monkeypatch.setattr(sys, "stdin", redirected)
        for flag in ("--out", "--report"):
            run = cli("forecast", source, flag, path)
            assert (run.code, "is an input" in run.err) == (2, True)
    assert path.read_text() == "prices"


def test_a_report_does_not_replace_a_plugin_file(cli):
    Path("mine.py").write_text("# Mine\n")
    run = cli("--plugin", "mine.py", "study", "--report", "mine.py")
    assert (run.code, "is an input" in run.err) == (2, True)


def test_python_does_not_write_over_the_file_that_forecasts_were_read_from(saved_as):
    text = "Desk,PnL,VaR\n" + "a,1,2\n" * 20
    path = saved_as(text)
    forecasts, book = rc.read_forecasts(path, 0.99), rc.read_forecasts(path, 0.99, by="Desk")
    for attempt in (
        forecasts.to_file,
        forecasts.to_html,
        rc.backtest(forecasts, ["kupiec"], n_sims=99).to_html,
        rc.backtest(book, ["kupiec"], n_sims=99).to_html,
        lambda path: write_forecasts(book, path),
    ):
        with pytest.raises(rc.InputError, match="this result came from"):
            attempt(path)
    assert left(path.parent) == [text]
    for _ in range(2):
        forecasts.to_file(path.with_name("other.csv"))
