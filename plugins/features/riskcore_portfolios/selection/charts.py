"""Charts of a pair's pseudo-observations against the families fitted to them."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from riskcore.arrays import Array
from riskcore.dependence.copula import Copula
from riskcore.dependence.ranks import kendall_function
from riskcore.errors import cause
from riskcore.fatal import raise_if_fatal
from riskcore.report import drawing
from riskcore.report.content import Chart
from riskcore_portfolios.selection.result import CopulaSelection

_ACROSS = 5
_SCORES = np.linspace(-3.2, 3.2, 49)
_DENSITY_LEVELS = (0.005, 0.02, 0.05, 0.1, 0.15)
_LEVELS = np.linspace(0.005, 0.995, 100)
_SQUARE = np.linspace(0, 1, 26)


def charts(names: Sequence[str], selection: CopulaSelection) -> Iterator[Chart | str]:
    """Draw them all. A family that raises is left out of that chart, with a line on why."""
    points = selection._points
    fits = {c.label: c.copula for c in selection._ranking}
    chosen = {selection.family: selection.copula}
    rng = np.random.default_rng(selection.record.get("seed", 0))
    plans: list[tuple[Mapping[str, Copula], Callable[[Copula], Array], Callable[..., Chart]]] = [
        (chosen, lambda copula: copula.simulate(len(points), rng), _samples),
        (fits, _density, _contours),
        (fits, lambda copula: copula.lambda_function(_LEVELS), _lambdas),
        (fits, lambda copula: depfunc(copula.rosenblatt(points)), _depfuncs),
    ]
    for copulas, measure, draw in plans:
        values = {}
        for label, copula in copulas.items():
            try:
                with np.errstate(all="ignore"):
                    values[label] = measure(copula)
            except Exception as error:
                raise_if_fatal(error)
                yield f"{label} is left out of a chart: {cause(error)}"
        if values:
            yield draw(points, values, names)
    if (rolling := selection.rolling) is not None and rolling.family.notna().any():
        yield _rolling(rolling)


def depfunc(transformed: Array) -> Array:
    """|Dₙ(u, v) − uv| on a grid, with u down the rows. McCausland (2011), eq. 4.2."""
    first, second = (column[:, None] <= _SQUARE for column in transformed.T)
    shares = first.T.astype(float) @ second / len(transformed)
    return np.asarray(np.abs(shares - np.outer(_SQUARE, _SQUARE)))


def _samples(points: Array, simulated: Mapping[str, Array], names: Sequence[str]) -> Chart:
    figure = drawing.figure(4.3)
    figure.set_layout_engine("constrained")
    ((label, drawn),) = simulated.items()
    clouds = [("Pseudo-observations", points, drawing.INK), (f"From {label}", drawn, drawing.BLUE)]
    size = float(np.clip(10_000 / len(points), 0.3, 12))
    for axes, (title, cloud, colour) in zip(figure.subplots(1, 2), clouds, strict=True):
        axes.scatter(*cloud.T, s=size, color=colour, alpha=0.6, linewidths=0, rasterized=True)
        axes.set(title=title, xlim=(0, 1), ylim=(0, 1), aspect=1)
        axes.set(xlabel=drawing.name(names[0]), ylabel=drawing.name(names[1]))
    return Chart(figure, "The ranks of the data, and as many draws from the chosen copula.")


def _density(copula: Copula) -> Array:
    """The joint density under standard normal margins, with the first series down the rows."""
    x, y = (axis.ravel() for axis in np.meshgrid(_SCORES, _SCORES, indexing="ij"))
    logs = copula.log_density(ndtr(x), ndtr(y)) - (x * x + y * y) / 2
    return np.asarray(np.exp(logs).reshape(len(_SCORES), -1) / (2 * math.pi))


def _smoothed(points: Array) -> Array:
    """A normal kernel estimate of that density, with the scores shrunk to keep their covariance."""
    scores, width = ndtri(points), len(points) ** (-1 / 6)
    precision = np.linalg.inv(width**2 * (np.cov(scores.T) + 1e-3 * np.eye(2)))
    x, y = math.sqrt(1 - width**2) * scores.T
    dy, rows = _SCORES[:, None] - y, []
    for score in _SCORES:
        dx = score - x
        squares = precision[0, 0] * dx**2 + 2 * precision[0, 1] * dx * dy + precision[1, 1] * dy**2
        rows.append(np.exp(-squares / 2).mean(axis=1))
    return np.asarray(np.array(rows) * math.sqrt(np.linalg.det(precision)) / (2 * math.pi))


def _contours(points: Array, densities: Mapping[str, Array], names: Sequence[str]) -> Chart:
    figure, panels = _panels(densities, *map(drawing.name, names))
    smoothed = _smoothed(points)
    for axes, density in zip(panels, densities.values(), strict=True):
        for surface, colour in ((smoothed, drawing.GREY), (density, drawing.BLUE)):
            axes.contour(
                _SCORES, _SCORES, surface.T, _DENSITY_LEVELS, colors=colour, linewidths=0.8
            )
        axes.set(xticks=[-2, 0, 2], yticks=[-2, 0, 2])
    return Chart(
        figure,
        "Density contours on standard normal margins: each family in blue, over a kernel estimate "
        "from the data in grey. A pointed corner means dependence in that tail.",
    )


def _lambdas(points: Array, curves: Mapping[str, Array], names: Sequence[str]) -> Chart:
    figure, panels = _panels(curves, "t", "λ(t)")
    empirical = _LEVELS - kendall_function(points, _LEVELS)
    for axes, curve in zip(panels, curves.values(), strict=True):
        axes.fill_between(_LEVELS, empirical, curve, color=drawing.ORANGE, alpha=0.5, linewidth=0)
        axes.plot(_LEVELS, empirical, color=drawing.INK, linewidth=0.7)
        axes.plot(_LEVELS, curve, color=drawing.BLUE)
        axes.set(xticks=[0, 0.5, 1])
    return Chart(
        figure,
        "λ(t) = t − P(C(U, V) ≤ t): the data's in black, each family's in blue, and the gap "
        "shaded. Small t is where both series fall, and large t where both rise.",
    )


def _depfuncs(points: Array, surfaces: Mapping[str, Array], names: Sequence[str]) -> Chart:
    first, second = map(drawing.name, names)
    figure, panels = _panels(surfaces, first, f"{second} given {first}")
    levels = np.linspace(0, max(surface.max() for surface in surfaces.values()), 11)
    for axes, surface in zip(panels, surfaces.values(), strict=True):
        shades = axes.contourf(_SQUARE, _SQUARE, surface.T, levels, cmap="Blues")
        axes.set(xticks=[0, 0.5, 1], yticks=[0, 0.5, 1])
    figure.colorbar(shades, ax=panels, format="%.3f", shrink=0.8, pad=0.02, ticks=levels[::2])
    return Chart(
        figure,
        "DEPFUNC surfaces: how far the data are from independence after each family's Rosenblatt "
        "transform. The right family leaves only noise, so paler is better.",
    )


def _rolling(rolling: pd.DataFrame) -> Chart:
    families = list(rolling.family.value_counts().index)
    heights = [1.4, 0.3 + 0.22 * len(families)]
    figure = drawing.figure(sum(heights) + 0.9)
    figure.set_layout_engine("constrained")
    top, bottom = figure.subplots(2, 1, sharex=True, height_ratios=heights)
    time, made = drawing.time_axis(pd.Index(rolling.end)), rolling.family.notna().to_numpy()
    top.plot(time, rolling.tau.to_numpy(float), ".-", color=drawing.INK)
    top.set_title("Kendall's tau")
    bottom.plot(time[made], rolling.family[made].map(families.index), "o", color=drawing.BLUE, ms=4)
    bottom.set_yticks(range(len(families)), families)
    bottom.set(title="The family chosen", ylim=(len(families) - 0.5, -0.5))
    bottom.grid(axis="y", color=drawing.BAND)
    return Chart(figure, "The selection repeated in rolling windows, each at its last day.")


def _panels(titles: Mapping[str, Array], xlabel: str, ylabel: str) -> tuple[Any, list[Any]]:
    """A square panel per family, all on the same scales."""
    rows = math.ceil(len(titles) / _ACROSS)
    across = math.ceil(len(titles) / rows)
    figure = drawing.figure(rows * min(3.0, 8.6 / across) + 0.55)
    figure.set_layout_engine("constrained")
    panels = list(figure.subplots(rows, across, sharex=True, sharey=True, squeeze=False).flat)
    for axes in panels[len(titles) :]:
        axes.remove()
    for axes, title in zip(panels, titles, strict=False):
        axes.set_title(title, fontsize=8)
        axes.set_box_aspect(1)
    figure.supxlabel(xlabel, fontsize=8.5)
    figure.supylabel(ylabel, fontsize=8.5)
    return figure, panels[: len(titles)]
