"""What ``regressors=`` means to every test that takes it.

var, es and sigma are the forecasts for day t, returns and squared_returns are of day t − 1, and
any other name is an extra, taken from the row of day t.
"""

from collections.abc import Sequence

import numpy as np

import riskcore as rc

Names = tuple[str, ...]

COLLINEAR = 1e-9
"""A column of length one that is this close to the span of the others adds nothing."""

_POWERS_OF_RETURNS = {"returns": 1, "squared_returns": 2}
_OUTCOMES = ("hits", "multilevel_hits", "pit")


def as_names(given: str | Sequence[str]) -> Names:
    """Check the parameter, which takes a name or a list."""
    checked: list[str] = []
    for name in tuple(given) if isinstance(given, list | tuple) else (given,):
        if not isinstance(name, str) or not name:
            remedy = "use var, returns, squared_returns or an extra's name, or a list of them"
        elif name in _OUTCOMES:
            remedy = f"{name} is the day's own outcome. For earlier hits, set lags"
        elif name in checked:
            remedy = f"name {name!r} only once"
        else:
            checked.append(name)
            continue
        raise rc.InputError(f"regressors={given!r} is not valid: {remedy}.")
    return tuple(checked)


def inputs(own: Sequence[str], names: Names) -> Names:
    """Add what the regressors need to a test's own inputs."""
    needed = ("returns" if name in _POWERS_OF_RETURNS else name for name in names)
    return tuple(dict.fromkeys([*own, *needed]))


def first_day(lags: int, names: Names) -> int:
    """The position of the first day that has its lags and all its regressors."""
    return max(lags, int(any(name in _POWERS_OF_RETURNS for name in names)))


def columns(sample: rc.Sample | rc.SampleBatch, names: Names, start: int) -> list[rc.Array]:
    """The regressors of the days from ``start``. A batch's forecasts may lack the first axis."""
    return [
        sample.returns[..., start - 1 : -1] ** _POWERS_OF_RETURNS[name]
        if name in _POWERS_OF_RETURNS
        else sample[name][..., start:]
        for name in names
    ]


def on_days(batch: rc.SampleBatch, names: Names, days: rc.Array) -> list[rc.Array]:
    """The regressors on a row of days per sample. Days that have none give any finite value."""
    start = first_day(0, names)
    at = (days - start).clip(0, batch.days - start - 1)
    shape = (batch.size, batch.days - start)
    return [
        np.take_along_axis(np.broadcast_to(column, shape), at, axis=1)
        for column in columns(batch, names, start)
    ]


def caveat(names: Names) -> rc.Outcome | None:
    """What a result must say of its p-value."""
    if not names:
        return None
    return rc.Outcome(
        note="the null holds forecasts and extras fixed, so the p-value is approximate if "
        "they react to earlier returns"
    )


def unit_columns(of: Sequence[rc.Array]) -> rc.Array:
    """Scale each column to length one, so that the rank does not depend on units."""
    return np.column_stack([column / (np.linalg.norm(column) or 1.0) for column in of])


def added_rank(of: Sequence[rc.Array]) -> int:
    """Count the columns that are neither constant nor collinear."""
    if not of:
        return 0
    design = unit_columns([np.ones(len(of[0])), *of])
    return int(np.linalg.matrix_rank(design, tol=COLLINEAR)) - 1


def orthonormal(of: Sequence[rc.Array]) -> rc.Array:
    """Gram-Schmidt, giving (samples or 1, columns, days), with zeros for a collinear column."""

    def dot(a: rc.Array, b: rc.Array) -> rc.Array:
        return np.asarray(np.einsum("...t,...t->...", a, b)[..., None])

    basis: list[rc.Array] = []
    for column in map(np.atleast_2d, of):
        rest = column
        for unit in basis:
            rest = rest - dot(rest, unit) * unit
        length = np.sqrt(dot(rest, rest))
        is_new = length > COLLINEAR * np.sqrt(dot(column, column))
        basis.append(rest / np.where(is_new, length, np.inf))
    return np.stack(np.broadcast_arrays(*basis), axis=1)
