import numpy as np
import pandas as pd
import pytest

import riskcore as rc
from riskcore_cli.inputs.assets import read_assets

DAYS = pd.bdate_range("2021-01-04", periods=30, name="Date")
A = pd.Series(100.0 + np.arange(30) ** 2, DAYS, name="Close")
B = pd.Series(80.0 - np.arange(30), DAYS, name="Close")


@pytest.fixture
def read(tmp_path):
    def run(tables, columns=None, *, returns=False):
        for name, table in tables.items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            table.to_csv(tmp_path / name, index=table.index.name is not None)
        paths = [tmp_path / name for name in tables]
        return read_assets(paths, columns, returns, "simple", {})

    return run


def test_prices_are_joined_before_returns_are_taken(read):
    got = read({"a.csv": A, "b.csv": B.drop(DAYS[[0, 5]])})
    assert list(got) == ["a", "b"]
    assert got.loc[DAYS[6]].tolist() == pytest.approx([136 / 116 - 1, 74 / 76 - 1])
    assert got.attrs["notices"] == (
        "a: dropped 2 days that another series lacks: 1 before 2021-01-05, 1 in between "
        "(first 2021-01-11).",
    )


@pytest.mark.parametrize("columns", [None, ["a", "b"], ["2", "3"]])
def test_one_file_with_a_column_per_asset_reads_as_a_file_for_each(read, columns):
    apart = read({"a.csv": A, "b.csv": B.drop(DAYS[5])})
    together = read({"all.csv": pd.DataFrame({"a": A, "b": B.drop(DAYS[5])})}, columns)
    pd.testing.assert_frame_equal(together, apart)


def test_closing_times_and_zones_do_not_keep_days_apart(read):
    tokyo = B.set_axis((DAYS + pd.Timedelta(hours=15)).tz_localize("Asia/Tokyo"))
    got = read({"a.csv": A, "b.csv": tokyo})
    assert got["b"].to_numpy() == pytest.approx(B.pct_change().iloc[1:])
    assert "whatever the time of day" in got.attrs["notices"][-1]


def test_files_of_one_name_are_told_apart(read):
    got = read({"x/p.csv": A, "y/p.csv": B})
    assert [name[-7] for name in got] == ["x", "y"]


def test_dropping_returns_is_explained(read):
    a, b = (one.pct_change().dropna().rename("return") for one in (A, B))
    got = read({"a.csv": a, "b.csv": b.drop(DAYS[5])}, returns=True)
    assert got["a"].to_numpy() == pytest.approx(a.drop(DAYS[5]))
    assert "may span different periods" in got.attrs["notices"][-1]


def test_an_empty_column_is_named_as_left_out(read):
    got = read({"t.csv": pd.DataFrame({"a": A, "b": B, "c": np.nan})})
    assert 'Left out, for holding no prices: "c".' in got.attrs["notices"]


def test_columns_of_one_name_are_told_apart_by_number(read):
    got = read({"t.csv": pd.concat([A, B], axis=1)}, ["3", "2"])
    assert got.iloc[0].to_dict() == pytest.approx({"Close 3": -1 / 80, "Close 2": 0.01})


def undated(table):
    return table.reset_index(drop=True)


@pytest.mark.parametrize(
    ("tables", "columns", "message"),
    [
        ({"a.csv": A[:17], "b.csv": B[12:]}, None, "5 days in common.*a has 2021-01-04 to"),
        ({"a.csv": A[:12], "b.csv": B[12:]}, None, "0 days in common"),
        ({"a.csv": undated(A), "b.csv": undated(B[1:])}, None, r"differ in length \(a 30, b 29"),
        ({"a.csv": A, "b.csv": undated(B)}, None, "b has no dates, while"),
        ({"t.csv": undated(pd.DataFrame({"a": A[1:], "b": B[:-1]}))}, None, "without a value"),
        ({"t.csv": pd.DataFrame({"X.Close": A, "X.Volume": B})}, None, "two assets or more"),
        ({"t.csv": pd.DataFrame({"Open": A, "Close": B})}, None, "two assets or more"),
        ({"t.csv": pd.DataFrame({"a": A, "b": B})}, ["a", "a"], '"a" is given twice'),
        ({"a.csv": A, "b.csv": B}, ["Close"] * 3, "2 files and 3 of --column"),
    ],
)
def test_series_that_cannot_be_matched_are_refused(read, tables, columns, message):
    with pytest.raises(rc.InputError, match=message):
        read(tables, columns)
