"""Parquet files, whose columns are unpacked only when they are asked for."""

import ast
import json
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from itertools import zip_longest
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from riskcore.arrays import Array
from riskcore.errors import InputError, cause, printable
from riskcore.fatal import raise_if_fatal
from riskcore.size_limits import check_limit
from riskcore_files.formats import arrow_columns
from riskcore_files.tables.header_rows import column_names
from riskcore_files.tables.headers import DATE, is_known, means
from riskcore_files.tables.table import SourceTable, Typed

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

    @cache
    def values(column: int) -> Any:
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
        return arrow_columns.plain(array, kinds.get(field.name, ""))

    @cache
    def cells(column: int) -> Array:
        with _reporting(name):
            return arrow_columns.cells(values(column))

    def pick(column: int, positions: Array) -> Array:
        with _reporting(name):
            return arrow_columns.cells(values(column).take(positions))

    @cache
    def typed(column: int) -> Typed:
        with _reporting(name):
            return arrow_columns.typed(values(column))

    headers = [" ".join(header.split()) for header in headers]
    return SourceTable(
        name, headers, np.arange(1, count + 1), cells, typed=typed, pick=pick, captions=captions
    )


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
            size += arrow_columns.unpacked_size(chunks[-1])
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
