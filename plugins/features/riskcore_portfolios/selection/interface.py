"""The interface of copula selectors, and what they are given."""

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import ClassVar

import attrs

from riskcore.arrays import Array
from riskcore.dependence.copula import Copula
from riskcore.dependence.families import identity_of
from riskcore.registry.method import Method


@attrs.frozen(eq=False)
class CopulaCandidate:
    """A family in one rotation, fitted to a pair.

    Attributes
    ----------
    family : Copula
        The family as it was given, with its rotation.
    copula : Copula
        Its fitted member.
    log_likelihood : float
        Of the pseudo-observations. It is minus infinity if the member gives some day no chance.

    Examples
    --------
    >>> import riskcore as rc
    >>> family = rc.copulas.create("clayton(rotation=180)")
    >>> candidate = rc.CopulaCandidate(family, family.with_tau(0.5), log_likelihood=40.0)
    >>> candidate.label, candidate.aic
    ('clayton(rotation=180)', -78.0)
    """

    family: Copula
    copula: Copula
    log_likelihood: float

    @property
    def label(self) -> str:
        """The family's name, with its rotation."""
        return identity_of(self.family).label

    @property
    def aic(self) -> float:
        """2k − 2 log L, for k parameters."""
        return 2 * len(self.family.bounds) - 2 * self.log_likelihood


@attrs.frozen
class GofScore:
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
class CopulaMatch:
    """Two families, each tested with the other as the alternative."""

    first: CopulaCandidate
    second: CopulaCandidate
    first_score: GofScore
    second_score: GofScore

    @property
    def winner(self) -> CopulaCandidate:
        """The one with the larger p-value, then the smaller excess, then the lower AIC."""
        first, second = self.first_score.doubt, self.second_score.doubt
        wins = (first, self.first.aic) <= (second, self.second.aic)
        return self.first if wins else self.second


@attrs.frozen(eq=False)
class SelectionInputs:
    """What a selector chooses from.

    Attributes
    ----------
    points : array
        The pseudo-observations, a row per day. They are read-only.
    candidates : sequence of CopulaCandidate
        One or more, in the order given. A family whose fit, or a test that is needed, failed is
        not among them.
    scores : mapping
        If the selector ``needs_scores``, each candidate's test of fit: its ``statistic``, its
        ``p_value``, the statistic's ``excess`` over its draws' mean in standard deviations, and
        ``doubt``, a sort key of the last two.
    matches : sequence
        If the selector has a ``match_test``, one for every two candidates: ``first``, ``second``,
        ``first_score``, ``second_score``, and the ``winner``, whose score has less doubt.

    Examples
    --------
    >>> import numpy as np
    >>> import riskcore as rc
    >>> normal, frank = rc.copulas.create("normal"), rc.copulas.create("frank")
    >>> fits = [rc.CopulaCandidate(normal, normal, 8.0), rc.CopulaCandidate(frank, frank, 9.0)]
    >>> inputs = rc.SelectionInputs(normal.simulate(50, np.random.default_rng(0)), fits)
    >>> rc.copula_selectors.create("aic").rank(inputs)[0].label
    'frank'
    """

    points: Array
    candidates: Sequence[CopulaCandidate]
    scores: Mapping[CopulaCandidate, GofScore] = MappingProxyType({})
    matches: Sequence[CopulaMatch] = ()


class CopulaSelector(Method):
    """A way to choose among fitted copula families. Define ``rank``.

    ``select_copula`` fits the families, and runs the tests that the selector asks for.

    Attributes
    ----------
    needs_scores : bool
        Whether every candidate's fit must be tested before it ranks them.
    match_test : str or None
        The name of a copula test with an ``alternative`` parameter. Each candidate is then tested
        against each other one, and has its own score too.
    grounds : str
        Completes "clayton is chosen ...". By default it is "by" and the selector's name.

    Examples
    --------
    >>> import numpy as np
    >>> import riskcore as rc
    >>> class Likeliest(rc.CopulaSelector):
    ...     name = "likeliest"
    ...     def rank(self, inputs):
    ...         return sorted(inputs.candidates, key=lambda each: -each.log_likelihood)
    >>> pair = rc.copulas.create("clayton(theta=3)").simulate(200, np.random.default_rng(0))
    >>> rc.select_copula(pair, ["normal", "clayton"], by=Likeliest()).family
    'clayton'
    """

    __slots__ = ()

    needs_scores: ClassVar[bool] = False
    match_test: ClassVar[str | None] = None
    grounds: ClassVar[str] = ""

    @abstractmethod
    def rank(self, inputs: SelectionInputs) -> Sequence[CopulaCandidate]:
        """Return each of ``inputs.candidates`` once, best first."""

    def explain(self, ranking: Sequence[CopulaCandidate], inputs: SelectionInputs) -> str:
        """Say in a sentence or two how the winner stands against the rest, if there are others."""
        return f"Next is {ranking[1].label}."

    @property
    def _needs_tests(self) -> bool:
        return self.needs_scores or self.match_test is not None
