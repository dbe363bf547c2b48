"""Pictures of dependence in the hits and in the PIT, for reports."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

import riskcore as rc
from riskcore_backtests import spectral
from riskcore_backtests.autocorrelation import autocorrelations

_LINE, _BAND = "#0b62a4", "#dde6ef"
_SHUFFLES, _LAGS, _LEAST_DAYS = 999, 40, 20


def sections(forecasts: rc.Forecasts) -> Iterator[tuple[str, Any]]:
    """Yield a section on the hits at each level, and one on the PIT."""
    if len(forecasts) < _LEAST_DAYS:
        return
    for level, hits in forecasts.hits.items():
        if 2 <= hits.sum() <= len(hits) - 2:
            yield f"Dependence in the hits at {100 * level:.10g}%", _of_hits(hits.to_numpy(float))
    pit = forecasts.pit
    if pit is not None and pit.notna().all() and pit.nunique() > 2:
        yield "Dependence in the PIT", _of_pit(pit.to_numpy())


def longest_run(flags: rc.Array) -> int:
    """The greatest number of true values in a row."""
    edges = np.flatnonzero(np.diff(np.r_[0, flags, 0]))
    return int((edges[1::2] - edges[::2]).max(initial=0))


def _of_hits(hits: rc.Array) -> list[Any]:
    days, rng = len(hits), np.random.default_rng(0)
    largest, runs = np.empty(_SHUFFLES), np.empty(_SHUFFLES)
    for draw in range(_SHUFFLES):
        shuffled = rng.permutation(hits)
        largest[draw], runs[draw] = np.abs(_cumulated(shuffled)).max(), longest_run(shuffled)
    band, path, run = np.quantile(largest, 0.95), _cumulated(hits), longest_run(hits)

    figure = Figure(figsize=(9, 2.5), layout="constrained")
    left, right = figure.subplots(1, 2)
    ordinates = np.abs(np.fft.rfft(hits - hits.mean())[1:]) ** 2 / (days * hits.var())
    left.plot(np.fft.rfftfreq(days)[1:], ordinates, color=_LINE, linewidth=0.5)
    left.axhline(1, color="black", linestyle="--")
    left.set(title="Periodogram, relative to a flat spectrum", xlabel="cycles per day")
    right.axhspan(-band, band, color=_BAND, linewidth=0)
    right.plot(np.linspace(0, 0.5, len(path) + 2), np.r_[0, path, 0], color=_LINE)
    right.set(title="Cumulated spectrum U", xlabel="cycles per day")
    return [
        figure,
        "Clusters put weight on low frequencies, and lift U. With these hits placed at random, U "
        "stays wholly inside the band 95% of the time.",
        f"The longest run of hits is {run}; {np.mean(runs >= run):.1%} of {_SHUFFLES} random "
        f"placements have one as long. The longest spell without a hit is "
        f"{longest_run(1 - hits):,} days.",
    ]


def _cumulated(hits: rc.Array) -> rc.Array:
    # The autocorrelations of hits do not depend on p.
    batch = rc.SampleBatch(1, len(hits), 0.5, {"hits": hits[None, :]})
    return np.asarray(spectral.cumulated_spectrum(autocorrelations(batch, len(hits) - 1))[0])


def _of_pit(pit: rc.Array) -> list[Any]:
    lags, band = np.arange(1, min(_LAGS, len(pit) // 4) + 1), 1.96 / np.sqrt(len(pit))
    figure = Figure(figsize=(9, 2.2), layout="constrained")
    for power, axes in enumerate(figure.subplots(1, 4, sharey=True), start=1):
        values = (pit - pit.mean()) ** power
        values -= values.mean()
        axes.axhspan(-band, band, color=_BAND, linewidth=0)
        rho = [values[lag:] @ values[:-lag] / (values @ values) for lag in lags]
        axes.vlines(lags, 0, rho, color=_LINE)
        axes.set(title=f"Power {power}", xlabel="lag")
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    return [
        figure,
        "Correlograms of the centred PIT's first four powers, after Diebold, Gunther and Tay. Bars "
        "outside the 95% band point to missed dynamics in the mean, volatility, skewness and "
        "kurtosis, in that order.",
    ]
