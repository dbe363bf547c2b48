"""Two shortcuts from a joint model's latent values to shocks. ``simulate`` is their definition.

Each margin's quantile of the latent value's probability is tabulated, and a day of the history
evaluates only the paths that matter.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.ndimage import median_filter

from riskcore.arrays import Array

# The knots are evenly spaced in x / (_WIDTH + |x|), which covers any tail without a logarithm.
_CELLS, _WIDTH = 2048, 4.0
_EDGE = 1e-12
_CACHED_VALUES, _BLOCK_ROWS = 2**15, 96
# The body of a day's distribution is read from this many paths.
_STRATA = 625
# The tail is taken this much deeper, and by so many more strata, than the level needs.
_DEPTH, _SPARE = 1.2, 3
# A path is passed over only if it lies this many of the sample's largest errors above that.
_SAFETY, _NEIGHBOURS = 2.0, 9
# So many strata of the largest gains are evaluated in full, or the PIT would end in a step.
_TOP = 4
# A position is not taken as linear if that could be wrong by this many of the total's deviations.
_MOST_BEND = 0.25
# A path whose noise has this many times the median's sum of squares stands for no other.
_WILD = 6.0


def knot_probabilities(cdf: Callable[[Array], Array]) -> Array:
    """Give the probabilities at which each margin's quantiles are to be tabulated."""
    return np.clip(cdf(_knots()), _EDGE, 1 - _EDGE)


def _knots() -> Array:
    squeezed = np.linspace(-1, 1, _CELLS + 1).clip(1 / _CELLS - 1, 1 - 1 / _CELLS)
    return np.asarray(_WIDTH * squeezed / (1 - np.abs(squeezed)))


def look_up(tables: Array, latent: Array) -> Array:
    """Interpolate each row of latent values in the same row of the tables."""
    shocks, flat = np.empty(latent.shape), tables.ravel()
    step = max(1, _CACHED_VALUES // latent.shape[1])
    for start in range(0, len(latent), step):
        values = latent[start : start + step]
        position = (values / (_WIDTH + np.abs(values)) + 1) * (_CELLS / 2)
        cells = np.minimum(np.floor(position), _CELLS - 1)
        at = cells.astype(np.intp)
        at += (_CELLS + 1) * np.arange(start, start + len(values))[:, None]
        low, high = flat.take(at), flat[1:].take(at)
        high -= low
        high *= position - cells
        np.add(low, high, out=shocks[start : start + step])
    return shocks


def multiplier(factor: Array) -> Callable[[Array], Array]:
    """Give ``factor @``, in blocks of rows that skip their trailing zeros, as a triangle has."""
    blocks = []
    for start in range(0, len(factor), _BLOCK_ROWS):
        rows = factor[start : start + _BLOCK_ROWS]
        blocks.append((start, rows[:, : np.flatnonzero(rows.any(axis=0)).max(initial=0) + 1]))

    def multiply(noise: Array) -> Array:
        product = np.empty(noise.shape, noise.dtype)
        for start, rows in blocks:
            np.matmul(rows, noise[: rows.shape[1]], out=product[start : start + len(rows)])
        return product

    return multiply


def lines(tables: Array, probabilities: Array, paths: int) -> tuple[Array, Array]:
    """Give each table's slope from -2 to 2, and how far it leaves that line on so many paths."""
    low, middle, high = look_up(tables, np.broadcast_to([-2.0, 0.0, 2.0], (len(tables), 3))).T
    slopes = (high - low) / 4
    reached = np.flatnonzero(np.minimum(probabilities, 1 - probabilities) >= 0.5 / paths)
    some = np.r_[reached[::32], reached[-1:]]
    gaps = tables[:, some] - middle[:, None] - np.outer(slopes, _knots()[some])
    return slopes, np.abs(gaps).max(axis=1, initial=0)


def rough_totals(
    tables: Array, slopes: Array, bends: Array, factor: Array, noise: Array, loadings: Array
) -> Array:
    """Approximate ``loadings @ shocks`` on every path, up to a constant.

    Shocks are taken as linear in their latent values, but for the positions whose own rare extremes
    could carry a path into the tail. No sample would show those, so they are looked up.
    """
    linear = (loadings * slopes).astype(factor.dtype)
    bent = np.abs(loadings) * bends > _MOST_BEND * np.linalg.norm(linear @ factor)
    linear[bent] = 0
    totals = noise @ (linear @ factor)
    if bent.any():
        return np.asarray(totals + loadings[bent] @ look_up(tables[bent], factor[bent] @ noise.T))
    return np.asarray(totals)


def wild_paths(noise: Array) -> Array:
    """Tell on which paths all assets are extreme at once, as under a t copula."""
    squares = np.einsum("ij,ij->i", noise, noise)
    return np.asarray(squares > _WILD * np.median(squares))


def screen(
    proxy: Array,
    wild: Array,
    shocks_of: Callable[[Array], Array],
    loadings: Array,
    rest: Array,
    p: float,
) -> tuple[Array, Array, Array]:
    """Evaluate the paths in the lower tail p of ``loadings @ shocks + rest``, and a few others.

    The paths are sorted by a cheap ``proxy`` of that total and cut into strata. The middle path of
    each is evaluated, and stands for its stratum. That sample also shows how far a total can lie
    from those of its neighbours. Every stratum that twice this could bring into the tail is
    evaluated in full, so a poor proxy means more paths, up to all. So are the last few strata,
    and the ``wild`` paths, which are in none.

    Returns the shocks of the evaluated paths, their numbers, and how many paths each stands for.
    """
    order = np.argsort(proxy)
    order, p = order[~wild[order]], p / (1 - wild.mean())
    edges = np.linspace(0, len(order), min(_STRATA, len(order)) + 1).astype(int)
    middles = order[(edges[:-1] + edges[1:]) // 2]
    sample = shocks_of(middles)
    totals = loadings @ sample + rest[middles]
    edge = np.sort(totals).take(math.ceil(_DEPTH * p * len(totals)) + _SPARE, mode="clip")
    trend = median_filter(totals, _NEIGHBOURS, mode="nearest")
    error = np.abs(totals - trend)[trend > edge].max(initial=0)
    cut = int(np.flatnonzero((trend - _SAFETY * error <= edge) | (totals <= edge)).max()) + 1
    top = max(cut, len(middles) - _TOP)
    ends = np.r_[order[: edges[cut]], order[edges[top] :], np.flatnonzero(wild)]
    values = np.concatenate([shocks_of(ends), sample[:, cut:top]], axis=1)
    counts = np.r_[np.ones(len(ends), int), np.diff(edges[cut : top + 1])]
    return values, np.r_[ends, middles[cut:top]], counts
