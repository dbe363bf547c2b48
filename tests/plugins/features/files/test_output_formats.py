"""What is written as CSV, xlsx and Parquet, and that it reads back to the last bit."""

import csv
import datetime
import re
import tracemalloc
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow.parquet as pq
import pytest

import riskcore as rc
from riskcore.levels import ByLevel
from riskcore_files.forecasts.export import open_writer, write_forecasts
from riskcore_files.formats.writers import formats

FROZEN = Path(__file__).with_name("frozen")
DAYS = pd.bdate_range("2024-01-10", periods=30)
INDEXES = {
    "days": DAYS,
    "days in seconds": DAYS.as_unit("s"),
    "days around 1900": pd.date_range("1899-12-20", periods=30, freq="4D"),
    "zoned days": pd.date_range("2024-03-20", periods=30, tz="Europe/Warsaw"),
    "minutes": pd.date_range("2024-01-10 23:50:07", periods=30, freq="min"),
    "hours over a clock change": pd.date_range("2024-10-26 12:00", periods=30, freq="h", tz="CET"),
    "midnights in UTC": pd.date_range("2024-01-10 01:00", periods=30, tz="Europe/Warsaw"),
    "a fixed offset": pd.date_range("2024-01-10 09:00+05:30", periods=30, freq="h"),
    "before standard time": pd.date_range("1880-01-10 09:00", periods=30, tz="America/New_York"),
    "nanoseconds": pd.date_range("2024-01-10", periods=30, freq="1001ns", unit="ns"),
    "months": pd.period_range("2020-01", periods=30, freq="M"),
    "numbers": pd.RangeIndex(1000, 1030),
    "numbers like dates": pd.RangeIndex(45000, 45030),
    "large numbers": pd.Index(2**60 + np.arange(30)),
    "text": pd.Index([f"=day {n}" for n in range(30)]),
    "text like numbers": pd.Index([*(f"{n:03}" for n in range(28)), "NA", "Total"]),
}
NAMES = [
    *("=A1", "+1", "-1", "@SUM", "\tx", "\r=1", "a\n=1", "a;=1", "'x", "a;'b", '"x"', "a,b"),
    *("007", "7", "1,5", "NA", "null", "-", "2024-01-31", "TRUE", " x ", "x", "a  b", "a b"),
    *("<r><t>x</t></r>", "_x0041_", "\x1b[31m", "\u202eabc", "日本", "e\u0301", "é", "Total"),
]
EXTREMES = [0.1 + 0.2, 5e-324, 1.7976931348623157e308, -0.0, np.inf, -np.inf, np.nan, 1.234, 1e22]


def made(index=DAYS, name="Zürich, desk;1", seed=1):
    random = np.random.default_rng(seed)
    returns, var, pit = (pd.Series(v, index) for v in random.random((3, len(index))))
    forecasts = rc.Forecasts(
        (returns - 0.5).rename("Close"), {0.975: var, 0.99: 2 * var}, sigma=var / 3, kind="simple"
    )
    return forecasts._replace(
        es=ByLevel({0.99: (3 * var).mask(pit < 0.2).mask(pit > 0.8, np.inf)}),
        pit=pit.mask(pit < 0.2),
        extras=pd.DataFrame({"@vix": np.resize(EXTREMES, len(index)), "none": np.nan}, index),
        params=pd.DataFrame({"alpha[1]": var / 7, "sigma": pit}),
        horizon=10,
        name=name,
        notices=(f'Seed {seed}; "quoted"\nnotice.',),
        record={"levels": (0.975, 0.99), "seed": seed, "third": 1 / 3},
    )


def bare(index=DAYS, level=0.95):
    return rc.Forecasts(pd.Series(np.sin(np.arange(len(index))), index), {level: 1.5})


