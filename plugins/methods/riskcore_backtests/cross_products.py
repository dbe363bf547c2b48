"""Lagged products of the hits at several levels, for a batch of samples, from the hits alone."""

import numpy as np

import riskcore as rc

SINGULAR = 1e-11
"""A correlation matrix with an eigenvalue below this is singular but for rounding."""


class CrossProducts:
    """Sums over the days s in a range. They are whole numbers, so they carry no rounding."""

    def __init__(self, hits: rc.Array) -> None:
        self.size, self.days, self.levels = hits.shape
        self._hits = hits.reshape(-1, self.levels)
        self._place, level = np.divmod(np.flatnonzero(hits > 0), self.levels)
        row, self._day = np.divmod(self._place, self.days)
        self._cell = row * self.levels + level

    def totals(self, start: int, stop: int) -> rc.Array:
        """Σ Iₛ, as (samples, levels, 1)."""
        return self._add((start <= self._day) & (self._day < stop))[..., None]

    def products(self, gap: int, start: int, stop: int) -> rc.Array:
        """Σ Iₛ Iₛ₊gap′, as (samples, levels, levels)."""
        inside = (start <= self._day) & (self._day < stop)
        later = self._hits.take(self._place + gap, axis=0, mode="clip")
        return np.stack([self._add(column * inside) for column in later.T], axis=-1)

    def _add(self, weights: rc.Array) -> rc.Array:
        sums = np.bincount(self._cell, weights, self.size * self.levels)
        return sums.reshape(self.size, self.levels).astype(float)


def log_determinant(covariance: rc.Array) -> rc.Array:
    """The log determinant of the correlation matrix of each covariance matrix; −∞ if singular."""
    variances = np.diagonal(covariance, axis1=-2, axis2=-1)
    scale = np.sqrt(np.where(variances > 0, variances, np.inf))
    roots = np.linalg.eigvalsh(covariance / scale[..., None] / scale[..., None, :])
    logs = np.log(np.maximum(roots, SINGULAR)).sum(axis=-1)
    return np.where(roots[..., 0] > SINGULAR, logs, -np.inf)
