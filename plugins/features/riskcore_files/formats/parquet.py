"""Parquet files, whose columns are unpacked only when they are asked for."""

import ast
import json
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from itertools import zip_longest
from typing import Any

import attrs
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from riskcore.arrays import Array
from riskcore.errors import InputError, cause, printable
from riskcore.fatal import raise_if_fatal
from riskcore.size_limits import check_limit
from riskcore_files.tables.headers import DATE, is_known, means
from riskcore_files.tables.layout import column_names
from riskcore_files.tables.table import SourceTable, Stored, Typed, cell_text

_FIRST, _LAST = np.datetime64("1700-01-01"), np.datetime64("2200-12-31")
_UNNAMED = re.compile(r"__index_level_\d+__")
_BYTES_PER_VALUE = 8


def parquet_table(data: bytes, name: str) -> SourceTable:
    """Read a file as pandas would write it to CSV: the index first. Rows count from 1."""
    with _reporting(name):
        file = _open(data)
        count = _checked_rows(file.metadata, name)
        fields = list(file.schema_arrow)
        names = [field.name for field in fields]
        pandas = json.loads((file.schema_arrow.metadata or {}).get(b"pandas", "{}"))
        index = pandas.get("index_columns", [])
        order = [names.index(each) for each in index if each in names]
        ranges = _named_ranges(index, count)
        headers = [*ranges, *("" if _UNNAMED.fullmatch(names[i]) else names[i] for i in order)]
        others = [i for i in range(len(names)) if i not in order]
        stacked = len(pandas.get("column_indexes", [])) > 1
        headers += _joined([names[i] for i in others]) if stacked else [names[i] for i in others]
        order += others
        levels = zip(*(_levels(names[i]) for i in others), strict=False) if stacked else ()
        captions = [("",) * (len(headers) - len(others)) + level for level in levels]
        kinds = {c.get("field_name"): str(c.get("numpy_type")) for c in pandas.get("columns", [])}

    def unpacked(column: int) -> Any:
        if column < len(ranges):
            steps = list(ranges.values())[column]
            return pa.array(np.arange(steps.start, steps.stop, steps.step))
        position = order[column - len(ranges)]
        field = fields[position]
        if pa.types.is_nested(getattr(field.type, "storage_type", field.type)):
            return pa.DictionaryArray.from_arrays(np.zeros(count, np.int8), ["(nested values)"])
        array = _read(data, file.metadata, field.name, names[:position].count(field.name), name)
        if len(array) != count:
            raise ValueError("a column has another number of rows than the file")
        return _plain(array, kinds.get(field.name, ""))

    values = cache(unpacked)

    @cache
    def cells(column: int) -> Array:
        with _reporting(name):
            return _cells(values(column))

    def pick(column: int, positions: Array) -> Array:
        with _reporting(name):
            return _cells(values(column).take(positions))

    @cache
    def typed(column: int) -> Typed:
        with _reporting(name):
            return _typed(values(column))

    def coded(column: int) -> tuple[Array, Array]:
        with _reporting(name):
            return _distinct(unpacked(column))  # The codes take far less room than the column.

    headers = [" ".join(header.split()) for header in headers]
    rows = np.arange(1, count + 1)
    return SourceTable(
        name, headers, rows, cells, typed=typed, pick=pick, coded=coded, captions=captions
    )


def frame_table(frame: pd.DataFrame, name: str) -> SourceTable:
    """Read a plugin's DataFrame as its Parquet file would be read."""
    plain = frame.copy(deep=False)
    plain.attrs = {}
    if plain.index.name is None and pd.api.types.is_integer_dtype(plain.index):
        plain = plain.reset_index(drop=True)
    if plain.columns.has_duplicates:
        raise InputError(f"{name}: two columns have the same name. Rename one.")
    # Arrow takes no column of mixed types.
    for header, values in frame.items():
        if values.dtype == object:
            plain[header] = values.map(cell_text).where(values.notna(), "").to_numpy()
    table = parquet_table(plain.to_parquet(compression=None), name)
    return attrs.evolve(table, notices=tuple(frame.attrs.get("notices", ())))


