"""``study``: how often tests reject, over a grid of processes, lengths and levels."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import product, starmap
from typing import Any

import attrs
import pandas as pd

from riskcore import defaults, parallel, progress
from riskcore.backtesting import batteries
from riskcore.backtesting.backtest import Backtest
from riskcore.backtesting.process import Process
from riskcore.backtesting.settings import Settings
from riskcore.backtesting.studies.batches import Cell, Design, Tally
from riskcore.backtesting.studies.rates import RejectionRates, axis, lengths_of
from riskcore.errors import InputError
from riskcore.levels import check_levels, percent
from riskcore.registry.blame import surviving
from riskcore.registry.identity import identify
from riskcore.registry.kinds import backtests, processes
from riskcore.registry.parameters import check_choice, check_count
from riskcore.size_limits import check_draws, check_memory

# The default tests on the smallest batch, of 16 histories and as many null draws.
_BYTES_PER_DAY = 1900


@attrs.frozen(eq=False, repr=False)
class Study(RejectionRates):
    """Rejection rates: the size of a test under a correct model, its power under a wrong one.

    ``to_frame()`` has the columns ``test``, ``process``, ``n``, ``level``, ``rejection_rate``,
    ``standard_error`` and ``undefined``, the share of samples on which the test was undefined and
    so did not reject.

    Attributes
    ----------
    notices : tuple of str
        What was left out or failed.
    record : mapping
        The specs, settings and versions that made the result.

    Examples
    --------
    >>> import riskcore as rc
    >>> result = rc.study("kupiec", "bernoulli", n=[250, 500], replications=100)
    >>> result.to_frame().n.tolist()
    [250, 500]
    """

    _view_name = "riskcore.backtesting.studies.view:view_of"

    _tests: Mapping[str, Backtest]
    _processes: Mapping[str, Process]

    def _cases(self) -> "pd.Series[str]":
        return self._table.process + ", at " + self._table.level.map(percent)


def study(
    tests: str | Backtest | Iterable[str | Backtest] | None = None,
    process: str | Process | Iterable[str | Process] | None = None,
    n: int | Iterable[int] = 250,
    level: float | Iterable[float] = 0.99,
    replications: int = 10_000,
    *,
    significance: float = 0.05,
    n_sims: int = 9999,
    seed: int = 0,
    null: str = "auto",
    ties: str = "conservative",
    p_values: str = "finite_sample",
    jobs: int | None = None,
    scheduler: Any = None,
) -> Study:
    """Simulate ``n`` days of a process many times, and count how often each test rejects.

    Every test sees the same histories, and no cell of the grid depends on the others. An undefined
    test does not reject, and a regulatory rule rejects when it is red.

    Parameters
    ----------
    tests : str, Backtest or a list of them, optional
        As in ``backtest``, with the same default.
    process : str, Process or a list of them, optional
        What makes the returns and their forecasts. By default, a correct model.
    n : int or list of int
        The days in each history.
    level : float or list of float
        The confidence level of VaR. A test of several levels also gets the one with a fifth of its
        tail: 95% and 99%.
    replications : int
        The histories in each cell.
    significance : float
        A test rejects if its p-value is at most this.
    n_sims : int
        The draws of a null that the replications share; ``standard_error`` leaves out their noise.
        A null of one replication alone gets 10 / significance − 1 draws.
    seed : int
        Fixes the histories and the null draws.
    null : str
        How a null is simulated, as in ``backtest``.
    ties : {"conservative", "random"}
        ``random`` gives every test exactly its nominal size, so that powers compare.
    p_values : {"finite_sample", "asymptotic"}
        ``asymptotic`` studies the textbook p-values.
    jobs : int, optional
        The cores to use; by default, all. The result does not depend on it.
    scheduler : str or distributed.Client, optional
        A Dask cluster to use instead.

    Returns
    -------
    Study
        A rejection rate for each test, process, length and level.

    Examples
    --------
    >>> import riskcore as rc
    >>> result = rc.study("kupiec", ["bernoulli", "bernoulli(rate=0.05)"], replications=200)
    >>> size, power = result.to_frame().rejection_rate
    >>> size < 0.05 and power > 0.9
    True
    """
    settings = Settings(significance, n_sims, seed, null, ties)
    check_draws("replications", check_count("replications", replications, 1))
    asymptotic = check_choice("p_values", p_values, ("finite_sample", "asymptotic")) == "asymptotic"
    chosen, broken = batteries.choose(tests)
    if process is None:
        process = processes.create(defaults.CORRECT_PROCESS)
    created, left_out = surviving(
        lambda spec: (spec, processes.create(spec)), axis("process", process)
    )
    chosen, lengths = axis("tests", chosen), lengths_of(n, 1)
    check_memory(_BYTES_PER_DAY * lengths[-1], n=lengths[-1])
    of_tests = [identify(backtests, test) for test in chosen]
    of_processes = [identify(processes, made) for _, made in created]
    named_tests = {who.label: test for who, test in zip(of_tests, chosen, strict=True)}
    if len(named_tests) < len(chosen):
        raise InputError(
            "Two tests have the same name and parameters, but different classes. If a cell was run "
            "again, drop the instance made before, or give the new class another name."
        )
    # A process keeps its spec as typed, so that a grid over a parameter reads as one.
    named_processes = {
        spec if isinstance(spec, str) else who.label: made
        for (spec, made), who in zip(created, of_processes, strict=True)
    }
    notices = [*broken.values(), *left_out]
    if not asymptotic and n_sims < replications / 2:
        notices.append(
            f"The standard errors leave out the noise of the {n_sims:,} null draws that the "
            "replications share, which is larger. Raise n_sims."
        )
    design = Design(named_tests, named_processes, replications, settings, asymptotic)
    cells = list(starmap(Cell, product(named_processes, lengths, check_levels(level))))
    with parallel.using(jobs, scheduler):
        tallies = _tallies(design, cells)

    def table_of(cell: Cell) -> pd.DataFrame:
        tally = tallies[cell]
        if tally.process_failure:
            raise tally.process_failure
        troubles = tally.troubles(named_tests, replications)
        notices.extend(f"{said}, under {cell.process}." for said in troubles)
        return tally.table(named_tests, cell, replications)

    tables, left_out = surviving(table_of, cells)
    return Study._of(
        tables,
        {"tests": of_tests, "processes": of_processes},
        {"replications": replications, "p_values": p_values, **attrs.asdict(settings)},
        [*notices, *left_out],
        tests=named_tests,
        processes=named_processes,
    )


def _tallies(design: Design, cells: Sequence[Cell]) -> dict[Cell, Tally]:
    batches = [batch for cell in cells for batch in design.batches(cell)]
    tallies = {cell: Tally() for cell in cells}
    with progress.task("Study", len(cells) * design.replications) as advance:
        found = parallel.spread(design.run, batches, len(batches))
        for batch, tally in zip(batches, found, strict=True):
            tallies[batch.cell].add(tally)
            advance(batch.size)
    return tallies
