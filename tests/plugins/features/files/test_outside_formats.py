"""A plugin's format works wherever a bundled one does."""

import gzip
import io
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest

import riskcore as rc
from riskcore.registry.kinds import catalogue

# A format of JSON lines, written a block at a time.
LINES = """
import json
import pandas as pd
import riskcore as rc

@rc.hookimpl
def riskcore_read(source):
    if source.suffix != ".lines" and not source.data.startswith(b'{"'):
        return None
    frame = pd.DataFrame(map(json.loads, source.data.splitlines()))
    frame.attrs["notices"] = [f"Read {source.suffix} on sheet {source.option('sheet')}."]
    return frame

def write(table, file):
    for frame in table.frames():
        for row in frame.to_dict("records"):
            file.write(json.dumps(row, default=str).encode() + b"\\n")
write.max_rows = 1000

@rc.hookimpl
def riskcore_write(path):
    return write if path.suffix == ".lines" else None
"""
BY_PATH = """
import riskcore as rc
asked = []

@rc.hookimpl(trylast=True)
def riskcore_read(path):
    asked.append(path.name)
    return [("Close",), (7,)] if path.suffix == ".old" else None
"""
DATA = b'{"Date": "2024-01-30", "Close": 1.234}\n{"Date": "2024-01-31", "Close": 2.5}\n'
DAYS = pd.bdate_range("2020-01-01", periods=330, name="Date")
PRICES = pd.DataFrame(
    100 * np.exp(np.random.default_rng(0).normal(0, 0.01, (330, 2)).cumsum(0)), DAYS, ["A", "=B"]
)


@pytest.fixture
def plugin(saved_as, isolated_registries):
    def load(text, name="formats"):
        catalogue.load_file(saved_as(text, name=f"{name}.py"))
        return sys.modules[name]

    return load


def zipped(data):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("folder/a.lines", data)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("name", "wrap"), [("a.lines", bytes), ("a.LINES.gz", gzip.compress), ("a.zip", zipped)]
)
def test_a_reader_gets_what_archives_hold_and_the_options(plugin, saved_as, name, wrap):
    plugin(LINES)
    read = rc.read_prices(saved_as(wrap(DATA), name=name), sheet="x", delimiter=";")
    assert read.to_dict() == {pd.Timestamp("2024-01-30"): 1.234, pd.Timestamp("2024-01-31"): 2.5}
    idle, own = read.attrs["notices"]
    assert (idle.split()[0], own) == ("--delimiter", "Read .lines on sheet x.")
    assert rc.read_prices(io.BytesIO(wrap(DATA))).tolist() == [1.234, 2.5]


def test_a_frame_may_mix_numbers_text_and_gaps(plugin):
    plugin(LINES)
    more = b'{"Date": "2024-02-01", "Close": "n/a"}\n{"Date": "2024-02-02", "Close": null}\n'
    assert rc.read_prices(io.BytesIO(DATA + more)).tolist() == [1.234, 2.5]


def test_a_reader_of_paths_is_asked_first_once_and_of_files_on_disk_only(plugin, saved_as):
    old = plugin(BY_PATH, "old")
    plugin(LINES)
    assert rc.read_prices(saved_as(DATA, name="a.old")).tolist() == [7]
    assert len(rc.read_prices(saved_as(gzip.compress(DATA), name="a.old.gz"))) == 2
    assert len(rc.read_prices(io.BytesIO(DATA))) == 2
    assert old.asked == ["a.old", "a.old.gz"]


def test_to_file_writes_a_plugins_format_that_reads_back(plugin, tmp_path):
    plugin(LINES)
    returns = rc.to_returns(PRICES)
    book = rc.Pipeline("historical", window=300).forecast_many(returns)
    book.to_file(tmp_path / "book.lines")
    book["A"].to_file(tmp_path / "one.lines")
    again = rc.read_forecasts(tmp_path / "book.lines")
    pd.testing.assert_frame_equal(again.to_frame(), book.to_frame())
    assert rc.read_forecasts(tmp_path / "one.lines").var[0.99].equals(book["A"].var[0.99])
    with pytest.raises(rc.InputError, match="holds 1,000 rows"):
        rc.Forecasts(np.sin(np.arange(1001)), {0.99: 2.0}).to_file(tmp_path / "long.lines")


def test_a_writer_that_fails_leaves_the_old_file(plugin, saved_as, reference):
    plugin(LINES.replace("default=str", "default=None"))
    path = saved_as("as before", name="a.lines")
    with pytest.raises(TypeError):
        reference.to_file(path)
    assert path.read_text() == "as before"


@pytest.mark.parametrize(
    "command",
    [
        "forecast --column A -m historical --window 300",
        "forecast --all-columns -m historical --window 300",
        "portfolio -m constant --copula normal --window 325 --refit 9 --n-paths 2000",
        "rules --column A --rule ema_band --n-boot 99",
    ],
)
def test_every_out_takes_a_plugins_format(cli, saved_as, command):
    name, *flags = command.split()
    words = [name, saved_as(PRICES.to_csv()), *flags, "--plugin", saved_as(LINES, name="lines.py")]
    for out in ("out.lines", "out.parquet"):
        run = cli(*words, "--out", out)
        assert run.code == 0, run.err
    ours = pd.read_parquet("out.parquet")
    theirs = pd.read_json("out.lines", lines=True, precise_float=True)
    assert list(theirs) == list(ours)
    figures = list(ours.select_dtypes(float))
    np.testing.assert_allclose(theirs[figures], ours[figures], rtol=1e-12)