@contextmanager
def _reporting(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    # Besides pyarrow's own errors, pandas' notes in the file may be JSON of any shape.
    except Exception as error:
        raise_if_fatal(error)
        raise InputError(
            f"{name} is a damaged or unsupported Parquet file ({printable(cause(error)[:200])}). "
            "Get a whole copy, or save the data as CSV."
        ) from None


def _open(data: bytes, **settings: Any) -> Any:
    return pq.ParquetFile(
        pa.BufferReader(data),
        page_checksum_verification=True,
        coerce_int96_timestamp_unit="us",
        **settings,
    )


def _checked_rows(metadata: Any, name: str) -> int:
    """Apply the limits by the footer alone. A run of equal values takes no room in the file."""
    count = int(metadata.num_rows)
    check_limit("rows", count, name)
    check_limit("columns", metadata.num_columns, name)
    groups = [metadata.row_group(group) for group in range(metadata.num_row_groups)]
    if count != sum(group.num_rows for group in groups) or any(g.num_rows < 0 for g in groups):
        raise ValueError("its counts of rows disagree")
    widths = (metadata.schema.column(column).length for column in range(metadata.num_columns))
    decoded = count * sum(max(width, _BYTES_PER_VALUE) for width in widths)
    stored = sum(group.total_byte_size for group in groups)
    check_limit("bytes", max(decoded, stored), f"{name}, unpacked,")
    return count


def _read(data: bytes, metadata: Any, field: str, repeat: int, name: str) -> Any:
    """Read the column of this name that has ``repeat`` namesakes before it."""

    def batches(**settings: Any) -> Any:
        chunks, size = [], 0
        file = _open(data, metadata=metadata, **settings)
        for batch in file.iter_batches(columns=[field], use_threads=False):
            chunks.append(batch.column(batch.schema.get_all_field_indices(field)[repeat]))
            size += _unpacked_size(chunks[-1])
            check_limit("bytes", size, f"{name}, unpacked,")
        return pa.chunked_array(chunks)

    try:
        # Text stays coded, so that a long string on every row is measured before it is repeated.
        return batches(read_dictionary=[field])
    except (OSError, pa.ArrowNotImplementedError):
        # pyarrow cannot do that with text in a delta encoding.
        return batches()


def _named_ranges(index: Sequence[Any], count: int) -> dict[str, range]:
    """pandas stores an evenly spaced index as its bounds. Without a name it only counts rows."""
    named = [each for each in index if isinstance(each, dict) and each["name"] is not None]
    ranges = {str(r["name"]): range(r["start"], r["stop"], r["step"]) for r in named}
    # Another program may have cut the rows and kept the note.
    return {name: steps for name, steps in ranges.items() if len(steps) == count}


def _joined(names: Sequence[str]) -> list[str]:
    """Turn pandas' "('Close', 'AAPL')" into the header that its rows would give in a CSV file."""
    columns = [_levels(name) for name in names]
    rows = [list(row) for row in zip_longest(*columns, fillvalue="")] or [[]]
    header = max(rows, key=lambda row: sum(is_known(c) and not means(c, DATE) for c in row))
    joined, _ = column_names(header, [(0, row) for row in rows if row is not header], [])
    return joined if len(set(joined)) == len(joined) else [" ".join(parts) for parts in columns]


def _levels(name: str) -> tuple[str, ...]:
    try:
        parts = ast.literal_eval(name) if name.startswith("(") and len(name) < 1000 else name
    except (ValueError, SyntaxError):
        parts = name
    return tuple(map(str, parts)) if isinstance(parts, tuple) else (name,)


def _unpacked_size(array: Any) -> int:
    """Count the bytes of a column as if no value were shared between rows."""
    if pa.types.is_dictionary(array.type) and _is_text(array.type.value_type):
        return int(pc.sum(pc.binary_length(array.dictionary).take(array.indices)).as_py() or 0)
    return int(array.nbytes)


def _plain(column: Any, pandas_type: str) -> Any:
    """Undo the ways of storing that hide what a column means."""
    if isinstance(column.type, pa.BaseExtensionType):
        column = pa.chunked_array([chunk.storage for chunk in column.chunks])
    if pa.types.is_dictionary(column.type) and not _is_text(column.type.value_type):
        column = column.cast(column.type.value_type)
    if pandas_type.startswith("period[") and pa.types.is_integer(column.type):
        counts = column.fill_null(np.iinfo(np.int64).min).to_numpy()
        periods = pd.PeriodIndex.from_ordinals(counts, freq=pandas_type[len("period[") : -1])
        return pa.array(periods.to_timestamp())
    if pa.types.is_float16(column.type):
        return pa.array(column.to_numpy().astype(str).astype(float))
    # A float32 is taken as the shortest decimal that gives it, so 0.1 is not 0.10000000149. For a
    # decimal, the way through text rounds once, and Arrow's direct cast does not.
    if pa.types.is_float32(column.type) or pa.types.is_decimal(column.type):
        return column.cast(pa.string()).cast(pa.float64())
    return column.cast(pa.timestamp("ms")) if pa.types.is_date(column.type) else column


def _typed(column: Any) -> Typed:
    if pa.types.is_floating(column.type) or pa.types.is_integer(column.type):
        return np.array(column.to_numpy(zero_copy_only=False), dtype=float)
    if not pa.types.is_timestamp(column.type):
        return None
    instants = column.to_numpy(zero_copy_only=False)
    known = ~np.isnat(instants)
    days = instants[known].astype("M8[D]")
    if not known.any() or days.min() < _FIRST or days.max() > _LAST:
        return None
    local = _local(column)
    unit = _unit(local[known])
    # As in text, times in a zone become UTC, unless all are midnight there.
    if column.type.tz is None or unit == "D":
        return pd.DatetimeIndex(local.astype("M8[ns]" if unit == "ns" else "M8[us]"))
    return pd.DatetimeIndex(instants.astype("M8[ns]" if unit == "ns" else "M8[us]"), tz="UTC")


def _cells(column: Any) -> Array:
    if pa.types.is_timestamp(column.type):
        return _stamps(column)
    if pa.types.is_dictionary(column.type):
        chunks = getattr(column, "chunks", [column])
        return np.concatenate([np.empty(0, object), *map(_coded, chunks)])
    if pa.types.is_integer(column.type):
        texts = column.cast(pa.string()).to_pylist()
        return np.array([Stored(text) if text else "" for text in texts], dtype=object)
    if pa.types.is_time(column.type):
        column = column.cast(pa.string())
    values = column.to_pylist()
    if _is_text(column.type):
        values = [v.decode(errors="replace") if isinstance(v, bytes) else v for v in values]
    return np.array(list(map(cell_text, values)), dtype=object)


def _distinct(column: Any) -> tuple[Array, Array]:
    """Give what factorising the cells would, without making a cell for each row."""
    column = pa.chunked_array(getattr(column, "chunks", [column]))
    if pa.types.is_null(column.type):
        column = column.cast(pa.string())
    if pa.types.is_dictionary(column.type):
        column = column.cast(pa.dictionary(pa.int32(), column.type.value_type)).unify_dictionaries()
    else:
        column = column.dictionary_encode()
    words = np.append(_cells(column.chunk(0).dictionary), "")
    places = pa.chunked_array([chunk.indices for chunk in column.chunks]).fill_null(len(words) - 1)
    used = places.unique().to_numpy()
    merged, cells = pd.factorize(words[used])
    codes = np.zeros(len(words), np.int32)
    codes[used] = merged
    return np.concatenate([codes[chunk.to_numpy()] for chunk in places.chunks]), cells


def _coded(chunk: Any) -> Array:
    if len(chunk) < len(chunk.dictionary):
        return _cells(chunk.dictionary_decode())
    words: Array = np.append(_cells(chunk.dictionary), "")
    taken: Array = words[chunk.indices.cast(pa.int64()).fill_null(-1).to_numpy()]
    return taken


def _stamps(column: Any) -> Array:
    instants, local = column.to_numpy(zero_copy_only=False), _local(column)
    known = ~np.isnat(instants)
    unit: Any = _unit(local[known])
    texts = np.datetime_as_string(local, unit).astype(object)
    if column.type.tz is not None and unit != "D":
        ahead = (local[known] - instants[known]).astype("m8[m]").astype(int)
        offsets, which = np.unique(ahead, return_inverse=True)
        written = [f"{'-' if m < 0 else '+'}{abs(m) // 60:02}:{abs(m) % 60:02}" for m in offsets]
        texts[known] += np.array(written, dtype=object)[which]
    texts[~known] = ""
    return texts


def _local(column: Any) -> Array:
    """Return the times on the clocks of the column's zone."""
    if column.type.tz is None:
        return np.asarray(column.to_numpy(zero_copy_only=False))
    return pd.DatetimeIndex(column.to_pandas()).tz_localize(None).to_numpy()


def _unit(times: Array) -> str:
    """Name the coarsest unit that loses nothing."""
    exact = (u for u in ("D", "s", "ms", "us") if (times.astype(f"M8[{u}]") == times).all())
    return next(exact, "ns")


def _is_text(kind: Any) -> bool:
    return kind in (pa.string(), pa.large_string(), pa.binary(), pa.large_binary())
