"""Charts of a study: power curves, and simulated nulls against their asymptotic laws."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from riskcore.arrays import Array
from riskcore.backtesting.backtest import Backtest
from riskcore.backtesting.nulls.sampling import batch_size
from riskcore.backtesting.process import Simulation
from riskcore.backtesting.studies.rejections import asymptotic_p_values
from riskcore.backtesting.studies.replications import Simulated, levels_for
from riskcore.backtesting.studies.study import Study
from riskcore.fatal import raise_if_fatal
from riskcore.levels import percent
from riskcore.report import drawing
from riskcore.report.content import Chart

_ACROSS, _MOST_PANELS, _NULL_DRAWS = 3, 12, 4000
_CAPTION = "Whiskers span two standard errors each way. The dashed line is the significance."


def curves(
    frame: pd.DataFrame,
    label: str,
    x: "pd.Series[float]",
    titles: "pd.Series[str]",
    significance: float,
) -> Iterator[Chart]:
    """Plot each test's rate against ``x``, in a panel for each title."""
    for figure, panels in _pages(list(titles.unique()), wide=True):
        for title, axes in panels.items():
            by_test = frame.assign(x=x)[titles == title].groupby("test", sort=False)
            for i, (test, rows) in enumerate(by_test):
                line = rows.sort_values("x")
                axes.errorbar(
                    line.x,
                    line.rejection_rate,
                    2 * line.standard_error,
                    marker="os^Dv"[i // 10 % 5],
                    markersize=3.5,
                    label=str(test),
                )
            axes.axhline(significance, color=drawing.GREY, linestyle="--")
            axes.set(xlabel=label, ylabel="Rejection rate", ylim=(0, None), xmargin=0.04)
        figure.legend(*axes.get_legend_handles_labels(), loc="outside right upper")
        yield Chart(figure, _CAPTION)


def bars(cases: Mapping[str, pd.DataFrame], significance: float) -> Iterator[Chart]:
    """Draw a bar per test, in a panel for each case, where no axis of the grid gives a curve."""
    for figure, panels in _pages(list(cases), wide=True):
        for case, axes in panels.items():
            rows = cases[case].dropna()
            axes.barh(rows.test, rows.rejection_rate, xerr=2 * rows.standard_error)
            axes.axvline(significance, color=drawing.GREY, linestyle="--")
            axes.set(xlabel="Rejection rate", xlim=(0, None))
            axes.invert_yaxis()
        yield Chart(figure, _CAPTION)


def null_distributions(study: Study) -> Iterator[Chart]:
    """Plot each statistic's tail probability, simulated and asymptotic, in the shortest sample."""
    frame = study.to_frame()
    days = int(frame.n.min())
    for level in frame.level.unique():
        draws = {}
        for name, test in study._tests.items():
            try:
                statistics, limits = _null_draws(test, days, float(level), study.record["seed"])
            except Exception as error:  # It has no asymptotic law, or a notice tells its failure.
                raise_if_fatal(error)
                continue
            if len(statistics):
                draws[name] = (test, statistics, limits)
        for figure, panels in _pages(list(draws), wide=False):
            for name, axes in panels.items():
                _tails(axes, *draws[name])
            next(iter(panels.values())).legend(loc="lower left")
            yield Chart(
                figure,
                f"The p-value of each value of the statistic for a correct model, {days:,} days at "
                f"{percent(level)}, from {_NULL_DRAWS:,} draws. Where the asymptotic law lies "
                "below the simulated one, the textbook test rejects too often.",
            )


def _pages(titles: list[str], *, wide: bool) -> Iterator[tuple[Figure, dict[str, Axes]]]:
    for start in range(0, len(titles), _MOST_PANELS):
        part = titles[start : start + _MOST_PANELS]
        across = min(len(part), _ACROSS - wide)
        down = math.ceil(len(part) / across)
        figure = drawing.figure((3.2 if wide else 2.2) * down)
        figure.set_layout_engine("constrained")
        yield (
            figure,
            {t: figure.add_subplot(down, across, i + 1, title=t) for i, t in enumerate(part)},
        )


def _null_draws(test: Backtest, days: int, level: float, seed: int) -> tuple[Array, Array]:
    rng, most, parts = np.random.default_rng(seed), batch_size(days), []
    for start in range(0, _NULL_DRAWS, most):
        shape = (min(most, _NULL_DRAWS - start), days)
        correct = Simulated(Simulation(rng.standard_normal(shape)), shape, levels_for(level))
        with np.errstate(all="ignore"):
            parts.append(np.array(asymptotic_p_values(test, correct)))
    statistics, limits = np.hstack(parts)
    kept = np.isfinite(statistics + limits)
    return statistics[kept], limits[kept]


def _tails(axes: Axes, test: Backtest, statistics: Array, limits: Array) -> None:
    values, first, counts = np.unique(statistics.round(9), return_index=True, return_counts=True)
    lower, upper = np.cumsum(counts), np.cumsum(counts[::-1])[::-1]
    tail = {"lower": lower, "upper": upper, "both": 2 * np.minimum(lower, upper)}[test.tail]
    simulated = np.minimum(tail / len(statistics), 1)
    if type(test).ordering is not Backtest.ordering:
        # The test has an order of its own, which its asymptotic p-values follow.
        simulated = np.searchsorted(np.sort(limits), limits[first] * (1 + 1e-9), "right") / len(
            limits
        )
    shown = np.flatnonzero(simulated >= 0.002)
    shown = shown[np.unique(np.linspace(0, len(shown) - 1, 600).round().astype(int))]
    dots = "." if len(shown) < 60 else ""
    axes.plot(values[shown], simulated[shown], f"{dots}-", color=drawing.RED, label="Simulated")
    axes.plot(values[shown], limits[first][shown], "--", color=drawing.BLUE, label="Asymptotic")
    axes.set(yscale="log", ylim=(0.001, 1.2))
    axes.set_yticks([0.001, 0.01, 0.05, 1], ["0.001", "0.01", "0.05", "1"])
    axes.minorticks_off()
    axes.grid(axis="y", color=drawing.BAND)
