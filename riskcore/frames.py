"""Taking polars data where pandas is taken. polars is never imported: who has its data has it."""

import re
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import pandas as pd

from riskcore.errors import InputError

P = ParamSpec("P")
R = TypeVar("R")

_NAMES_DATES = re.compile(r"dates?|date_?time|time(stamp)?|datum|fecha|day", re.IGNORECASE)
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")


def is_polars(data: object, *kinds: str) -> bool:
    """Tell whether data is of one of these classes of polars."""
    polars = sys.modules.get("polars")
    return polars is not None and isinstance(data, tuple(getattr(polars, kind) for kind in kinds))


def from_polars(data: Any) -> Any:
    """Turn a polars frame, or those in a mapping, into pandas, with the dates as the index.

    A polars Series has no labels, so it stays, and pairs by position as an array does.
    """
    if _is_frame(data):
        return _indexed(to_pandas(data))
    if isinstance(data, dict) and any(map(_is_frame, data.values())):
        return {name: _member(one) if _is_frame(one) else one for name, one in data.items()}
    return data


def takes_polars(function: Callable[P, R]) -> Callable[P, R]:
    """Let every argument of a function be a polars frame. A lazy one is collected once."""

    @wraps(function)
    def converting(*given: P.args, **named: P.kwargs) -> R:
        converted: Mapping[str, Any] = {name: from_polars(one) for name, one in named.items()}
        call: Callable[..., R] = function
        return call(*map(from_polars, given), **converted)

    return converting


def to_pandas(frame: Any) -> pd.DataFrame:
    """Convert a polars frame's columns. Decimals become floats, and categories text."""
    polars, frame = sys.modules["polars"], frame.lazy().collect()
    casts = {
        name: polars.Float64 if dtype.is_decimal() else polars.String
        for name, dtype in frame.schema.items()
        if dtype.is_decimal() or dtype in (polars.Categorical, polars.Enum)
    }
    casts |= {n: polars.Datetime("us") for n, dtype in frame.schema.items() if dtype == polars.Date}
    converted: pd.DataFrame = frame.cast(casts).to_pandas()
    return converted


def _is_frame(data: object) -> bool:
    return is_polars(data, "DataFrame", "LazyFrame")


def _member(frame: Any) -> Any:
    table = from_polars(frame)
    return table.iloc[:, 0] if table.shape[1] == 1 else table


def _indexed(table: pd.DataFrame) -> pd.DataFrame:
    # polars.read_csv leaves dates as text unless it is told otherwise.
    found = [name for name, column in table.items() if _holds_dates(column)]
    named = [name for name in found or table.columns if _NAMES_DATES.fullmatch(str(name))]
    named = [name for name in named if table[name].dtype.kind != "f"]
    if len(found := named or found) > 1:
        raise InputError(
            f"The polars frame has several columns of dates: {', '.join(map(repr, found))}. "
            f"Keep one: .drop({found[-1]!r})."
        )
    if not found:
        return table
    table = table.set_index(found[0])
    if table.index.dtype.kind == "O":
        with suppress(ValueError, TypeError):  # other spellings stay text, as they may in pandas
            table.index = pd.to_datetime(table.index, format="ISO8601")
    dates = table.index
    in_doubt = dates.dtype.kind != "M" or dates.hasnans or dates.has_duplicates
    if not in_doubt and not dates.is_monotonic_increasing:
        raise InputError(
            "The polars frame does not run from oldest to newest. Sort it before any return is "
            f"computed: .sort({found[0]!r})."
        )
    return table


def _holds_dates(column: "pd.Series[Any]") -> bool:
    if column.dtype.kind != "O" or column.empty:
        return column.dtype.kind == "M"
    return bool(_ISO_DATE.match(str(column.iloc[0])))
