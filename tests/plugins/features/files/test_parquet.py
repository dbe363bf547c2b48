import io
import tracemalloc
from decimal import Decimal

import attrs
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import riskcore as rc
from riskcore_files.dates.reading import read_dates
from riskcore_files.formats.source import open_table
from riskcore_files.options import Options

DAYS = pd.date_range("2024-03-08", periods=4, name="Date")
CLOSES = [100.1, 101.25, None, 99.7]
FRAME = pd.DataFrame({"Close": CLOSES}, DAYS)


def parquet(data, **settings):
    file = io.BytesIO()
    table = pa.Table.from_pandas(data) if isinstance(data, pd.DataFrame) else pa.table(data)
    pq.write_table(table, file, **settings)
    return io.BytesIO(file.getvalue())


def dated(index):
    return FRAME.set_axis(index)


@pytest.mark.parametrize(
    "frame",
    [
        FRAME,
        FRAME.rename_axis(None),
        FRAME.reset_index(),
        FRAME.reset_index(drop=True),
        FRAME[::-1],
        *(dated(DAYS.as_unit(unit)) for unit in ("s", "ms", "ns")),
        dated(pd.Index(DAYS.date)),
        dated(DAYS.to_period("D")),
        dated(DAYS.tz_localize("Asia/Tokyo")),
        dated((DAYS + pd.Timedelta("16h")).tz_localize("America/New_York")),
        dated((DAYS + pd.Timedelta("9h")).tz_localize("Asia/Tokyo")),
        dated((DAYS + pd.Timedelta("9h")).tz_localize("+05:30")),
        dated(DAYS.as_unit("ns") + pd.Timedelta(1, "ns")),
        dated(DAYS.where(DAYS[2] != DAYS)),
        dated(DAYS.strftime("%d %b %Y")),
        dated(pd.CategoricalIndex(DAYS.strftime("%Y-%m-%d"))),
        dated(pd.RangeIndex(20240308, 20240312, name="Date")),
        FRAME.astype("float32"),
        FRAME.round().astype("Int64"),
        FRAME.astype("category"),
        FRAME.assign(Close=["1,5", "2,25", None, "3"]),
        FRAME.assign(Close=[c and Decimal(str(c)) for c in CLOSES]),
        FRAME.assign(tags=[[1], [], None, [2, 3]], more=[{"a": 1}] * 4, ok=True, none=None),
    ],
)
def test_parquet_gives_what_the_same_frame_gives_as_csv(frame):
    text = frame.filter(["Date", "Close"]).to_csv()
    read, expected = rc.read_prices(parquet(frame)), rc.read_prices(io.StringIO(text))
    assert len(read) == 3
    pd.testing.assert_series_equal(read, expected, check_exact=True)


@pytest.mark.parametrize("zone", [None, "America/New_York", "Asia/Kolkata"])
@pytest.mark.parametrize("clock", ["0h", "16h", "1ms", "1ns"])
@pytest.mark.parametrize("step", ["D", "h"])
def test_typed_dates_agree_with_their_text(zone, clock, step):
    times = pd.date_range(DAYS[0], periods=len(DAYS), freq=step, unit="ns")
    index = (times + pd.Timedelta(clock)).tz_localize(zone)
    table = open_table(parquet(dated(index)), Options())
    plain = read_dates(attrs.evolve(table, typed=lambda column: None), 0, None, [])
    pd.testing.assert_index_equal(read_dates(table, 0, None, []), plain)


def test_a_price_without_a_date_is_an_error_on_its_row():
    with pytest.raises(rc.InputError, match='row 2: column "Date" is empty'):
        rc.read_prices(parquet(dated(DAYS.where(DAYS[1] != DAYS))))


@pytest.mark.parametrize("tickers", [["AAPL"], ["AAPL", "MSFT"]])
@pytest.mark.parametrize("fields", [["Close"], ["Close", "Open"]])
@pytest.mark.parametrize("order", [[0, 1], [1, 0]])
def test_yfinance_columns_are_named_as_in_csv(tickers, fields, order):
    columns = pd.MultiIndex.from_product([fields, tickers], names=["Price", "Ticker"])
    columns = columns.reorder_levels(order)
    frame = pd.DataFrame(np.arange(4 * len(columns)).reshape(4, -1) + 0.5, DAYS, columns)
    expected = open_table(io.StringIO(frame.to_csv()), Options()).headers
    assert open_table(parquet(frame), Options()).headers == list(expected)
    assert open_table(parquet(frame.reset_index()), Options()).headers == list(expected)


def test_desks_come_from_coded_text_or_whole_numbers_over_several_row_groups():
    frame = pd.DataFrame({"Date": DAYS.repeat(2), "PnL": range(8), "VaR": 9.5})
    for desks, name in [(pd.Categorical(["FX", "Rates"] * 4), "Rates"), ([3.0, 7.0] * 4, "7")]:
        file = parquet(frame.assign(Desk=desks), row_group_size=3)
        assert rc.read_forecasts(file, 0.99, by="Desk")[name].returns.tolist() == [1, 3, 5, 7]


def test_columns_of_one_name_and_delta_coded_text_are_read():
    twins = pa.Table.from_arrays([[1.5, 2.5], [3.5, 4.5]], ["a.b", "a.b"])
    assert rc.read_prices(parquet(twins), column="2").tolist() == [3.5, 4.5]
    delta = parquet({"p": ["1.5", "2.5"]}, use_dictionary=False, column_encoding="DELTA_BYTE_ARRAY")
    assert rc.read_prices(delta).tolist() == [1.5, 2.5]


def test_a_column_that_is_not_used_is_never_unpacked():
    data = bytearray(parquet(FRAME.assign(Open=1.0)).getvalue())
    start = pq.read_metadata(io.BytesIO(data)).row_group(0).column(1).dictionary_page_offset
    data[start : start + 8] = b"\xff" * 8
    assert len(rc.read_prices(io.BytesIO(data))) == 3
    with pytest.raises(rc.InputError, match="damaged"):
        rc.read_prices(io.BytesIO(data), column="Open")


@pytest.mark.parametrize("limit", [{"rows": 10**5}, {"columns": 1}, {"bytes": 2**20}])
def test_a_tiny_file_of_long_runs_is_refused_by_its_footer(limit):
    file = parquet({"Close": np.ones(10**6), "Open": np.ones(10**6)})
    assert len(file.getvalue()) < 10**5
    with rc.limits(**limit), pytest.raises(rc.InputError, match=f"--limit {next(iter(limit))}"):
        open_table(file, Options())


def test_a_long_text_on_every_row_is_refused_before_it_is_repeated():
    column = pa.DictionaryArray.from_arrays(np.zeros(10**5, np.int32), ["1" * 10**5])
    file = parquet({"Close": column}, store_schema=False)
    tracemalloc.start()
    try:
        with pytest.raises(rc.InputError, match="--limit bytes"):
            rc.read_prices(file)
        assert tracemalloc.get_traced_memory()[1] < 2**26
    finally:
        tracemalloc.stop()


def test_a_folder_an_empty_table_and_a_cut_file_get_their_messages(tmp_path):
    for source, message in [
        (tmp_path, "is a folder.*Parquet"),
        (parquet(FRAME[:0]), "no rows"),
        (io.BytesIO(parquet(FRAME).getvalue()[:-9]), "damaged"),
    ]:
        with pytest.raises(rc.InputError, match=message):
            rc.read_prices(source)
