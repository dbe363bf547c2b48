"""The tests of fit of a selection's candidates, alone and against each other."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import combinations
from typing import TypeVar

import attrs
import numpy as np

from riskcore import parallel, progress
from riskcore.arrays import Array
from riskcore.dependence.copula import Copula
from riskcore.dependence.gof import bootstrap
from riskcore.dependence.gof.bootstrap import Bootstrap, BootstrapBlock, Resampling
from riskcore.dependence.gof.interface import CopulaTest
from riskcore.dependence.ranks import pseudo_observations
from riskcore.fatal import raise_if_fatal
from riskcore.registry.blame import failure_of
from riskcore_portfolios.selection.interface import CopulaCandidate, CopulaMatch, GofScore

T = TypeVar("T")


@attrs.frozen
class GofResults:
    """What the bootstraps found. A candidate whose test raised is in ``errors`` only."""

    scores: Mapping[CopulaCandidate, GofScore] = attrs.Factory(dict)
    errors: Mapping[CopulaCandidate, str] = attrs.Factory(dict)
    matches: Sequence[CopulaMatch] = ()


@attrs.frozen
class GofRunner:
    """The settings of the bootstraps. Each starts from the seed, whatever the other families."""

    test: CopulaTest
    method: str
    n_boot: int
    seed: int
    match_test: Callable[..., CopulaTest] | None

    def run(self, points: Array, candidates: Sequence[CopulaCandidate]) -> GofResults:
        """Test each candidate, and with a match test against each other one, on the same draws."""
        points, test = pseudo_observations(points), self.test
        errors: dict[CopulaCandidate, str] = {}
        sound, matches = list(candidates), self.match_test is not None
        prepare = partial(self._prepare, points)
        against: dict[CopulaCandidate, CopulaTest] = {}
        if self.match_test is not None:
            # A family that cannot be simulated would spoil every test that it is an alternative in.
            probes = _sound({c: prepare((c.family, [test])) for c in sound}, errors)
            sound = list(self._draws(probes, 1, errors))
            against = {c: self.match_test(alternative=c.family) for c in sound}
        rivals = {null: [rival for rival in against if rival is not null] for null in sound}
        entries = [(null.family, [test, *map(against.__getitem__, rivals[null])]) for null in sound]
        # The weights of the matches take seconds, where one test is prepared in a moment.
        found = (
            parallel.spread(prepare, entries, len(entries)) if matches else map(prepare, entries)
        )
        prepared = {}
        with progress.task("Families", len(sound)) as advance:
            for null, outcome in zip(sound, found, strict=True):
                prepared[null] = outcome
                advance(1)
        ready, scores, against_rivals = _sound(prepared, errors), {}, {}
        for null, draws in self._draws(ready, self.n_boot, errors).items():
            scores[null], *others = _scores(ready[null].statistics, draws)
            against_rivals[null] = dict(zip(rivals[null], others, strict=True))
        pairs = combinations(scores if matches else (), 2)
        return GofResults(
            scores,
            errors,
            [CopulaMatch(a, b, against_rivals[a][b], against_rivals[b][a]) for a, b in pairs],
        )

    def _prepare(self, points: Array, entry: tuple[Copula, list[CopulaTest]]) -> Bootstrap | str:
        (family, tests), rng = entry, np.random.default_rng(self.seed)
        return _tried(family, partial(bootstrap.prepare, points, family, tests, self.method, rng))

    def _draws(
        self,
        ready: Mapping[CopulaCandidate, Bootstrap],
        n_boot: int,
        errors: dict[CopulaCandidate, str],
    ) -> dict[CopulaCandidate, Array]:
        """A task is one block of every family, since one family may take most of the time."""
        nulls = [each.null for each in ready.values()]
        blocks = bootstrap.blocks(nulls[0], n_boot, self.seed) if nulls else []
        parts: dict[CopulaCandidate, list[Array]] = {candidate: [] for candidate in ready}
        with progress.task("Bootstrap", n_boot) as advance:
            found = parallel.spread(partial(_block_of_each, nulls), blocks, len(blocks))
            for block, outcomes in zip(blocks, found, strict=True):
                by_candidate = dict(zip(ready, outcomes, strict=True))
                for candidate, draws in _sound(by_candidate, errors).items():
                    parts[candidate].append(draws)
                advance(block.size)
        return {c: np.concatenate(draws) for c, draws in parts.items() if c not in errors}


def _block_of_each(nulls: Sequence[Resampling], block: BootstrapBlock) -> list[Array | str]:
    return [_tried(null.model, partial(block.draws, null)) for null in nulls]


def _tried(family: object, work: Callable[[], T]) -> T | str:
    """Return the result of some work on a family, or else why it failed."""
    try:
        return work()
    except (Exception, SystemExit) as error:
        raise_if_fatal(error)
        return str(failure_of(family, error))


def _sound(
    found: Mapping[CopulaCandidate, T | str], errors: dict[CopulaCandidate, str]
) -> dict[CopulaCandidate, T]:
    """Keep the results, and note each candidate's first failure in ``errors``."""
    errors |= {c: why for c, why in found.items() if isinstance(why, str) and c not in errors}
    return {c: result for c, result in found.items() if not isinstance(result, str)}


def _scores(statistics: Array, draws: Array) -> list[GofScore]:
    columns = zip(statistics, bootstrap.p_values(statistics, draws), draws.T, strict=True)
    return [GofScore(float(s), float(p), _excess(float(s), own)) for s, p, own in columns]


def _excess(statistic: float, draws: Array) -> float:
    finite = draws[np.isfinite(draws)]
    spread = float(finite.std()) if finite.size else 0.0
    return (statistic - float(finite.mean())) / spread if spread else math.inf
