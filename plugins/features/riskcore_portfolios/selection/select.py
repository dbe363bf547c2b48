"""``select_copula``: which family describes a pair of series best?"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, TypeVar

import attrs
import numpy as np
import pandas as pd

from riskcore import defaults, parallel, progress
from riskcore.arrays import Array
from riskcore.dependence.copula import Copula
from riskcore.dependence.gof.bootstrap import bytes_of_draws
from riskcore.dependence.observations import LEAST_ROWS, Observations, observe
from riskcore.dependence.ranks import kendall_tau
from riskcore.errors import InputError, RiskcoreError, cause, shown
from riskcore.fatal import raise_if_fatal
from riskcore.registry.kinds import copula_tests
from riskcore.registry.parameters import check_choice, check_count
from riskcore.size_limits import check_draws, check_memory
from riskcore.text import counted, place
from riskcore_portfolios.selection.candidates import create_families, fit_candidates
from riskcore_portfolios.selection.ranking import CRITERIA, GofRunner
from riskcore_portfolios.selection.result import CopulaSelection, Windows

T = TypeVar("T")
R = TypeVar("R")

_METHODS = ("itau", "mpl")
_ENOUGH_TO_SHARE = 16


def select_copula(
    pair: Any,
    families: Any = None,
    by: str = "aic",
    *,
    rotations: bool = True,
    method: str | None = None,
    test: Any = defaults.COPULA_TEST,
    n_boot: int = 1000,
    significance: float = 0.05,
    seed: int = 0,
    ranked: bool = False,
    window: int | None = None,
    step: int | None = None,
    jobs: int | None = None,
    scheduler: Any = None,
) -> CopulaSelection:
    """Fit families to two series in columns, and choose by ``aic``, ``p_value`` or ``tournament``.

    The rows should be independent, so filter returns first. ``rotations`` tries each distinct
    rotation that can have the sample's sign of tau. ``method`` is ``mpl`` or ``itau``; by default
    the reported fits use the first and the bootstrap the second, which is much faster.

    A choice by AIC needs no test, so its tests run when their results are first read, and never if
    ``n_boot`` is 0 or ``ranked`` is true. ``ranked`` takes the pair as uniform margins, unchecked.
    ``window`` repeats the choice on that many days, every ``step`` days (by default, ``window``).

    The work is spread over ``jobs`` cores, by default all, or a Dask ``scheduler``. With a
    scheduler the tests run at once, since it may be gone when they are read.
    """
    check_choice("by", by, CRITERIA)
    if method is not None:
        check_choice("method", method, _METHODS)
    check_count("n_boot", n_boot, 0 if by == "aic" else 1)
    check_memory(bytes_of_draws(n_boot), n_boot=n_boot)
    check_draws("n_boot", n_boot)
    check_count("seed", seed, 0)
    if not (isinstance(significance, float) and 0 < significance < 1):
        raise InputError(
            f"significance={shown(significance)} is not valid: use a share such as 0.05."
        )
    runner = None
    if n_boot and not (ranked and by == "aic"):
        runner = GofRunner(copula_tests.create(test), method or "itau", n_boot, seed)
    created, broken = create_families(families)
    rules = _Rules(created, by, rotations, method or "mpl", runner, significance, jobs)
    observed = None if ranked else observe(pair, pair=True)
    points = np.asarray(pair, float) if observed is None else observed.points
    if window is None and step is not None:
        raise InputError("step has no meaning without a window. Give a window too.")
    with parallel.using(jobs, scheduler):
        windows = None
        if window is not None:
            frame = pd.DataFrame(pair) if observed is None else observed.frame
            windows = _roll(frame, rules, window, step)
        selection = rules.apply(points, observed, windows, broken)
        if scheduler is not None:
            selection._run_tests()
    return selection


def spread_selections(select: Callable[[T], R], tasks: Iterable[T], count: int) -> Iterator[R]:
    """Share out many selections whole. A few would leave workers idle, so each spreads its own."""
    return (
        parallel.spread(select, tasks, count) if count >= _ENOUGH_TO_SHARE else map(select, tasks)
    )


@attrs.frozen
class _Rules:
    families: Sequence[Copula]
    by: str
    rotations: bool
    method: str
    runner: GofRunner | None
    significance: float
    jobs: int | None

    def apply(
        self,
        points: Array,
        observed: Observations | None,
        windows: Windows | None = None,
        broken: Sequence[str] = (),
    ) -> CopulaSelection:
        tau = kendall_tau(points[:, 0], points[:, 1])
        candidates = fit_candidates(self.families, self.rotations, points, tau, self.method)
        settings = (self.by, self.method, self.significance, self.runner)
        found = (candidates, observed, windows, broken)
        selection = CopulaSelection(points, tau, *settings, *found, self.jobs)
        if not selection._standings:
            raise RiskcoreError(f"No family could be judged. {' '.join(selection._failures)}")
        return selection


def _roll(frame: pd.DataFrame, rules: _Rules, window: int, step: int | None) -> Windows:
    """Choose anew in each window, on its own ranks. The last window ends on the last day."""
    check_count("window", window, LEAST_ROWS)
    step = window if step is None else check_count("step", step, 1)
    if window > len(frame):
        raise InputError(
            f"window={window} is longer than the {counted(len(frame), 'day')} that the series "
            "share. Give a shorter window."
        )
    if rules.by == "aic":
        rules = attrs.evolve(rules, runner=None)
    rows: list[Mapping[str, Any]] = []
    notices = []
    stops = range(len(frame), window - 1, -step)[::-1]
    with progress.task("Windows", len(stops)) as advance:
        found = spread_selections(partial(_in_window, frame, rules, window), stops, len(stops))
        for stop, (row, troubles) in zip(stops, found, strict=True):
            rows.append(row)
            notices += [(place(frame.index, stop - 1), trouble) for trouble in troubles]
            advance(1)
    ends: dict[str, list[str]] = {}
    for end, trouble in notices:
        ends.setdefault(trouble, []).append(end)
    told = [
        f"In {counted(len(those), 'window')}, the first ending at {those[0]}: {trouble}"
        for trouble, those in ends.items()
    ]
    columns = ["start", "end", "family", "params", "tau", "aic", "p_value"]
    return Windows(window, step, pd.DataFrame(rows, columns=columns), told)


def _in_window(
    frame: pd.DataFrame, rules: _Rules, window: int, stop: int
) -> tuple[dict[str, Any], list[str]]:
    """Return the window's row, and what went wrong in it."""
    days = {"start": frame.index[stop - window], "end": frame.index[stop - 1]}
    try:
        observed = observe(frame.iloc[stop - window : stop])
        chosen = rules.apply(observed.points, observed)
        return days | chosen._choice, chosen._failures
    except RiskcoreError as error:
        raise_if_fatal(error)
        return days, [f"Nothing was chosen. {cause(error)}"]
