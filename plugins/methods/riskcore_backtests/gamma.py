"""Christoffersen and Pelletier's duration test against the gamma law."""

import attrs
import numpy as np
from scipy.special import chdtrc, digamma, gammaincc, gammaln, zeta

import riskcore as rc
from riskcore_backtests.peaks import find_peaks
from riskcore_backtests.spells import ShapeTest, Spells

# The incomplete gamma function has no derivative in its shape in closed form.
_STEP = 1e-4


@attrs.frozen
class Gamma(ShapeTest):
    """Are the spells between hits free of memory, against a gamma law?

    A spell V between two hits has the density aᵇ Vᵇ⁻¹ exp(−aV) / Γ(b). The spells before the first
    hit and after the last are censored, and count by their survival Q(b, aV), the regularised upper
    incomplete gamma function. LR = 2 (max L(a, b) − max L(a, 1)) for the log-likelihood L. The
    textbook p-value uses χ²(1), and rejects too often because spells are whole days.

    It is undefined with under two hits. If every complete spell is as long as the longest of all,
    L has no bound: LR is then infinite, or undefined if there is only one such spell.
    Christoffersen and Pelletier (2004), as given in Małecka (2016), eq. 2.33 and 2.34, which lacks
    a "+" before its last censored term.
    """

    name = "gamma"

    def log_ratio(self, spells: Spells) -> rc.Array:
        fit = _Likelihood.of(spells)
        rows = np.arange(len(fit.n))
        log_rate = np.zeros(len(rows))

        def profile(log_b: rc.Array, rows: rc.Array) -> tuple[rc.Array, rc.Array]:
            b, part = np.exp(log_b), fit.rows(rows)
            log_rate[rows] = find_peaks(lambda w, i: part.rows(i).in_rate(b[i], w), log_rate[rows])
            return part.in_shape(b, log_rate[rows])

        b = np.exp(find_peaks(profile, np.zeros(len(rows))))
        # The unit of time makes the best exponential rate 1, and its log-likelihood −n.
        return np.asarray(fit.value(b, log_rate) + fit.n)

    def asymptotic(self, statistic: float, sample: rc.Sample) -> float:
        return float(chdtrc(1, statistic))


@attrs.frozen
class _Likelihood:
    """L in b and w = log(a / b), from the complete spells' n, ΣV and Σ log V, and the others."""

    n: rc.Array
    total: rc.Array
    log_total: rc.Array
    censored: rc.Array

    @classmethod
    def of(cls, spells: Spells) -> "_Likelihood":
        n = spells.complete.sum(axis=1)
        v = spells.lengths * (n / spells.lengths.sum(axis=1))[:, None]
        return cls(
            n,
            (v * spells.complete).sum(axis=1),
            np.log(np.where(spells.complete, v, 1)).sum(axis=1),
            np.array([v[:, 0], v[np.arange(len(n)), n + 1]]),
        )

    def rows(self, i: rc.Array) -> "_Likelihood":
        return _Likelihood(self.n[i], self.total[i], self.log_total[i], self.censored[:, i])

    def value(self, b: rc.Array, w: rc.Array) -> rc.Array:
        a = b * np.exp(w)
        complete = self.n * (b * np.log(a) - gammaln(b)) + (b - 1) * self.log_total - a * self.total
        return np.asarray(complete + self._survival(b, w)[0])

    def in_rate(self, b: rc.Array, w: rc.Array) -> tuple[rc.Array, rc.Array]:
        """The slope and curvature of L in w."""
        _, slope, curvature = self._survival(b, w)
        scaled = b * np.exp(w) * self.total
        return self.n * b - scaled + slope, curvature - scaled

    def in_shape(self, b: rc.Array, w: rc.Array) -> tuple[rc.Array, rc.Array]:
        """The slope and curvature in log b of the maximum of L over w, which is at the w given."""
        down, here, up = (self._survival(b * np.exp(h), w) for h in (-_STEP, 0, _STEP))
        scaled = b * np.exp(w) * self.total
        slope = b * (self.n * (np.log(b) + w + 1 - digamma(b)) + self.log_total) - scaled
        curvature = slope + self.n * b * (1 - b * zeta(2, b))
        curvature += (up[0] - 2 * here[0] + down[0]) / _STEP**2
        cross = self.n * b - scaled + (up[1] - down[1]) / (2 * _STEP)
        return slope + (up[0] - down[0]) / (2 * _STEP), curvature - cross**2 / (here[2] - scaled)

    def _survival(self, b: rc.Array, w: rc.Array) -> rc.Array:
        """Σ log Q(b, aV) over the censored spells, with its slope and curvature in w."""
        z = b * np.exp(w) * self.censored
        with np.errstate(divide="ignore"):
            log_density = b * np.log(z) - z - gammaln(b)
            log_q = np.log(gammaincc(b, z))
        if (far := log_q < -600).any():
            shape = np.broadcast_to(b, z.shape)[far]
            log_q[far] = log_density[far] - np.log(_far_hazard(shape, z[far]))
        hazard = np.exp(log_density - log_q)
        return np.asarray(np.sum([log_q, -hazard, -hazard * (b - z + hazard)], axis=1))


def _far_hazard(b: rc.Array, z: rc.Array) -> rc.Array:
    """zᵇ exp(−z) / (Γ(b) Q(b, z)) by Legendre's continued fraction, for where Q underflows."""
    fraction = np.zeros(len(z))
    for k in range(12, 0, -1):
        fraction = k * (b - k) / (z - b + 2 * k + 1 + fraction)
    return np.asarray(z - b + 1 + fraction)
