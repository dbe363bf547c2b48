"""Christoffersen and Pelletier's duration test against the Weibull law."""

import attrs
import numpy as np
from scipy.special import chdtrc

import riskcore as rc
from riskcore_backtests.peaks import find_peaks
from riskcore_backtests.spells import ShapeTest, Spells


@attrs.frozen
class Weibull(ShapeTest):
    """Are the spells between hits free of memory, against a Weibull law?

    A spell V between two hits has the density aᵇ b Vᵇ⁻¹ exp(−(aV)ᵇ). The spells before the first
    hit and after the last are censored, and count by their survival exp(−(aV)ᵇ). With n complete
    spells the best a is (n / Σ Vᵇ)^(1/b), which leaves, up to a constant,

        L(b) = n log b − n log Σ Vᵇ + (b − 1) Σ log V,

    the first sum over all spells and the second over the complete ones. LR = 2 (max L − L(1)).
    The textbook p-value uses χ²(1), and rejects too often because spells are whole days.

    It is undefined with under two hits. If every complete spell is as long as the longest of all,
    L has no bound: LR is then infinite, or undefined if there is only one such spell.
    Christoffersen and Pelletier (2004), as given in Małecka (2016), eq. 2.32 and 2.34, which lacks
    a "+" before its last censored term.
    """

    name = "weibull"

    def log_ratio(self, spells: Spells) -> rc.Array:
        # In units of the longest spell no power overflows, and the ratio is the same.
        lengths = spells.lengths / spells.lengths.max(axis=1, keepdims=True)
        present = lengths > 0
        logs = np.log(np.where(present, lengths, 1))
        n = spells.complete.sum(axis=1)
        mean_log = (logs * spells.complete).sum(axis=1) / n

        def derivatives(log_b: rc.Array, rows: rc.Array) -> tuple[rc.Array, rc.Array]:
            """Of L / n, in log b."""
            b, x = np.exp(log_b), logs[rows]
            powers = np.exp(b[:, None] * x) * present[rows]
            total = powers.sum(axis=1)
            mean = np.einsum("ij,ij->i", powers, x) / total
            variance = np.einsum("ij,ij,ij->i", powers, x, x) / total - mean**2
            pull = b * (mean_log[rows] - mean)
            return 1 + pull, pull - b**2 * variance

        b = np.exp(find_peaks(derivatives, np.zeros(len(n))))
        growth = (np.exp(b[:, None] * logs) * present).sum(axis=1) / lengths.sum(axis=1)
        return np.asarray(n * (np.log(b / growth) + (b - 1) * mean_log))

    def asymptotic(self, statistic: float, sample: rc.Sample) -> float:
        return float(chdtrc(1, statistic))