def assert_whole(read, written):
    assert (read.params is None) == (written.params is None)
    for got, expected in ((read.to_frame(), written.to_frame()), (read.params, written.params)):
        if expected is not None:
            assert list(got) == list(expected)
            assert got.index.dtype == expected.index.dtype
            assert list(got.index) == list(expected.index)
            # repr tells -0.0 from 0.0, and every double from its neighbours.
            assert repr(got.to_numpy().tolist()) == repr(expected.to_numpy().tolist())
    assert (read.name, read.kind, read.horizon) == (written.name, written.kind, written.horizon)
    assert (read.notices, read.returns.name) == (written.notices, written.returns.name)
    assert read.record.items() >= written.record.items()


def assert_book_whole(written, path):
    write_forecasts(written, path)
    book = rc.read_forecasts(path, by="series")
    assert (list(book), book.failed) == (list(written), {})
    for name in written:
        assert_whole(book[name], written[name])


@pytest.fixture(params=["csv", "xlsx", "parquet"])
def path(request, tmp_path):
    return tmp_path / f"out.{request.param}"


@pytest.mark.parametrize("index", INDEXES)
def test_one_history_reads_back_whole(path, index):
    written = made(INDEXES[index])
    written.to_file(path)
    assert_whole(rc.read_forecasts(path), written)


@pytest.mark.parametrize(
    "index",
    # One history is tried on every index, and many on one of each type.
    [
        name
        if name in ("days", "hours over a clock change", "numbers", "text")
        else pytest.param(name, marks=pytest.mark.slow)
        for name in INDEXES
    ],
)
def test_many_histories_read_back_whole(path, index):
    days = INDEXES[index]
    assert_book_whole(
        {"a": made(days[5:], "m"), "b": made(days, None, 2), "c": bare(days[:1])}, path
    )


def test_any_name_of_a_series_or_a_model_reads_back(path):
    # Reading text turns every line end into a line feed.
    names = [name.replace("\r", "\n") for name in NAMES] if path.suffix == ".csv" else NAMES
    assert_book_whole({name: made(DAYS[:3], name, n) for n, name in enumerate(names)}, path)


@pytest.mark.parametrize("names", [["1", "2", "3", "Total"], ["Source: x", "1", "2", "3"]])
def test_a_name_among_numbers_is_neither_a_title_nor_a_total(path, names):
    assert_book_whole({name: bare(DAYS[:4]) for name in names}, path)


def test_any_name_of_a_column_reads_back(path):
    names = [n for n in NAMES if n not in ("a b", "\tx")] + ["date", "var_0.9", "hypothetical"]
    frame = pd.DataFrame({name: n + 0.5 for n, name in enumerate(names)}, DAYS)
    written = made()._replace(extras=frame, params=frame)
    written.to_file(path)
    assert_whole(rc.read_forecasts(path), written)


def test_each_series_keeps_its_own_columns_whichever_comes_first(path):
    other = made(seed=2)._replace(params=pd.DataFrame({"nu": 4.0, "alpha[1]": 0.1}, DAYS))
    assert_book_whole(
        {"bare": bare(), "full": made(), "other": other, "last": bare(level=0.9)}, path
    )
    book = rc.read_forecasts(path, 0.99, by="series")
    assert (list(book), list(book.failed)) == (["full", "other"], ["bare", "last"])


@pytest.mark.parametrize(
    "indexes",
    [
        ["days", "zoned days", "months"],
        ["days", "minutes", "nanoseconds"],
        ["zoned days", "hours over a clock change", "a fixed offset"],
        ["numbers", "text"],
    ],
    ids=", ".join,
)
def test_series_with_different_indexes_share_a_file(path, indexes):
    assert_book_whole({index: made(INDEXES[index]) for index in indexes}, path)


@pytest.mark.parametrize(
    ("name", "second", "message"),
    [
        ("a", bare(), "two series are named"),
        (" ", bare(), "no name"),
        ("b", bare(INDEXES["numbers"]), "only some have dates"),
        ("b", bare(INDEXES["a fixed offset"]), "only some have a time zone"),
        ("b", bare(pd.date_range("2200-12-30", periods=3)), "1700 to 2200"),
        ("b", made()._replace(extras=pd.DataFrame({"a b": 1, "a  b": 2}, DAYS)), "Two columns"),
        ("b", "text", "only Forecasts"),
    ],
)
def test_a_series_that_cannot_join_is_refused_and_costs_only_itself(
    tmp_path, name, second, message
):
    with open_writer(tmp_path / "out.csv", many=True) as writer:
        writer.add("a", made())
        with pytest.raises(rc.InputError, match=message):
            writer.add(name, second)
    (read,) = rc.read_forecasts(tmp_path / "out.csv", by="series").values()
    assert_whole(read, made())


