"""A correlation matrix that is positive definite, however many series there are."""

from collections.abc import Sequence

import attrs
import numpy as np

import riskcore as rc
from riskcore_copulas.points import label

_LEAST_EIGENVALUE = 1e-8
_SAME = 1 - 1e-8
_MOST_NAMED = 5


@attrs.frozen(eq=False)
class Correlation:
    """The estimate for all columns, of which the ``distinct`` ones vary and repeat no other."""

    matrix: rc.Array
    shrinkage: float
    distinct: rc.Array
    singular: bool
    """Whether the distinct columns' own matrix is singular, which leaves them no joint density."""
    notices: tuple[str, ...]


def estimate(
    values: rc.Array, shrinkage: float | None, names: Sequence[str] | None = None
) -> Correlation:
    """Shrink the sample's correlations toward their mean. A constant column is independent."""
    days, dimension = values.shape
    varies = np.flatnonzero(np.ptp(values, axis=0) > 0)
    scores = values[:, varies]
    scores = scores - scores.mean(axis=0)
    scores /= np.sqrt(np.einsum("ti,ti->i", scores, scores) / days)
    sample = scores.T @ scores / days
    np.fill_diagonal(sample, 1.0)
    repeats = np.triu(np.abs(sample) > _SAME, 1)
    distinct = np.flatnonzero(~repeats.any(axis=0))
    singular = len(distinct) >= days or not _is_definite(sample[np.ix_(distinct, distinct)])

    weight = intensity(scores, sample) if shrinkage is None else shrinkage
    shrunk = (1 - weight) * sample + weight * mean_correlation(sample)
    np.fill_diagonal(shrunk, 1.0)
    if (singular or repeats.any()) and not _is_definite(shrunk):
        shrunk *= 1 - _LEAST_EIGENVALUE
        np.fill_diagonal(shrunk, 1.0)
    matrix = np.eye(dimension)
    matrix[np.ix_(varies, varies)] = shrunk

    notices = []
    if constant := [label(names, i) for i in np.setdiff1d(np.arange(dimension), varies)]:
        notices.append(
            f"Constant columns are taken to be independent of the rest: {_some(constant)}."
        )
    if repeats.any():
        originals = varies[repeats.argmax(axis=0)]
        pairs = [
            f"{label(names, originals[i])} and {label(names, varies[i])}"
            for i in np.flatnonzero(repeats.any(axis=0))
        ]
        notices.append(
            f"Some columns move as one: {_some(pairs)}. Shrinkage may set them apart, so keep one "
            "of each, with their net weight."
        )
    if len(distinct) >= days:
        notices.append(
            f"{days:,} days cannot tell all the correlations of {len(distinct):,} series, so the "
            "risk of a hedged portfolio is uncertain. A window of more days than series can."
        )
    elif singular:
        notices.append(
            "The sample's correlation matrix is not positive definite: some column is a weighted "
            "sum of others. The risk of a hedge between them depends on the shrinkage."
        )
    return Correlation(matrix, float(weight), varies[distinct], singular, tuple(notices))


def intensity(scores: rc.Array, sample: rc.Array) -> float:
    """The weight of the mean r̄ with the least expected squared error: Σ var(r − r̄) / Σ (r − r̄)².

    A correlation's variance is the mean square of xᵢxⱼ − r (xᵢ² + xⱼ²)/2, over the number of days.
    The sum over all pairs is expanded, so that no array has an axis for each of i, j and the day.
    """
    days, dimension = scores.shape
    if dimension < 3:
        return 0.0
    pairs, mean = dimension * (dimension - 1), mean_correlation(sample)
    squares, squared = scores * scores, sample * sample
    each = (
        np.sum(squares.sum(axis=1) ** 2)
        - 2 * np.vdot((squares * scores).T @ scores, sample)
        + np.einsum("ti,ti->i", squares, squares) @ squared.sum(axis=1) / 2
        + np.vdot(squares.T @ squares, squared) / 2
    )
    of_mean = np.sum((scores.sum(axis=1) ** 2 - squares @ sample.sum(axis=1)) ** 2) / pairs
    noise = (each - of_mean) / days**2
    spread = np.sum((sample - mean) ** 2) - dimension * (1 - mean) ** 2
    return 1.0 if noise >= spread else max(float(noise / spread), 0.0)


def mean_correlation(sample: rc.Array) -> float:
    """The mean of the entries off the diagonal."""
    dimension = len(sample)
    return float(sample.sum() - dimension) / max(dimension * (dimension - 1), 1)


def _is_definite(matrix: rc.Array) -> bool:
    try:
        np.linalg.cholesky(matrix - _LEAST_EIGENVALUE / 2 * np.eye(len(matrix)))
    except np.linalg.LinAlgError:
        return False
    return True


def _some(items: Sequence[str]) -> str:
    more = f"; and {len(items) - _MOST_NAMED:,} more" if len(items) > _MOST_NAMED else ""
    return "; ".join(items[:_MOST_NAMED]) + more
