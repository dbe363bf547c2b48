"""Converting a whole column of text at once. Each function declines with None what it doubts."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from riskcore.arrays import Array

Text = Any
"""A chunked Arrow array of strings, without nulls."""

_DAY = r"[0-9]{4}-[0-9]{2}-[0-9]{2}"
_ZONED = rf"^{_DAY}[T ][0-9]{{2}}:[0-9:.]+(Z|[-+][01][0-9](:?[0-9]{{2}})?)$"
_MIDNIGHT = r"^.{11}00:00[0:.]*[-+Z]"
_HOUR_ALONE = len("2024-01-31 09")
_USUAL_NULLS = ("", "null", "NA", "N/A", "#N/A", "NaN", "nan", "-", ".")
_SWAPPED = bytes.maketrans(b".,", b",.")
_EARLIEST, _LATEST = np.array(["1701", "2200"], "M8[us]").view(np.int64)
_MARKS_ALONE = ("", "-", "--", "---", ".", "..", "...")


def longest(text: Text) -> int:
    """Give the bytes of the longest cell."""
    return int(pc.max(pc.binary_length(text)).as_py() or 0)


def bare_numbers(text: Text, mark: str, is_null: Callable[[str], bool]) -> Array | None:
    """Convert numbers that have nothing but a sign, this decimal mark and an exponent."""
    if (values := _floats(text, mark)) is not None and np.isfinite(values).all():
        return values
    null = pc.is_in(text, pa.array(_USUAL_NULLS, text.type))
    values = _floats(text.filter(pc.invert(null)), mark)
    # Arrow also reads the likes of "nan(1)" and "inf", but no other text that is not a bare number.
    if values is None or not np.isfinite(values).all():
        text = pc.ascii_trim(text, " ")
        lettered = pc.not_equal(pc.ascii_ltrim(text, f"0123456789{mark}-+eE"), "")
        null = pc.or_(lettered, pc.is_in(text, pa.array(_MARKS_ALONE, text.type)))
        if not all(is_null(cell.as_py()) for cell in pc.unique(text.filter(null))):
            return None
        if (values := _floats(text.filter(pc.invert(null)), mark)) is None:
            return None
    spread = np.full(len(text), np.nan)
    spread[~null.to_numpy()] = values
    return spread


def which(found: Any) -> Array:
    """Give the positions at which a chunked array is true."""
    return np.flatnonzero(found.to_numpy())


def every(text: Text, pattern: str) -> bool:
    return bool(pc.all(pc.match_substring_regex(text, pattern), min_count=0).as_py())


def holding(text: Text, part: str) -> Array:
    """Tell which cells hold some text."""
    return np.asarray(pc.match_substring(text, part).to_numpy())


def iso_dates(text: Text) -> pd.DatetimeIndex | None:
    """Convert ISO dates or times. Those with an offset become UTC, unless all are midnight."""
    first = text[0].as_py()
    if first != first.strip(" "):
        text, first = pc.ascii_trim(text, " "), first.strip(" ")
    if not re.match(_DAY, first):
        return None
    zone = "UTC" if re.match(_ZONED, first) else None
    # Arrow takes an hour without minutes, and offsets of twenty hours or more.
    if zone and not (_zoned_like(text, first) or every(text, _ZONED)):
        return None
    try:
        stamps = pc.cast(text, pa.timestamp("us", zone))
        if zone and re.match(_MIDNIGHT, first) and every(text, _MIDNIGHT):
            stamps, zone = pc.cast(pc.utf8_slice_codeunits(text, 0, 10), pa.timestamp("us")), None
    except pa.ArrowInvalid:
        return None
    if pc.any(pc.equal(pc.binary_length(text), pa.scalar(_HOUR_ALONE, pa.int32()))).as_py():
        return None
    times = stamps.to_numpy()
    if times.view(np.int64).min() < _EARLIEST or times.view(np.int64).max() >= _LATEST:
        return None
    return pd.DatetimeIndex(times, tz=zone, copy=False)


def _zoned_like(text: Text, first: str) -> bool:
    """Tell whether all cells have minutes and a small offset just where the first has them."""
    lengths = pc.min_max(pc.binary_length(text)).as_py()
    if text.type != pa.string() or set(lengths.values()) != {len(first)}:
        return False
    sign = max(map(first.rfind, "+-Z"))
    for chunk in filter(len, text.chunks):
        _, offsets, characters = chunk.buffers()
        start = int(np.frombuffer(offsets, np.int32)[chunk.offset])
        cells = np.frombuffer(characters, np.uint8, len(chunk) * len(first), start)
        letters = cells.reshape(len(chunk), -1).T
        fits = (letters[_HOUR_ALONE] == ord(":")) & (letters[sign] == ord(first[sign]))
        if not fits.all() or (letters[sign + 1 : sign + 2] > ord("1")).any():
            return False
    return True


def _floats(text: Text, mark: str) -> Array | None:
    values, start = np.empty(len(text)), 0
    for chunk in text.chunks:
        try:
            part = pc.cast(chunk if mark == "." else _swapped(chunk), pa.float64())
        except pa.ArrowInvalid:
            return None
        values[start : start + len(part)] = part.to_numpy()
        start += len(part)
    return values


def _swapped(chunk: Any) -> Any:
    """Exchange points and commas, which is much quicker on the bytes than cell by cell."""
    nulls, offsets, characters = chunk.buffers()
    swapped = pa.py_buffer(bytes(characters or b"").translate(_SWAPPED))
    return pa.Array.from_buffers(chunk.type, len(chunk), [nulls, offsets, swapped], 0, chunk.offset)
