"""Writing Parquet: doubles, integers, strings and timestamps, with null for no value."""

from typing import Any, BinaryIO

import pyarrow as pa
import pyarrow.parquet as pq

from riskcore_files.formats.writers.marks import as_typed_text
from riskcore_files.formats.writers.plan import FilePlan, Kind, TimeFormat, each_once

# Short series share a row group, or thousands of them would make a file that is slow to open.
_GROUP_ROWS = 65_536


def write(plan: FilePlan, file: BinaryIO) -> None:
    types = {"number": pa.float64(), "integer": pa.int64(), "text": pa.string()}
    types["time"] = _time_type(plan.clock)
    named = zip(plan.headers, plan.kinds, strict=True)
    schema = pa.schema([(as_typed_text(header), types[kind]) for header, kind in named])
    with pq.ParquetWriter(file, schema) as writer:
        waiting, rows = [], 0
        for block in plan.blocks:
            columns = [
                pa.nulls(len(block[0]), types[kind])
                if values is None
                else _array(values, kind, types[kind], plan.clock)
                for values, kind in zip(block, plan.kinds, strict=True)
            ]
            waiting.append(pa.Table.from_arrays(columns, schema=schema))
            if (rows := rows + len(block[0])) >= _GROUP_ROWS:
                writer.write_table(pa.concat_tables(waiting))
                waiting, rows = [], 0
        if waiting:
            writer.write_table(pa.concat_tables(waiting))


def _time_type(clock: TimeFormat) -> Any:
    """A column has one zone. Times from several are text, each with its own offset."""
    unit = "ns" if "ns" in clock.units else "us"
    if len(clock.zones) == 1:
        (zone,) = clock.zones
        # Arrow spells the fixed offset UTC+01:00 without the letters.
        return pa.timestamp(unit, zone and (zone.removeprefix("UTC") or zone))
    return pa.timestamp(unit) if clock.whole_days else pa.string()


def _array(values: Any, kind: Kind, stored: Any, clock: TimeFormat) -> Any:
    if kind == "text":
        values = each_once(lambda text: as_typed_text(text) or None, values)
    elif kind == "time" and stored == pa.string():
        values = clock.texts(values)
    elif kind == "time":
        values = (values if stored.tz else values.tz_localize(None)).as_unit(stored.unit)
    return pa.array(values, stored, from_pandas=True)
