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
from riskcore.dependence.fitting.estimation import METHODS
from riskcore.dependence.gof.bootstrap import bytes_of_draws
from riskcore.dependence.gof.interface import CopulaTest
from riskcore.dependence.observations import LEAST_ROWS, Observations, observe
from riskcore.dependence.ranks import kendall_tau
from riskcore.errors import InputError, RiskcoreError, cause
from riskcore.fatal import raise_if_fatal
from riskcore.levels import check_significance
from riskcore.registry.blame import blaming
from riskcore.registry.kinds import copula_tests
from riskcore.registry.parameters import check_choice, check_count
from riskcore.size_limits import check_draws, check_memory
from riskcore.text import counted, place
from riskcore_portfolios.kinds import copula_selectors
from riskcore_portfolios.selection.bootstraps import GofRunner
from riskcore_portfolios.selection.candidates import create_families, fit_candidates
from riskcore_portfolios.selection.interface import CopulaSelector
from riskcore_portfolios.selection.result import CopulaSelection, RollingChoices

T = TypeVar("T")
R = TypeVar("R")

_ENOUGH_TO_SHARE = 16


def select_copula(
    pair: Any,
    families: str | Copula | Iterable[str | Copula] | None = None,
    by: str | CopulaSelector = "aic",
    *,
    rotations: bool = True,
    method: str | None = None,
    test: str | CopulaTest = defaults.COPULA_TEST,
    n_boot: int = 1000,
    significance: float = 0.05,
    seed: int = 0,
    ranked: bool = False,
    window: int | None = None,
    step: int | None = None,
    jobs: int | None = None,
    scheduler: Any = None,
) -> CopulaSelection:
    """Fit copula families to a pair of series, test them, and choose one.

    A family that raises costs only its own row.

    Parameters
    ----------
    pair : DataFrame, array or mapping
        Two series in columns, with at least 10 rows. The rows should be independent, so filter
        returns through a model first.
    families : str, Copula or a list of them, optional
        The candidates. By default normal, student, clayton, gumbel, frank and joe.
    by : str or CopulaSelector
        ``aic``, ``p_value``, ``tournament``, or any other of ``rc.copula_selectors``. If it needs
        no tests, as AIC does not, they run when their results are first read.
    rotations : bool
        Try each distinct rotation that can have the sign of the sample's tau. A family that is
        given with a rotation keeps it.
    method : {"mpl", "itau"}, optional
        How to fit. By default the reported fits use ``mpl``, and the bootstrap the much faster
        ``itau``.
    test : str or CopulaTest
        The test of fit behind each candidate's p-value.
    n_boot : int
        The bootstrap draws for each p-value. 0 skips the tests, unless the selector needs them.
    significance : float
        A candidate is rejected if its p-value is at most this.
    seed : int
        Fixes the bootstraps.
    ranked : bool
        Take the pair as uniform margins, unchecked, and run no tests that the selector does not
        need.
    window : int, optional
        Also choose anew in windows of this many days. The last ends on the last day.
    step : int, optional
        The days between windows; by default, ``window``.
    jobs : int, optional
        The cores to use; by default, all. The result does not depend on it.
    scheduler : str or distributed.Client, optional
        A Dask cluster to use instead. The tests then run at once, since it may be gone later.

    Returns
    -------
    CopulaSelection
        The chosen ``family`` and ``copula``, a ``conclusion``, and every candidate's scores.

    Examples
    --------
    >>> import numpy as np
    >>> import riskcore as rc
    >>> pair = rc.copulas.create("gumbel(theta=2)").simulate(500, np.random.default_rng(0))
    >>> selection = rc.select_copula(pair, ["normal", "gumbel"])
    >>> selection.family, round(selection.copula.theta)
    ('gumbel', 2)
    """
    selector = copula_selectors.create(by)
    if method is not None:
        check_choice("method", method, METHODS)
    check_count("n_boot", n_boot, 1 if selector._needs_tests else 0)
    check_memory(bytes_of_draws(n_boot), n_boot=n_boot)
    check_draws("n_boot", n_boot)
    check_count("seed", seed, 0)
    significance = check_significance(significance, below=1)
    created, broken = create_families(families)
    runner = None
    if selector._needs_tests or (n_boot and not ranked):
        match_test = _match_test(selector, created[0])
        runner = GofRunner(copula_tests.create(test), method or "itau", n_boot, seed, match_test)
    settings = _Settings(created, selector, rotations, method or "mpl", runner, significance, jobs)
    observed = None if ranked else observe(pair, pair=True)
    points = np.asarray(pair, float) if observed is None else observed.points
    if window is None and step is not None:
        raise InputError("step has no meaning without a window. Give a window too.")
    with parallel.using(jobs, scheduler):
        windows = None
        if window is not None:
            frame = pd.DataFrame(pair) if observed is None else observed.frame
            windows = _roll(frame, settings, window, step)
        selection = settings.apply(points, observed, windows, broken)
        if scheduler is not None:
            selection._run_tests()
    return selection