def test_no_series_make_no_file(path):
    with pytest.raises(rc.InputError, match="no forecasts"):
        write_forecasts({}, path)
    assert list(path.parent.iterdir()) == []


def test_details_longer_than_a_cell_read_back(path):
    notices = tuple(f"= {n} {' ' * 50} notice" for n in range(2500))
    assert_book_whole({"short": made(), "long": made()._replace(notices=notices)}, path)


def test_memory_does_not_grow_with_the_number_of_series(tmp_path):
    def peak(count):
        tracemalloc.start()
        with open_writer(tmp_path / "out.csv", many=True) as writer:
            for n in range(count):
                writer.add(n, one)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    one = bare(pd.RangeIndex(500))
    assert peak(40) < 1.5 * peak(4)


def test_other_suffixes_are_refused_before_any_work(cli):
    run = cli("forecast", "absent.csv", "--out", "out.xls")
    assert (run.code, ".csv, .xlsx or .parquet" in run.err) == (2, True)


def test_more_rows_than_a_sheet_holds_are_refused_before_writing(tmp_path, monkeypatch):
    writer = formats.check_suffix("out.xlsx")
    formats.check_rows("out.xlsx", writer, 1_048_575)
    with pytest.raises(rc.InputError, match=r"1,048,575 rows.*has 1,048,576.*parquet"):
        formats.check_rows("out.xlsx", writer, 1_048_576)
    monkeypatch.setattr(type(writer), "max_rows", 29)
    with pytest.raises(rc.InputError, match=r"29 rows.*has 30"):
        bare(DAYS).to_file(tmp_path / "out.xlsx")
    assert list(tmp_path.iterdir()) == []


