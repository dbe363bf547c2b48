import csv
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import riskcore as rc
from riskcore.levels import ByLevel
from riskcore_files.forecasts.export import write_forecasts

FROZEN = Path(__file__).with_name("format_1.csv")
INDEXES = {
    "days": pd.bdate_range("2024-01-10", periods=30),
    "zoned days": pd.date_range("2024-03-20", periods=30, tz="Europe/Warsaw"),
    "hours over a clock change": pd.date_range("2024-10-26 12:00", periods=30, freq="h", tz="CET"),
    "nanoseconds": pd.date_range("2024-01-10", periods=30, freq="1001ns", unit="ns"),
    "months": pd.period_range("2020-01", periods=30, freq="M"),
    "numbers": pd.RangeIndex(1000, 1030),
    "text": pd.Index([f"=day {n}" for n in range(30)]),
}


def made(index=INDEXES["days"], name="Zürich, desk;1"):
    random = np.random.default_rng(1)
    returns, var, pit = (pd.Series(v, index) for v in random.random((3, len(index))))
    forecasts = rc.Forecasts(
        (returns - 0.5).rename("Close"),
        {0.975: var, 0.99: 2 * var},
        sigma=var / 3,
        extras={"@vix": pit * 1e-20, "date of fit": pit},
        kind="simple",
        horizon=10,
        name=name,
    )
    return forecasts._replace(
        es=ByLevel({0.99: (3 * var).mask(pit < 0.2).mask(pit > 0.8, np.inf)}),
        pit=pit.mask(pit < 0.2),
        params=pd.DataFrame({"alpha[1]": var / 7, "sigma": pit}),
        notices=('One; "quoted"\nnotice.',),
        record={"levels": (0.975, 0.99), "versions": {"riskcore": "0.1"}},
    )


def assert_same_figures(read, written):
    for got, expected in ((read.to_frame(), written.to_frame()), (read.params, written.params)):
        pd.testing.assert_frame_equal(
            got.rename_axis(None), expected.rename_axis(None), check_exact=True, check_freq=False
        )
    assert (read.name, read.kind, read.horizon) == (written.name, written.kind, written.horizon)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "out.csv"


@pytest.mark.parametrize("index", INDEXES)
def test_forecasts_read_back_whole(path, index):
    written = made(INDEXES[index])
    write_forecasts(written, path)
    read = rc.read_forecasts(path)
    assert_same_figures(read, written)
    assert read.notices == written.notices
    assert read.record.items() >= written.record.items()
    assert read.returns.name == "Close"


def test_a_file_cut_and_saved_by_a_german_spreadsheet_reads(path):
    write_forecasts(made(), path)
    frame = pd.read_csv(path, parse_dates=["date"], dtype=str)
    figures = frame.columns[1 : frame.columns.get_loc("riskcore_format")]
    frame[figures] = frame[figures].map(float)
    frame[20:2:-1].to_csv(path, sep=";", decimal=",", date_format="%d.%m.%Y", index=False)
    read = rc.read_forecasts(path)
    assert_same_figures(read, made()._take(np.arange(3, 21)))
    assert any("notices and record are lost" in notice for notice in read.notices)


def test_missing_days_follow_their_rows_when_rows_are_cut(path, saved_as):
    source = saved_as("PnL,VaR\n1,2\n1,2\n,2\n")
    write_forecasts(rc.read_forecasts(source, 0.99, missing="exception"), path)
    pd.read_csv(path)[1:].to_csv(path, index=False)
    record = rc.read_forecasts(path).record
    assert record["missing_days"] == [1]
    assert (record["file"], record["origin"]["file"]) == ("out.csv", "data.csv")


@pytest.mark.parametrize("name", ["=1+1", "+a", "-a", "@a", "\ta", "'a", "null", "a;=1+1"])
def test_text_never_starts_a_formula(path, name):
    write_forecasts(made(INDEXES["text"], name), path)
    for delimiter in ",;":
        rows = csv.reader(path.read_text("utf-8-sig").splitlines(), delimiter=delimiter)
        cells = [cell for row in rows for cell in row]
        assert not [cell for cell in cells if re.match(r"[=+@\t]|-\D", cell)]
    assert rc.read_forecasts(path).name == name


def test_the_frozen_sample_of_format_1_reads_and_is_what_is_written(path):
    read = rc.read_forecasts(FROZEN)
    expected = [
        [0.1 + 0.2, 2.5, np.inf, 0.625, 1, 13.31],
        [-3.25, 2.75, np.nan, 1e-5, 1.125, 14.35],
    ]
    np.testing.assert_array_equal(read.to_frame(), expected)
    assert (read.name, read.kind, read.notices) == ("=desk", "log", ("A notice.",))
    write_forecasts(read._replace(record={"window": 250}), path)
    assert path.read_text() == FROZEN.read_text()


def test_a_later_format_is_refused(saved_as):
    with pytest.raises(rc.InputError, match=r"format 2.*Upgrade"):
        rc.read_forecasts(saved_as(FROZEN.read_text().replace(",1,'=desk", ",2,'=desk")))


def test_rows_of_two_runs_are_refused(saved_as):
    with pytest.raises(rc.InputError, match="one run"):
        rc.read_forecasts(saved_as(FROZEN.read_text().replace("'=desk", "other", 1)))


def test_a_pipeline_reads_back_whole(path, sp500):
    written = rc.Pipeline("ewma", window=250).forecast(sp500[:300], [0.95, 0.99])
    write_forecasts(written, path)
    read = rc.read_forecasts(path)
    assert read.to_frame().equals(written.to_frame())
    assert read.params.to_dict() == written.params.to_dict()
    assert read.record.items() >= written.record.items()
    assert rc.read_forecasts(path, 0.95).levels == (0.95,)
