"""The sample autocorrelations of hits, for a batch of samples, from the hit days alone."""

import numpy as np
from scipy import fft

import riskcore as rc


def autocorrelations(batch: rc.SampleBatch, lags: int) -> rc.Array:
    """Return ρ₁..ρ_lags per sample, centred on its mean. They are NaN if all days are alike."""
    days, width = batch.days, batch.hit_days.shape[1]
    pairs_per_sample = width**2 * min(0.5, lags / days)
    if pairs_per_sample > 30 * days:
        centred = batch.hits - batch.hits.mean(axis=1, keepdims=True)
        length = fft.next_fast_len(days + lags, real=True)
        sums = fft.irfft(np.abs(fft.rfft(centred, length)) ** 2, length)
        with np.errstate(invalid="ignore"):
            return np.asarray(sums[:, 1 : lags + 1] / sums[:, :1])
    rho = np.zeros((batch.size, lags))
    _from_pairs(np.ascontiguousarray(batch.hit_days), batch.counts, days, rho)
    return rho


@rc.jit
def _from_pairs(hit_days: rc.Array, counts: rc.Array, days: int, rho: rc.Array) -> None:
    """Σ (Iₜ − m)(Iₜ₊ₕ − m) = pairs at lag h − m (hits in either factor) + (T − h) m²."""
    lags = rho.shape[1]
    leaving = np.zeros(lags)
    for row in range(len(counts)):
        count = counts[row]
        mean = count / days
        for i in range(count):
            day = hit_days[row, i]
            for j in range(i + 1, count):
                lag = hit_days[row, j] - day
                if lag > lags:
                    break
                rho[row, lag - 1] += 1
            if day < lags:
                leaving[day] += 1
            if days - 1 - day < lags:
                leaving[days - 1 - day] += 1
        inside = 2.0 * count
        scale = 1 / (count * (1 - mean)) if 0 < count < days else np.nan
        for h in range(lags):
            inside -= leaving[h]
            leaving[h] = 0
            rho[row, h] = (rho[row, h] - mean * inside + (days - 1 - h) * mean * mean) * scale
