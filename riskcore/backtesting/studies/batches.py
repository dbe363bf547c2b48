"""A study's unit of work: one batch of one cell, which has its own random streams."""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Mapping

import attrs
import numpy as np
import pandas as pd

from riskcore import progress
from riskcore.arrays import Array
from riskcore.backtesting.backtest import Backtest
from riskcore.backtesting.inputs import Missing
from riskcore.backtesting.nulls.sampling import batch_size
from riskcore.backtesting.process import Process
from riskcore.backtesting.settings import Settings
from riskcore.backtesting.studies import rejections
from riskcore.backtesting.studies.rates import rate_table
from riskcore.backtesting.studies.replications import Replications, replicate
from riskcore.errors import cause
from riskcore.fatal import raise_if_fatal
from riskcore.registry.blame import MethodFailed, blaming
from riskcore.registry.identity import identify
from riskcore.registry.kinds import backtests
from riskcore.registry.method import is_twin

# Beside the streams of null draws, which count up from 0, and those of single backtests.
_PROCESS_STREAM, _TEST_STREAM = 2**31 + 2, 2**31 + 3
_MOST_IN_BATCH, _LEAST_SLOW_BATCHES = 1000, 32


@attrs.frozen
class Cell:
    process: str
    days: int
    level: float


@attrs.frozen
class Batch:
    cell: Cell
    number: int
    size: int


@attrs.define
class Tally:
    """Counts by test. A test that fails costs its own row only, and a process its own cell."""

    rejected: Counter[str] = attrs.Factory(Counter)
    undefined: Counter[str] = attrs.Factory(Counter)
    failures: dict[str, str] = attrs.Factory(dict)
    process_failure: MethodFailed | None = None

    def add(self, later: "Tally") -> None:
        """Count another batch. The earliest failure is the one that is told."""
        self.rejected.update(later.rejected)
        self.undefined.update(later.undefined)
        self.failures = later.failures | self.failures
        self.process_failure = self.process_failure or later.process_failure

    def troubles(self, tests: Mapping[str, Backtest], replications: int) -> Iterator[str]:
        for name, test in tests.items():
            if name in self.failures:
                yield f"{name} {self.failures[name]}"
            elif self.undefined[name] == replications:
                yield f"{identify(backtests, test)} was undefined on every replication"

    def table(self, tests: Collection[str], cell: Cell, replications: int) -> pd.DataFrame:
        """Give the cell's rows. A test that failed has no rates."""
        counts = np.array([math.nan if name in self.failures else replications for name in tests])
        rejected, undefined = (
            [found[name] for name in tests] / counts for found in (self.rejected, self.undefined)
        )
        place = {"process": cell.process, "n": cell.days, "level": cell.level}
        return rate_table(tests, place, rejected, replications).assign(undefined=undefined)


@attrs.frozen(eq=False)
class Design:
    """What all the batches of a study share."""

    tests: Mapping[str, Backtest]
    processes: Mapping[str, Process]
    replications: int
    settings: Settings
    asymptotic: bool

    def batches(self, cell: Cell) -> list[Batch]:
        """Split a cell, whatever the rest of the grid and the number of workers."""
        most = min(_MOST_IN_BATCH, batch_size(cell.days))
        if not is_twin(self.processes[cell.process], "simulate_batch", "simulate"):
            # Histories made one by one are slow, so even a few hundred are worth sharing.
            most = min(most, math.ceil(self.replications / _LEAST_SLOW_BATCHES))
        starts = enumerate(range(0, self.replications, most))
        return [Batch(cell, number, min(most, self.replications - at)) for number, at in starts]

    def run(self, batch: Batch) -> Tally:
        cell, tally = batch.cell, Tally()
        process, rng = self.processes[cell.process], self._rng(_PROCESS_STREAM, batch)
        try:
            with blaming(process), progress.shown_on(None):
                histories = replicate(process, batch.size, cell.days, cell.level, rng)
        except MethodFailed as failure:
            return Tally(process_failure=failure)
        for name, test in self.tests.items():
            try:
                with progress.shown_on(None), np.errstate(all="ignore"):
                    values = self._p_values(test, histories, batch)
            except Missing as missing:
                tally.failures[name] = f"was skipped: it {missing}"
            except (Exception, SystemExit) as error:
                raise_if_fatal(error)
                origin = identify(backtests, test).origin
                tally.failures[name] = f"({origin}) failed: {cause(error)}"
            else:
                tally.rejected[name] = int((values <= self.settings.significance).sum())
                tally.undefined[name] = int(np.isnan(values).sum())
        return tally

    def _p_values(self, test: Backtest, histories: Replications, batch: Batch) -> Array:
        if self.asymptotic:
            return rejections.asymptotic_p_values(test, histories)[1]
        rng = self._rng(_TEST_STREAM, batch)
        return rejections.finite_sample_p_values(test, histories, self.settings, rng)

    def _rng(self, stream: int, batch: Batch) -> np.random.Generator:
        return np.random.default_rng((self.settings.seed, stream, batch.number))
