"""An Arrow column as the numbers, dates or text that the same data would give from a CSV file."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from riskcore.arrays import Array
from riskcore_files.formats.cell_text import cell_text
from riskcore_files.tables.table import Stored, Typed

_FIRST, _LAST = np.datetime64("1700-01-01"), np.datetime64("2200-12-31")


def unpacked_size(array: Any) -> int:
    """Count the bytes of a column as if no value were shared between rows."""
    if pa.types.is_dictionary(array.type) and _is_text(array.type.value_type):
        return int(pc.sum(pc.binary_length(array.dictionary).take(array.indices)).as_py() or 0)
    return int(array.nbytes)


def plain(column: Any, pandas_type: str) -> Any:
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


def typed(column: Any) -> Typed:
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


def cells(column: Any) -> Array:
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


def _coded(chunk: Any) -> Array:
    if len(chunk) < len(chunk.dictionary):
        return cells(chunk.dictionary_decode())
    words: Array = np.append(cells(chunk.dictionary), "")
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