def _match_test(selector: CopulaSelector, family: Copula) -> Callable[..., CopulaTest] | None:
    if selector.match_test is None:
        return None
    made: Callable[..., CopulaTest] = copula_tests[selector.match_test]
    with blaming(selector):
        made(alternative=family)
    return made


def spread_selections(select: Callable[[T], R], tasks: Iterable[T], count: int) -> Iterator[R]:
    """Share out many selections whole. A few would leave workers idle, so each spreads its own."""
    return (
        parallel.spread(select, tasks, count) if count >= _ENOUGH_TO_SHARE else map(select, tasks)
    )


@attrs.frozen
class _Settings:
    families: Sequence[Copula]
    selector: CopulaSelector
    rotations: bool
    method: str
    runner: GofRunner | None
    significance: float
    jobs: int | None

    def apply(
        self,
        points: Array,
        observed: Observations | None,
        windows: RollingChoices | None = None,
        broken: Sequence[str] = (),
    ) -> CopulaSelection:
        tau = kendall_tau(points[:, 0], points[:, 1])
        candidates = fit_candidates(self.families, self.rotations, points, tau, self.method)
        own = (self.selector, self.method, self.significance, self.runner)
        found = (candidates, observed, windows, broken)
        selection = CopulaSelection(points, tau, *own, *found, self.jobs)
        if not selection._ranking:
            raise RiskcoreError(f"No family could be ranked. {' '.join(selection._failures)}")
        return selection


def _roll(
    frame: pd.DataFrame, settings: _Settings, window: int, step: int | None
) -> RollingChoices:
    """Choose anew in each window, on its own ranks. The last window ends on the last day."""
    check_count("window", window, LEAST_ROWS)
    step = window if step is None else check_count("step", step, 1)
    if window > len(frame):
        raise InputError(
            f"window={window} is longer than the {counted(len(frame), 'day')} that the series "
            "share. Give a shorter window."
        )
    if not settings.selector._needs_tests:
        settings = attrs.evolve(settings, runner=None)
    rows: list[Mapping[str, Any]] = []
    notices = []
    stops = range(len(frame), window - 1, -step)[::-1]
    with progress.task("Windows", len(stops)) as advance:
        found = spread_selections(partial(_in_window, frame, settings, window), stops, len(stops))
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
    return RollingChoices(window, step, pd.DataFrame(rows, columns=columns), told)


def _in_window(
    frame: pd.DataFrame, settings: _Settings, window: int, stop: int
) -> tuple[dict[str, Any], list[str]]:
    """Return the window's row, and what went wrong in it."""
    days = {"start": frame.index[stop - window], "end": frame.index[stop - 1]}
    try:
        observed = observe(frame.iloc[stop - window : stop])
        chosen = settings.apply(observed.points, observed)
        return days | chosen._choice, chosen._failures
    except RiskcoreError as error:
        raise_if_fatal(error)
        return days, [f"Nothing was chosen. {cause(error)}"]
