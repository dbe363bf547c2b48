"""Ordering candidates: by AIC, by p-value, or by McCausland's (2011, section 4.5) tournament."""

import math
from collections import Counter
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
from riskcore.registry.kinds import copula_tests
from riskcore_portfolios.selection.candidates import Candidate

T = TypeVar("T")

CRITERIA = ("aic", "p_value", "tournament")
MATCH_TEST = "riskcore_copulas.weighted_rosenblatt"


@attrs.frozen
class Score:
    """One test of one family."""

    statistic: float = math.nan
    p_value: float = math.nan
    excess: float = math.nan
    """How many standard deviations the statistic lies above the mean of its bootstrap draws."""

    @property
    def doubt(self) -> tuple[float, float]:
        """Less is better. The excess still tells families apart when no draw reaches either."""
        return -self.p_value, self.excess


@attrs.frozen
class Match:
    """Two families, each tested with the other as the alternative."""

    first: Candidate
    second: Candidate
    first_score: Score
    second_score: Score

    @property
    def winner(self) -> Candidate:
        first, second = self.first_score.doubt, self.second_score.doubt
        wins = (first, self.first.aic) <= (second, self.second.aic)
        return self.first if wins else self.second


@attrs.frozen
class Trials:
    """What the bootstraps found. A candidate whose test raised is in ``errors`` only."""

    scores: Mapping[Candidate, Score] = attrs.Factory(dict)
    errors: Mapping[Candidate, str] = attrs.Factory(dict)
    matches: Sequence[Match] = ()


@attrs.frozen
class GofRunner:
    """The settings of the bootstraps. Each starts from the seed, whatever the other families."""

    test: object
    method: str
    n_boot: int
    seed: int

    def try_all(self, points: Array, candidates: Sequence[Candidate], matches: bool) -> Trials:
        """Test each candidate, and if asked, against each other one on the same draws."""
        points, test = pseudo_observations(points), copula_tests.create(self.test)
        errors: dict[Candidate, str] = {}
        field = [candidate for candidate in candidates if candidate.copula is not None]
        prepare = partial(self._prepare, points)
        against: dict[Candidate, CopulaTest] = {}
        if matches:
            # A family that cannot be simulated would spoil every test that it is an alternative in.
            probes = _sound({c: prepare((c.family, [test])) for c in field}, errors)
            field = list(self._draws(probes, 1, errors))
            weighted = copula_tests[MATCH_TEST]
            against = {c: weighted(alternative=c.family) for c in field}
        rivals = {null: [rival for rival in against if rival is not null] for null in field}
        entries = [(null.family, [test, *map(against.__getitem__, rivals[null])]) for null in field]
        # The weights of the matches take seconds, where one test is prepared in a moment.
        found = (
            parallel.spread(prepare, entries, len(entries)) if matches else map(prepare, entries)
        )
        prepared = {}
        with progress.task("Families", len(field)) as advance:
            for null, outcome in zip(field, found, strict=True):
                prepared[null] = outcome
                advance(1)
        ready, scores, duels = _sound(prepared, errors), {}, {}
        for null, draws in self._draws(ready, self.n_boot, errors).items():
            scores[null], *others = _scores(ready[null].statistics, draws)
            duels[null] = dict(zip(rivals[null], others, strict=True))
        pairs = combinations(scores if matches else (), 2)
        return Trials(scores, errors, [Match(a, b, duels[a][b], duels[b][a]) for a, b in pairs])

    def _prepare(self, points: Array, entry: tuple[Copula, list[CopulaTest]]) -> Bootstrap | str:
        (family, tests), rng = entry, np.random.default_rng(self.seed)
        return _tried(family, partial(bootstrap.prepare, points, family, tests, self.method, rng))

    def _draws(
        self, ready: Mapping[Candidate, Bootstrap], n_boot: int, errors: dict[Candidate, str]
    ) -> dict[Candidate, Array]:
        """A task is one block of every family, since one family may take most of the time."""
        nulls = [each.null for each in ready.values()]
        blocks = bootstrap.blocks(nulls[0], n_boot, self.seed) if nulls else []
        parts: dict[Candidate, list[Array]] = {candidate: [] for candidate in ready}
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


def _sound(found: Mapping[Candidate, T | str], errors: dict[Candidate, str]) -> dict[Candidate, T]:
    """Keep the results, and note each candidate's first failure in ``errors``."""
    errors |= {c: why for c, why in found.items() if isinstance(why, str) and c not in errors}
    return {c: result for c, result in found.items() if not isinstance(result, str)}


def _scores(statistics: Array, draws: Array) -> list[Score]:
    columns = zip(statistics, bootstrap.p_values(statistics, draws), draws.T, strict=True)
    return [Score(float(s), float(p), _excess(float(s), own)) for s, p, own in columns]


def _excess(statistic: float, draws: Array) -> float:
    finite = draws[np.isfinite(draws)]
    spread = float(finite.std()) if finite.size else 0.0
    return (statistic - float(finite.mean())) / spread if spread else math.inf


def standings(candidates: Sequence[Candidate], by: str, trials: Trials) -> list[Candidate]:
    """Order the candidates that have a score, best first. AIC settles whatever is still level."""
    if by == "aic":
        return sorted((c for c in candidates if c.copula is not None), key=lambda c: c.aic)
    if by == "p_value":
        return sorted(trials.scores, key=lambda c: (trials.scores[c].doubt, c.aic))
    wins = Counter(match.winner for match in trials.matches)
    among_equals = Counter(m.winner for m in trials.matches if wins[m.first] == wins[m.second])
    return sorted(trials.scores, key=lambda c: (-wins[c], -among_equals[c], c.aic))
