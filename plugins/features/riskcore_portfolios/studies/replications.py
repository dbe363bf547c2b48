"""The p-values of many simulated samples, which share bootstrap draws where they can.

A sample without ties enters its bootstrap only through its size, its fitted copula and the prepared
test. With one parameter the fitted copula is known from its tau, so samples whose fitted taus round
to the same node of a fine grid can use one set of draws, made at that node.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import Any

import attrs
import numpy as np
import pandas as pd

from riskcore import parallel, progress
from riskcore.arrays import Array
from riskcore.backtesting.studies.rates import rate_table
from riskcore.dependence.copula import Copula
from riskcore.dependence.gof import bootstrap
from riskcore.dependence.gof.interface import CopulaSample, CopulaTest
from riskcore.registry.blame import blaming

# In atanh(tau), so that nodes crowd towards ±1, where the law changes fastest.
_NODE_STEP, _MOST_TAU = 0.02, 1 - 1e-6
_SAMPLE_STREAM, _NODE_STREAM, _OWN_STREAM = range(3)
_TASK_SAMPLES, _TASK_POINTS = 32, 2**14


@attrs.frozen(eq=False)
class GofOutcome:
    """A row of p-values per replication. Those with the same ``groups`` entry shared draws."""

    p_values: Array
    groups: Array
    n_boot: int

    def table(
        self, tests: Iterable[str], cell: Mapping[str, Any], significance: float
    ) -> pd.DataFrame:
        """Return each test's rejection rate and its standard error.

        Shared draws misplace a group's threshold by about ``blur`` draws. That moves its
        replications together, which adds a covariance for each pair that lies near the threshold.
        """
        count, ranks = len(self.p_values), self.n_boot + 1
        blur = math.sqrt(ranks * significance * (1 - significance))
        reach, last = round(blur), math.floor(ranks * significance + 1e-9)
        close = np.abs(self.p_values * ranks - (last + 0.5)) < reach
        sizes = np.array([close[self.groups == g].sum(axis=0) for g in np.unique(self.groups)])
        together = (sizes * (sizes - 1)).sum(axis=0) * (blur / (2 * reach * count)) ** 2
        rates = (self.p_values <= significance).mean(axis=0)
        return rate_table(tests, cell, rates, count, together)


@attrs.frozen(eq=False)
class _Node:
    """The replications at a node. Each has a statistic per test, and its place in ``tests``."""

    number: int
    tests: list[CopulaTest] = attrs.Factory(list)
    rows: list[int] = attrs.Factory(list)
    columns: list[list[int]] = attrs.Factory(list)
    statistics: list[list[float]] = attrs.Factory(list)


@attrs.frozen
class GofExperiment:
    """Tests of one null family on samples of one size."""

    tests: Sequence[CopulaTest]
    null: Copula
    n: int
    replications: int
    n_boot: int
    method: str
    seed: int

    def run(self, truths: Sequence[Copula], shared: bool) -> list[GofOutcome]:
        """Return an outcome per truth. None depends on which other truths are given."""
        total = len(truths) * self.replications
        samples = (sample for truth in truths for sample in self._samples(truth))
        p_values, groups = (self._shared if shared else self._full)(samples, total)
        parts = zip(np.split(p_values, len(truths)), np.split(groups, len(truths)), strict=True)
        return [GofOutcome(values, group, self.n_boot) for values, group in parts]

    def _samples(self, truth: Copula) -> Iterator[CopulaSample]:
        rng = np.random.default_rng((self.seed, _SAMPLE_STREAM))
        return bootstrap.resamples(truth, self._untied, self.replications, rng)

    def _full(self, samples: Iterator[CopulaSample], total: int) -> tuple[Array, Array]:
        p_values = np.empty((total, len(self.tests)))
        tasks = enumerate(sample.points for sample in samples)
        with progress.task("Replications", total) as advance:
            for row, own in enumerate(parallel.spread(self._on_its_own, tasks, total)):
                p_values[row] = own
                advance(1)
        return p_values, np.arange(total)

    def _on_its_own(self, task: tuple[int, Array]) -> Array:
        row, points = task
        rng = np.random.default_rng((self.seed, _OWN_STREAM, row % self.replications))
        with blaming(self.null):
            own = bootstrap.prepare(points, self.null, self.tests, self.method, rng)
            return bootstrap.p_values(own.statistics, own.null.draws(self.n_boot, rng))

    def _shared(self, samples: Iterator[CopulaSample], total: int) -> tuple[Array, Array]:
        nodes: dict[int, _Node] = {}
        p_values, groups = np.empty((total, len(self.tests))), np.empty(total, int)
        size = max(1, min(_TASK_SAMPLES, _TASK_POINTS // self.n))
        count = math.ceil(total / size)
        tasks = (list(islice(samples, size)) for _ in range(count))
        with progress.task("Replications", total) as advance:
            observed = chain.from_iterable(parallel.spread(self._observe, tasks, count))
            for row, (number, prepared, statistics) in enumerate(observed):
                if number not in nodes:
                    nodes[number] = _Node(number)
                groups[row], node = number, nodes[number]
                tests = (prepared.get(place, test) for place, test in enumerate(self.tests))
                node.rows.append(row)
                node.columns.append([_position(test, node.tests) for test in tests])
                node.statistics.append(statistics)
                advance(1)
        with progress.task("Bootstraps", len(nodes)) as advance:
            found = parallel.spread(self._at_node, nodes.values(), len(nodes))
            for node, values in zip(nodes.values(), found, strict=True):
                p_values[node.rows] = values
                advance(1)
        return p_values, groups

    def _observe(
        self, samples: Sequence[CopulaSample]
    ) -> list[tuple[int, dict[int, CopulaTest], list[float]]]:
        """Give each sample's node, the tests that preparing changed, and the statistics.

        A copy of an unchanged test might not equal the original, and would get a column of its own.
        """
        fit, observed = bootstrap.fitter(self.null, self.method), []
        with blaming(self.null):
            for sample in samples:
                fitted = fit(sample)
                node = round(math.atanh(min(max(fitted.tau(), -_MOST_TAU), _MOST_TAU)) / _NODE_STEP)
                tests, statistics = bootstrap.observed_statistics(sample, fitted, self.tests)
                changed = {at: test for at, test in enumerate(tests) if test is not self.tests[at]}
                observed.append((node, changed, statistics.tolist()))
        return observed

    def _at_node(self, node: _Node) -> Array:
        """Draw once, and compute each distinct prepared test on those draws."""
        stream = (self.seed, _NODE_STREAM, abs(node.number), int(node.number < 0))
        with blaming(self.null):
            source = self.null.with_tau(math.tanh(node.number * _NODE_STEP))
            null = bootstrap.Resampling(source, self._untied, self.null, self.method, node.tests)
            draws = null.draws(self.n_boot, np.random.default_rng(stream))
        members = zip(np.array(node.statistics), node.columns, strict=True)
        return np.array([bootstrap.p_values(values, draws[:, own]) for values, own in members])

    @property
    def _untied(self) -> Array:
        return np.column_stack([np.arange(1, self.n + 1) / (self.n + 1)] * 2)


def _position(test: CopulaTest, known: list[CopulaTest]) -> int:
    """Find a test in a list, adding it if it is new."""
    for position, other in enumerate(known):
        try:
            if other is test or other == test:
                return position
        except ValueError:  # it holds an array, whose equality has no truth value
            continue
    known.append(test)
    return len(known) - 1