def test_a_workbook_holds_real_numbers_and_dates_in_wide_columns(tmp_path):
    made().to_file(tmp_path / "out.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "out.xlsx").active
    assert [cell.value for cell in sheet["A"][1:]] == list(DAYS.to_pydatetime())
    assert [cell.value for cell in sheet["B"][1:]] == made().returns.tolist()
    assert {type(cell.value) for cell in sheet["E"][1:]} == {float, str, type(None)}
    assert min(column.width for column in sheet.column_dimensions.values()) >= 13
    assert sheet.freeze_panes == "A2"


def test_pandas_reads_parquet_as_a_natural_frame(tmp_path):
    days = INDEXES["hours over a clock change"]
    write_forecasts({"=A1": made(days), "NA": bare(days)}, tmp_path / "out.parquet")
    frame = pd.read_parquet(tmp_path / "out.parquet")
    assert list(frame.series.unique()) == ["=A1", "NA"]
    assert (frame.date.dtype, list(frame.date[:30])) == (days.dtype, list(days))
    assert (frame["es_0.99"].dtype, frame.riskcore_horizon.dtype) == (np.float64, np.int64)
    assert pq.ParquetFile(tmp_path / "out.parquet").num_row_groups == 1


def test_no_cell_starts_a_formula(tmp_path):
    book = {name: made(pd.Index([name, "z"]), name) for name in NAMES}
    write_forecasts(book, tmp_path / "out.csv")
    write_forecasts(book, tmp_path / "out.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "out.xlsx").active
    assert "f" not in {cell.data_type for row in sheet for cell in row}
    cells = [cell.value for row in sheet for cell in row if cell.data_type == "s"]
    for delimiter in ",;\t":
        with (tmp_path / "out.csv").open(encoding="utf-8-sig", newline="") as file:
            rows = list(csv.reader(file, delimiter=delimiter))
        cells += [cell for row in rows for cell in (row[:2] if delimiter == "," else row)]
    assert {cell for cell in cells if re.match(r"[-=+@\t\r]", cell)} <= {"-inf"}


def rows_of(forecasts, tests):
    frame = rc.backtest(forecasts, tests, n_sims=99).to_frame()
    return frame.set_index(["test", frame.level.fillna(0)]).map(repr)


@pytest.mark.parametrize("tests", [None, pytest.param("all", marks=pytest.mark.slow)])
def test_a_saved_file_backtests_as_the_forecasts_do_without_their_daily_laws(path, sp500, tests):
    written = rc.Pipeline("ewma", window=250).forecast(sp500[:550], [0.95, 0.99])
    written.to_file(path)
    read = rc.read_forecasts(path)
    assert_whole(read, written)
    assert rows_of(read, tests).equals(rows_of(written._replace(quantiles=None), tests))
    verdicts = (rc.backtest(each, n_sims=999).verdict for each in (read, written))
    assert len(set(map(repr, verdicts))) == 1


def test_days_without_pnl_stay_apart_from_days_without_var(path, saved_as):
    source = saved_as("PnL,VaR\n1,2\n,2\n1,\n1,2\n")
    rc.read_forecasts(source, 0.99, missing="exception").to_file(path)
    record = rc.read_forecasts(path).record
    assert (record["missing_days"], record["missing_var_days"]) == ([1, 2], [2])


def test_the_stand_ins_of_a_saved_file_become_gaps_again(path):
    """The file was made from P&L of 1, 0.5, none, -9 and -2.5, with two VaRs blank."""
    opened = rc.read_forecasts(FROZEN / "format_1_stand_ins.csv")
    opened.to_file(path)
    for each in (opened, rc.read_forecasts(path)):
        np.testing.assert_equal(each.returns.tolist(), [1, np.nan, np.nan, -9, -2.5])
        np.testing.assert_equal(each.var[0.975].tolist(), [2, 2.1, 2.2, np.nan, 2.4])
        np.testing.assert_equal(each.var[0.99].tolist(), [3, np.nan, 3.2, 3.3, 3.4])
        assert sum("has stand-ins" in notice for notice in each.notices) == 1


def sample():
    """What the frozen files hold. They are never written again: a new format gets new files."""
    days = pd.DatetimeIndex([datetime.date(2024, 1, 30), datetime.date(2024, 1, 31)]).as_unit("us")
    first = rc.Forecasts(pd.Series([0.1 + 0.2, -3.25], days, name="Close"), {0.99: [2.5, 2.75]})
    first = first._replace(
        es=ByLevel({0.99: pd.Series([np.inf, np.nan], days)}),
        pit=pd.Series([0.625, 1e-5], days),
        sigma=pd.Series([1, 1.125], days),
        extras=pd.DataFrame({"vix": [13.31, 14.35]}, days),
        params=pd.DataFrame({"nu": [4.5, 5]}, days),
        name="=desk",
        kind="log",
        notices=("A notice.",),
        record={"window": 250},
    )
    zoned = days[1:].tz_localize("Asia/Tokyo")
    second = rc.Forecasts(pd.Series([-1.0], zoned), {0.95: 2.0}, kind="pnl", horizon=10)
    return {"=A1": first, "007": second._replace(notices=())}


def test_the_frozen_samples_of_format_1_open_to_known_values(path):
    one = FROZEN.with_name("format_1.csv") if path.suffix == ".csv" else None
    assert_whole(rc.read_forecasts(one or FROZEN / f"format_1{path.suffix}"), sample()["=A1"])
    book = rc.read_forecasts(FROZEN / f"format_1_many{path.suffix}", by="series")
    assert list(book) == ["=A1", "007"]
    for name, expected in sample().items():
        assert_whole(book[name], expected)


def test_what_is_written_today_is_the_frozen_sample(path):
    write_forecasts(sample(), path)
    content = {
        ".csv": Path.read_bytes,
        ".xlsx": lambda file: list(openpyxl.load_workbook(file).active.values),
        ".parquet": pq.read_table,
    }[path.suffix]
    assert content(path) == content(FROZEN / f"format_1_many{path.suffix}")
