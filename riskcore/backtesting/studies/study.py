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
from riskcore.errors import InputError
from riskcore.levels import check_levels
from riskcore.registry.blame import surviving
from riskcore.registry.identity import identify, versions
from riskcore.registry.kinds import backtests, processes
from riskcore.registry.parameters import check_choice, check_count
from riskcore.results import Result
from riskcore.size_limits import check_draws, check_memory

# The default tests on the smallest batch, of 16 histories and as many null draws.
_BYTES_PER_DAY = 1900


@attrs.frozen(eq=False, repr=False)
class Study(Result):
    """Rejection rates: the size of a test under a correct model, its power under a wrong one."""

    _view_name = "riskcore.backtesting.studies.view:view_of"

    notices: tuple[str, ...]
    record: Mapping[str, Any]
    _table: pd.DataFrame
    _tests: Mapping[str, Backtest]
    _processes: Mapping[str, Process]

    def to_frame(self) -> pd.DataFrame:
        """Return a row per test and cell. An undefined test does not reject."""
        return self._table.copy()

    def __repr__(self) -> str:
        return self._table.to_string(index=False)


def study(
    tests: Any = None,
    process: Any = None,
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

    Each of the first four arguments may be a list. The default process is a correct model.
    ``p_values="asymptotic"`` studies the textbook p-values. The other settings are those of
    ``backtest``. A null that the replications share is drawn once, ``n_sims`` times. Batches
    of replications are spread over ``jobs`` cores, by default all, or a Dask ``scheduler``.
    """
    settings = Settings(significance, n_sims, seed, null, ties)
    check_draws("replications", check_count("replications", replications, 1))
    asymptotic = check_choice("p_values", p_values, ("finite_sample", "asymptotic")) == "asymptotic"
    chosen, broken = batteries.choose(tests)
    specs = _listed(processes.create(defaults.CORRECT_PROCESS) if process is None else process)
    created, left_out = surviving(lambda spec: (spec, processes.create(spec)), specs)
    specs, worlds = [spec for spec, _ in created], [world for _, world in created]
    lengths = sorted({check_count("n", days, 1) for days in _listed(n)})
    if not (chosen and worlds and lengths):
        raise InputError("A study needs at least one test, one process and one length n.")
    check_memory(_BYTES_PER_DAY * lengths[-1], n=lengths[-1])
    of_tests = [identify(backtests, test) for test in chosen]
    of_worlds = [identify(processes, world) for world in worlds]
    named_tests = {who.label: test for who, test in zip(of_tests, chosen, strict=True)}
    if len(named_tests) < len(chosen):
        raise InputError(
            "Two tests have the same name and parameters, but different classes. If a cell was run "
            "again, drop the instance made before, or give the new class another name."
        )
    # A process keeps its spec as typed, so that a grid over a parameter reads as one.
    named_worlds = {
        spec if isinstance(spec, str) else who.label: world
        for spec, who, world in zip(specs, of_worlds, worlds, strict=True)
    }
    identities = [*of_tests, *of_worlds]
    notices = [
        *broken.values(),
        *left_out,
        *(notice for who in identities for notice in who.notices),
    ]
    if not asymptotic and n_sims < replications / 2:
        notices.append(
            f"The standard errors leave out the noise of the {n_sims:,} null draws that the "
            "replications share, which is larger. Raise n_sims."
        )
    design = Design(named_tests, named_worlds, replications, settings, asymptotic)
    cells = list(starmap(Cell, product(named_worlds, lengths, check_levels(level))))
    with parallel.using(jobs, scheduler):
        tallies = _tallies(design, cells)

    def rows_of(cell: Cell) -> list[dict[str, Any]]:
        tally = tallies[cell]
        if tally.process_failure:
            raise tally.process_failure
        troubles = tally.troubles(named_tests, replications)
        notices.extend(f"{said}, under {cell.process}." for said in troubles)
        place = {"process": cell.process, "n": cell.days, "level": cell.level}
        return [{"test": t, **place, **tally.rates(t, replications)} for t in named_tests]

    parts, left_out = surviving(rows_of, cells)
    rows = [row for part in parts for row in part]
    notices += left_out
    record = {
        "tests": [who.spec for who in of_tests],
        "processes": [who.spec for who in of_worlds],
        "replications": replications,
        "p_values": p_values,
        **attrs.asdict(settings),
        "versions": versions(identities),
    }
    return Study(
        tuple(dict.fromkeys(notices)), record, pd.DataFrame(rows), named_tests, named_worlds
    )


def _listed(axis: Any) -> Sequence[Any]:
    return list(axis) if isinstance(axis, Iterable) and not isinstance(axis, str) else [axis]


def _tallies(design: Design, cells: Sequence[Cell]) -> dict[Cell, Tally]:
    batches = [batch for cell in cells for batch in design.batches(cell)]
    tallies = {cell: Tally() for cell in cells}
    with progress.task("Study", len(cells) * design.replications) as advance:
        found = parallel.spread(design.run, batches, len(batches))
        for batch, tally in zip(batches, found, strict=True):
            tallies[batch.cell].add(tally)
            advance(batch.size)
    return tallies
