"""The two ways to choose the days on which ES is judged: by VaR, or by the sample's quantile."""

import math

import numpy as np

import riskcore as rc


def tail_days(sample: rc.Sample, select: str) -> rc.Array:
    """Mark the hits, or the days on which return + ES is below its own p-quantile."""
    if select == "var":
        return np.asarray(sample.returns < -sample.var)
    gaps, rank = sample.returns + sample.es, _rank(sample.days, sample.p)
    return np.asarray(gaps < np.partition(gaps, rank)[rank])


def tail_gaps(batch: rc.SampleBatch, select: str, scale: str | None = None) -> rc.Array:
    """Return (return + ES) / scale on each sample's tail days, in rows padded with NaN."""
    if select == "var":
        gaps = batch.at_hits("returns") + batch.at_hits("es")
        return gaps if scale is None else np.asarray(gaps / batch.at_hits(scale))
    gaps, rank = batch.returns + batch.es, _rank(batch.days, batch.p)
    days = np.argpartition(gaps, rank, axis=1)[:, : rank + 1]
    lowest = np.take_along_axis(gaps, days, axis=1)
    lowest = np.where(lowest < lowest[:, -1:], lowest, np.nan)
    if scale is not None:
        lowest /= np.take_along_axis(np.broadcast_to(batch[scale], gaps.shape), days, axis=1)
    return lowest


def row_means(rows: rc.Array) -> rc.Array:
    """Average rows that are padded with NaN. An empty row gives NaN."""
    with np.errstate(invalid="ignore"):
        return np.asarray(np.nansum(rows, axis=1) / np.count_nonzero(~np.isnan(rows), axis=1))


def _rank(days: int, p: float) -> int:
    return min(math.ceil(round(days * p, 8)), days - 1)
