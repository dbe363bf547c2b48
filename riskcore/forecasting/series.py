"""Checking the series that users hand in."""

import hashlib
import sys
from datetime import date
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.dates import check_order
from riskcore.errors import InputError
from riskcore.forecasting.tags import tags_of
from riskcore.frames import from_polars, is_polars, to_pandas
from riskcore.text import counted, place

Series: TypeAlias = "pd.Series[float]"
Index: TypeAlias = "pd.Index[Any]"


def as_series(data: object, what: str, *, finite: bool = True) -> Series:
    """Copy one column of numbers into a float64 Series, with its index and its valid tags."""
    if is_polars(data, "Series"):
        data = to_pandas(data.to_frame()).iloc[:, 0].rename(data.name or None)  # type: ignore[attr-defined]
    if isinstance(data := from_polars(data), pd.DataFrame):
        if data.shape[1] != 1:
            raise InputError(f"{what} has {data.shape[1]} columns. Pick one: frame[name].")
        data = data.iloc[:, 0]
    try:
        if np.asarray(data).dtype.kind in "mMc":
            raise TypeError("it holds dates or complex numbers")
        if isinstance(data, pd.Series):
            series = pd.Series(data.to_numpy(float, copy=True, na_value=np.nan), data.index)
            series.name, series.attrs = data.name, dict(data.attrs)
            series.attrs = tags_of(series)
        else:
            values: Array = np.ma.filled(np.ma.array(data, dtype=float, copy=True), np.nan)
            if values.ndim == 2 and values.shape[1] == 1:
                values = values[:, 0]
            if values.ndim != 1:
                raise TypeError(f"its shape is {values.shape}")
            series = pd.Series(values)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{what} is not one column of numbers: {error}. Give a Series, an array or a list."
        ) from None
    if series.empty:
        raise InputError(f"{what} is empty. Give at least one value.")
    check_order(series.index, what)
    if finite:
        check_finite(series, what)
    return series


def check_finite(series: Series, what: str) -> None:
    """Refuse NaN and infinity."""
    bad = np.flatnonzero(~np.isfinite(series.to_numpy()))
    if bad.size:
        in_polars = ", or in polars .drop_nulls()" if "polars" in sys.modules else ""
        raise InputError(
            f"{what} is not finite on {counted(bad.size, 'row')}, first at "
            f"{place(series.index, bad[0])} ({series.iloc[bad[0]]}). "
            f"Fill in or drop those rows, for example with .dropna(){in_polars}."
        )


def is_dated(index: Index) -> bool:
    """Tell whether the labels are points in time."""
    return isinstance(index[0], date | pd.Period)


def notices_of(series: Series) -> tuple[str, ...]:
    """Return what the reader of a series assumed or dropped."""
    return tuple(series.attrs.get("notices", ()))


def fingerprint(*columns: Array) -> str:
    """Hash data, so that a repeated run can prove that it had the same input."""
    digest = hashlib.sha256()
    for column in columns:
        digest.update(np.ascontiguousarray(column, dtype="<f8").tobytes())
    return digest.hexdigest()
