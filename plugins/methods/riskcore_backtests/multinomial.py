"""Kratz, Lok and McNeil's test of the numbers of hits at several levels."""

import math

import attrs
import numpy as np
from scipy.special import bdtrc, chdtrc, gammaln

import riskcore as rc
from riskcore_backtests.grouped_normal import best_log_likelihood

_MOST_TABLES = 50_000
_NEGLIGIBLE = 1e-18


@attrs.frozen
class Multinomial(rc.Backtest):
    """Do the losses fall between the VaR levels as often as they should?

    N levels with the tail probabilities p₁ > … > p_N make N + 1 cells. Oⱼ counts the days with hits
    at exactly j levels, whose chance is qⱼ = pⱼ − pⱼ₊₁, with p₀ = 1 and p_N₊₁ = 0. The levels are
    those of the forecasts. With ``n_levels=N`` they are pⱼ = p (1 − (j − 1) / N) instead, read from
    the PIT at each level, which makes it a test of ES; the authors advise N ≥ 4.

        variant=pearson           S = Σ (Oⱼ − Tqⱼ)² / Tqⱼ     limit χ²(N)
        variant=nass              cS, with c = 2N / var S     limit χ²(cN)
        variant=likelihood_ratio  G = 2 Σ Oⱼ log(q̂ⱼ / qⱼ)     limit χ²(2), or χ²(1) if N = 1

    Here var S = 2N − (N² + 4N + 1 − Σ 1/qⱼ) / T. Nass's scaling changes only the textbook p-value.
    The q̂ⱼ come from p̂ⱼ = Φ((Φ⁻¹(pⱼ) − μ) / σ) with the likeliest μ and σ, or their limit, so empty
    cells and samples without hits give a number. The null of the forecasts' own levels is
    enumerated where that is feasible, with hit counts of a total chance under 1e-18 taken as
    extreme.

    Kratz, Lok and McNeil (2018), as described in its abstract and implemented in public R code. The
    formulas have not been checked against the paper's text.
    """

    name = "multinomial"

    variant: str = rc.parameter(default="nass", choices=("nass", "pearson", "likelihood_ratio"))
    n_levels: int | None = rc.parameter(default=None, low=1, high=100)

    @property
    def question(self) -> str:
        return "coverage" if self.n_levels is None else "shortfall"

    @property
    def needs(self) -> tuple[str, ...]:
        return ("multilevel_hits",) if self.n_levels is None else ("pit",)

    def statistic(self, sample: rc.Sample) -> float:
        return float(self._of_counts(self._counts(sample)[None, :], sample)[0])

    def statistic_batch(self, batch: rc.SampleBatch) -> rc.Array:
        tails = self._tails(batch)
        if self.n_levels is None:
            depth = batch.multilevel_hits @ np.ones(len(tails))
        else:
            depth = (batch.at_hits("pit")[..., None] < tails).sum(axis=-1)
        cells = np.column_stack([(depth == j + 1).sum(axis=1) for j in range(len(tails))])
        return self._of_counts(np.column_stack([batch.days - cells.sum(axis=1), cells]), batch)

    def exact(self, sample: rc.Sample, shuffled: bool) -> tuple[rc.Array, rc.Array] | None:
        # A PIT may be a rank, whose cells have other chances: only the simulated null knows.
        if self.n_levels is not None:
            return None
        days, tails = sample.days, self._tails(sample)
        beyond = bdtrc(np.arange(days + 1), days, tails[0])
        most = int(np.argmax(beyond < _NEGLIGIBLE))
        if math.comb(most + len(tails), most) > _MOST_TABLES:
            return None
        cells = _tables(len(tails), most)
        counts = np.column_stack([days - cells.sum(axis=1), cells])
        logs = (
            gammaln(days + 1) - gammaln(counts + 1).sum(axis=1) + counts @ np.log(_chances(tails))
        )
        values = self._of_counts(counts, sample)
        return np.append(values, np.inf), np.append(np.exp(logs), beyond[most])

    def asymptotic(self, statistic: float, sample: rc.Sample) -> float:
        tails = self._tails(sample)
        if self.variant == "likelihood_ratio":
            return float(chdtrc(min(2, len(tails)), statistic))
        return float(chdtrc(len(tails) * self._scale(tails, sample.days), statistic))

    def assess(
        self, statistic: float, sample: rc.Sample, n_sims: int, rng: np.random.Generator
    ) -> rc.Outcome:
        expected = sample.days * _chances(self._tails(sample))
        details = {
            "observed": self._counts(sample).tolist(),
            "expected": expected.round(8).tolist(),
        }
        return rc.Outcome(details=details)

    def _tails(self, sample: rc.Sample | rc.SampleBatch) -> rc.Array:
        if self.n_levels is None:
            return np.array(sample.tail_probabilities)
        # Rounded, so that a PIT equal to a cut, such as 0.0375, is not below it by a last digit.
        inner = sample.p * (1 - np.arange(1, self.n_levels) / self.n_levels)
        return np.append(sample.p, inner.round(15))

    def _counts(self, sample: rc.Sample) -> rc.Array:
        tails = self._tails(sample)
        hits = sample.multilevel_hits if self.n_levels is None else sample.pit[:, None] < tails
        return np.bincount(hits.sum(axis=1).astype(int), minlength=len(tails) + 1)

    def _of_counts(self, counts: rc.Array, sample: rc.Sample | rc.SampleBatch) -> rc.Array:
        tails = self._tails(sample)
        if self.variant == "likelihood_ratio":
            gain = best_log_likelihood(counts, tails) - counts @ np.log(_chances(tails))
            return np.asarray(2 * np.maximum(gain, 0))
        expected = sample.days * _chances(tails)
        pearson = ((counts - expected) ** 2 / expected).sum(axis=1)
        return np.asarray(self._scale(tails, sample.days) * pearson)

    def _scale(self, tails: rc.Array, days: int) -> float:
        if self.variant == "pearson":
            return 1.0
        n = len(tails)
        variance = 2 * n - (n**2 + 4 * n + 1 - (1 / _chances(tails)).sum()) / days
        # S is constant only on one day with equally likely cells.
        return float(2 * n / variance) if variance > 1e-9 else math.nan


def _chances(tails: rc.Array) -> rc.Array:
    return np.asarray(-np.diff(tails, prepend=1, append=0))


def _tables(cells: int, most: int) -> rc.Array:
    """Every way to put up to ``most`` hits into the cells, one to a row."""
    tables = np.zeros((1, 0), int)
    for _ in range(cells):
        rows, added = np.nonzero(tables.sum(axis=1)[:, None] + np.arange(most + 1) <= most)
        tables = np.column_stack([tables[rows], added])
    return tables
