"""Checking what a joint model is given."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

import riskcore as rc

LEAST_ROWS = 10
_RANK = "Give pseudo-observations: for a DataFrame, data.rank() / (len(data) + 1)."


def names_of(data: Any) -> tuple[str, ...] | None:
    """Return a DataFrame's column names. Other tables have none."""
    if not isinstance(data, pd.DataFrame):
        return None
    names = tuple(map(str, data.columns))
    if repeated := [name for name in names if names.count(name) > 1]:
        raise rc.InputError(f"Two columns are named {repeated[0]!r}. Drop or rename one.")
    return names


def as_points(data: Any, *, closed: bool = False) -> rc.Array:
    """Convert a table of values between 0 and 1. ``closed`` allows 0 and 1 themselves."""
    points = _as_numbers(data, _RANK)
    if points.ndim != 2 or points.shape[1] < 2:
        raise rc.InputError(
            f"The data has the shape {points.shape}. Give a row per point and a column per series, "
            "with two series or more."
        )
    valid = (points >= 0) & (points <= 1) if closed else (points > 0) & (points < 1)
    if not valid.all():
        row, column = np.argwhere(~valid)[0]
        value, where = points[row, column], f"Column {_label(data, column)}, row {row}"
        if np.isnan(value):
            raise rc.InputError(f"{where}, is missing. Drop the rows that have gaps.")
        raise rc.InputError(
            f"{where}, is {value:g}, but a copula takes values {'' if closed else 'strictly '}"
            f"between 0 and 1. {_RANK}"
        )
    return points


def as_sample(data: Any) -> rc.Array:
    """Convert points to fit to: enough of them, with margins that could pass for uniform."""
    points = as_points(data)
    _check_rows(n := len(points))
    # A uniform sample strays this far less than once in 10⁹ (Dvoretzky-Kiefer-Wolfowitz), and the
    # floor leaves room for probabilities that come from an imperfect model of the margins.
    limit = max(0.25, np.sqrt(np.log(2e9) / (2 * n)))
    for column, values in enumerate(np.sort(points.T)):
        if values[0] == values[-1]:
            raise rc.InputError(
                f"Column {_label(data, column)} is constant, so it depends on nothing. Drop it."
            )
        ranks = (values.searchsorted(values) + values.searchsorted(values, "right") + 1) / 2
        if np.abs(values - ranks / (n + 1)).max() > limit:
            raise rc.InputError(
                f"Column {_label(data, column)} is far from uniform between 0 and 1. {_RANK}"
            )
    return points


def as_residuals(data: Any) -> rc.Array:
    """Convert a table of standardised residuals to fit to."""
    residuals = _as_numbers(data, "Give standardised residuals.")
    if residuals.ndim != 2 or not residuals.shape[1]:
        raise rc.InputError(
            f"The data has the shape {residuals.shape}. Give a row per day and a column per series."
        )
    _check_rows(len(residuals))
    if not (finite := np.isfinite(residuals)).all():
        row, column = np.argwhere(~finite)[0]
        raise rc.InputError(
            f"Column {_label(data, column)}, row {row}, is {residuals[row, column]}. Drop the rows "
            "that have gaps."
        )
    return residuals


def as_day(data: Any, dimension: int, names: Sequence[str] | None, *, ranked: bool) -> rc.Array:
    """Convert the row that updates a fit, which was to pseudo-observations if ``ranked``."""
    row = _as_numbers(data, "Give one number per series.")
    if row.shape != (dimension,):
        raise rc.InputError(
            f"The point has the shape {row.shape}, and the fit joins {dimension} series. Give one "
            "day's value for each, or fit again if the series have changed."
        )
    if isinstance(data, pd.Series):
        check_columns(data.to_frame().T, dimension, names)
    if not (valid := (row > 0) & (row < 1) if ranked else np.isfinite(row)).all():
        column = int(valid.argmin())
        wanted = "a pseudo-observation, strictly between 0 and 1" if ranked else "a finite residual"
        raise rc.InputError(
            f"Column {label(names, column)} of the point is {row[column]:g}. Give {wanted}, as in "
            "the fit."
        )
    return row


def check_draws(n: object, rng: object) -> None:
    """Refuse arguments that ``simulate`` cannot use."""
    if isinstance(n, bool) or not isinstance(n, Integral) or n < 0:
        raise rc.InputError(f"n={n!r} is not valid: use a whole number, at least 0.")
    if not isinstance(rng, np.random.Generator):
        raise rc.InputError(f"rng={rng!r} is not valid: use numpy.random.default_rng(seed).")


def refuse_duplicates(data: Any, points: rc.Array) -> None:
    """Refuse two columns that rank the rows alike or in reverse: no density joins them."""
    seen: dict[bytes, int] = {}
    for column, values in enumerate(points.T):
        ranks = np.unique(values, return_inverse=True)[1]
        for key in (ranks.tobytes(), (ranks.max() - ranks).tobytes()):
            if key in seen:
                raise rc.InputError(
                    f"Columns {_label(data, seen[key])} and {_label(data, column)} have the same "
                    "ranks, or opposite ones, so one duplicates the other. Drop one."
                )
        seen[ranks.tobytes()] = column


def check_columns(data: Any, dimension: int, names: Sequence[str] | None) -> None:
    """Refuse a table whose columns are not those of the fit."""
    given, width = names_of(data), np.shape(data)[1]
    if width != dimension:
        raise rc.InputError(
            f"The data has {width} columns, and the fit joins {dimension}. Give one per series."
        )
    if names and given and given != tuple(names):
        raise rc.InputError(
            f"The columns are {list(given)}, and the model was fitted to {list(names)}. "
            "Give those, in that order."
        )


def label(names: Sequence[str] | None, column: int) -> str:
    """Name a column for a message. Without names it is counted from 0."""
    return repr(names[column]) if names else str(column)


def _label(data: Any, column: int) -> str:
    return repr(str(data.columns[column])) if isinstance(data, pd.DataFrame) else str(column)


def _as_numbers(data: Any, remedy: str) -> rc.Array:
    try:
        if np.iscomplexobj(data):
            raise TypeError("it holds complex numbers")
        return np.ma.filled(np.asanyarray(data, float), np.nan).view(np.ndarray)
    except (TypeError, ValueError) as error:
        raise rc.InputError(f"The data is not a table of numbers: {error}. {remedy}") from None


def _check_rows(n: int) -> None:
    if n < LEAST_ROWS:
        raise rc.InputError(f"A fit needs at least {LEAST_ROWS} rows, and the data has {n}.")
