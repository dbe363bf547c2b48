"""A correlation matrix that is positive definite, however many series there are."""

from collections.abc import Sequence

import attrs
import numpy as np

import riskcore as rc
from riskcore_copulas.points import label

_LEAST_EIGENVALUE = 1e-8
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


def moments(values: rc.Array) -> tuple[rc.Array, rc.Array, rc.Array]:
    """Return each column's mean and standard deviation, and the values standardised by them.

    A constant column gets an infinite deviation, so that its scores are 0.
    """
    # Less the first row, a constant column is exactly 0, which its rounded mean would not make it.
    scores = np.subtract(values, values[0], order="C")
    shift = np.ones(len(scores)) @ scores / len(scores)
    scores -= shift
    spread = np.sqrt(np.einsum("ti,ti->i", scores, scores) / len(scores))
    spread[spread == 0] = np.inf
    scores *= 1 / spread
    return values[0] + shift, spread, scores


def estimate(
    scores: rc.Array, shrinkage: float | None, names: Sequence[str] | None = None
) -> Correlation:
    """Shrink the correlations of standardised columns toward their mean."""
    days, dimension = scores.shape
    sample = scores.T @ scores / days
    if (constant := np.diag(sample) == 0).any():
        return _with_constants(scores, constant, shrinkage, names)
    return _of_varying(scores, sample, shrinkage, [label(names, i) for i in range(dimension)])


def _with_constants(
    scores: rc.Array, constant: rc.Array, shrinkage: float | None, names: Sequence[str] | None
) -> Correlation:
    varying, matrix = np.flatnonzero(~constant), np.eye(len(constant))
    scores, labels = scores[:, varying], [label(names, i) for i in varying.tolist()]
    rest = _of_varying(scores, scores.T @ scores / len(scores), shrinkage, labels)
    matrix[np.ix_(varying, varying)] = rest.matrix
    which = _some([label(names, i) for i in np.flatnonzero(constant).tolist()])
    notice = f"Constant columns are taken to be independent of the rest: {which}."
    return attrs.evolve(
        rest, matrix=matrix, distinct=varying[rest.distinct], notices=(notice, *rest.notices)
    )


def _of_varying(
    scores: rc.Array, sample: rc.Array, shrinkage: float | None, labels: Sequence[str]
) -> Correlation:
    np.fill_diagonal(sample, 1.0)
    weight = intensity(scores, sample) if shrinkage is None else float(shrinkage)
    matrix = (1 - weight) * sample + weight * mean_correlation(sample)
    np.fill_diagonal(matrix, 1.0)
    days, dimension = scores.shape
    if dimension < days and _is_definite(sample):
        return Correlation(matrix, weight, np.arange(dimension), False, ())

    if not _is_definite(matrix):
        matrix *= 1 - _LEAST_EIGENVALUE
        np.fill_diagonal(matrix, 1.0)
    repeats = np.triu(np.abs(sample) > 1 - _LEAST_EIGENVALUE, 1)
    distinct, notices = np.flatnonzero(~repeats.any(axis=0)), []
    if repeats.any():
        copies = np.flatnonzero(repeats.any(axis=0)).tolist()
        originals = repeats.argmax(axis=0).tolist()
        which = _some([f"{labels[originals[i]]} and {labels[i]}" for i in copies])
        notices.append(
            f"Some columns move as one: {which}. Shrinkage may set them apart, so keep one of "
            "each, with their net weight."
        )
    singular = len(distinct) >= days or not _is_definite(sample[np.ix_(distinct, distinct)])
    if len(distinct) >= days:
        notices.append(
            f"{days:,} days cannot tell all the correlations of {len(distinct):,} series, so the "
            "risk of a hedged portfolio is uncertain. Give a window of more days than series."
        )
    elif singular:
        notices.append(
            "The sample's correlation matrix is not positive definite: some column is a weighted "
            "sum of others. The risk of a hedge between them depends on the shrinkage."
        )
    return Correlation(matrix, weight, distinct, singular, tuple(notices))


def intensity(scores: rc.Array, sample: rc.Array) -> float:
    """The weight of the mean r̄ with the least expected squared error: Σ var(r − r̄) / Σ (r − r̄)².

    A correlation's variance is the mean square of xᵢxⱼ − r (xᵢ² + xⱼ²)/2, over the number of days.
    The sum over all pairs is expanded, so that no array has an axis for each of i, j and the day.
    """
    days, dimension = scores.shape
    if dimension < 3:
        return 0.0
    pairs, mean = dimension * (dimension - 1), mean_correlation(sample)
    squares = scores * scores
    totals, weighted = (squares @ np.column_stack([np.ones(dimension), sample.sum(axis=1)])).T
    squared, fourths = sample * sample, squares.T @ squares
    each = (
        totals @ totals + (np.diag(fourths) @ squared.sum(axis=1) + np.vdot(fourths, squared)) / 2
    )
    each -= 2 * np.vdot(np.multiply(squares, scores, out=squares).T @ scores, sample)
    of_mean = np.sum(((scores @ np.ones(dimension)) ** 2 - weighted) ** 2) / pairs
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
