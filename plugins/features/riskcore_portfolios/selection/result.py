"""The result of a selection. Tables, names and words are made only when they are read."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from types import MappingProxyType
from typing import Any

import attrs
import pandas as pd

from riskcore import parallel
from riskcore.arrays import Array
from riskcore.dependence.copula import Copula
from riskcore.dependence.families import identity_of, out_of_reach
from riskcore.dependence.observations import Observations
from riskcore.errors import PluginError
from riskcore.registry.blame import blaming
from riskcore.registry.identity import Identity, identify, versions
from riskcore.registry.kinds import copula_tests
from riskcore.results import Result
from riskcore_portfolios.kinds import copula_selectors
from riskcore_portfolios.selection.bootstraps import GofResults, GofRunner
from riskcore_portfolios.selection.candidates import FailedCandidate
from riskcore_portfolios.selection.interface import (
    CopulaCandidate,
    CopulaSelector,
    GofScore,
    SelectionInputs,
)


@attrs.frozen(eq=False)
class RollingChoices:
    """The choice in each rolling window."""

    window: int
    step: int
    frame: pd.DataFrame
    notices: Sequence[str]


@attrs.frozen(eq=False, repr=False)
class CopulaSelection(Result):
    """The chosen copula, with the scores of every candidate.

    ``to_frame()`` has a row per candidate, best first: its ``family``, whether it is ``chosen``,
    its ``params``, ``log_likelihood`` and ``aic``, its test's ``statistic`` and ``p_value``, the
    statistic's ``excess`` over its draws' mean in standard deviations, its ``wins`` in matches, a
    ``status`` (pass, reject, skipped or error) and a ``note`` with an error's cause.

    Attributes
    ----------
    family : str
        The chosen family, with its rotation.
    copula : Copula
        Its fitted member.
    p_value : float
        Of its test, not corrected for the selection. NaN if it was not tested.
    conclusion : str
        The choice in words, and whether the test rejects even that family.
    tau : float
        The sample's tau-b.
    notices : tuple of str
        What was assumed or left out.
    by : str
        The selector.
    matches : DataFrame
        A row per match, if the selector has any.
    rolling : DataFrame or None
        With a ``window``, a row for each: ``start``, ``end``, the sample's ``tau``, and the
        winner's ``family``, ``params``, ``aic`` and, if the selector needs tests, ``p_value``.

    Examples
    --------
    >>> import numpy as np
    >>> import riskcore as rc
    >>> pair = rc.copulas.create("clayton(theta=3)").simulate(200, np.random.default_rng(0))
    >>> selection = rc.select_copula(pair, ["normal", "clayton"], rotations=False, n_boot=39)
    >>> selection.to_frame()[["family", "status"]]
        family  status
    0  clayton    pass
    1   normal  reject
    """

    _view_name = "riskcore_portfolios.selection.view:view_of_selection"

    _points: Array
    tau: float
    _selector: CopulaSelector
    _method: str
    _significance: float
    _runner: GofRunner | None
    _candidates: Sequence[CopulaCandidate | FailedCandidate]
    _observed: Observations | None
    _windows: RollingChoices | None
    _broken: Sequence[str] = ()
    _jobs: int | None = None
    """For tests that run after ``select_copula`` has returned."""
    _tested: list[GofResults] = attrs.field(factory=list, init=False)
    """The tests, once run. Unlike a cached property, a field comes home from a worker."""

    @property
    def copula(self) -> Copula:
        """The fitted member of the chosen family."""
        return self._ranking[0].copula

    @property
    def by(self) -> str:
        """The selector, by its shortest spec."""
        return identify(copula_selectors, self._selector).label

    @property
    def family(self) -> str:
        """The chosen family, with its rotation."""
        return self._ranking[0].label

    @property
    def p_value(self) -> float:
        """The p-value of the chosen family's test, or NaN if it was not tested."""
        return self._gof.scores.get(self._ranking[0], GofScore()).p_value

    @property
    def conclusion(self) -> str:
        """Which family is chosen, and whether the test rejects even that one."""
        from riskcore_portfolios.selection.conclusion import conclude

        headline, _, reasons = conclude(self)
        return " ".join([headline, *reasons])

    @property
    def matches(self) -> pd.DataFrame:
        """A row per match. Each p-value has the other family as alternative."""
        rows = [
            (
                *(m.first.label, m.second.label, m.winner.label),
                *(m.first_score.p_value, m.second_score.p_value),
                *(m.first_score.excess, m.second_score.excess),
            )
            for m in (self._gof.matches if self._selector.match_test else ())
        ]
        scores = ["p_value", "rival_p_value", "excess", "rival_excess"]
        return pd.DataFrame(rows, columns=["family", "rival", "winner", *scores])

    @property
    def rolling(self) -> pd.DataFrame | None:
        """A row per window, with the sample's ``tau`` and the family chosen, if asked for."""
        return None if self._windows is None else self._windows.frame.copy()

    @property
    def notices(self) -> tuple[str, ...]:
        return (
            *(self._observed.notices if self._observed else ()),
            *dict.fromkeys(notice for who in self._identities for notice in who.notices),
            *self._broken,
            *self._failures,
            *out_of_reach(self.copula, self._points),
            *(self._windows.notices if self._windows else ()),
        )

    @property
    def record(self) -> Mapping[str, Any]:
        record = {
            **(self._observed.record if self._observed else {}),
            "families": [identity_of(candidate.family).spec for candidate in self._candidates],
            "by": self.by,
            "selector": identify(copula_selectors, self._selector).spec,
            "method": self._method,
        }
        if runner := self._runner:
            record |= {
                "test": identify(copula_tests, runner.test).spec,
                "test_method": runner.method,
                "n_boot": runner.n_boot,
                "significance": self._significance,
                "seed": runner.seed,
            }
        if self._windows:
            record |= {"window": self._windows.window, "step": self._windows.step}
        return record | {"versions": versions(self._identities)}

    def to_frame(self) -> pd.DataFrame:
        """Return a row per candidate, best first. Those that failed come last."""
        return pd.DataFrame(map(self._row, [*self._ranking, *self._left_out]))

    def __repr__(self) -> str:
        return f"<{self.family} chosen from {len(self._candidates)} by {self.by}: {self.copula!r}>"

    def _summary(self) -> Mapping[str, Any]:
        rolling = self.rolling
        return {
            "family": self.family,
            "copula": self.copula.spec,
            "tau": self.tau,
            "p_value": self.p_value,
            "conclusion": self.conclusion,
            "matches": self.matches.to_dict("records"),
            "rolling": [] if rolling is None else rolling.to_dict("records"),
        }

    @property
    def _gof(self) -> GofResults:
        self._run_tests()
        return self._tested[0] if self._tested else GofResults()

    def _run_tests(self) -> None:
        if self._runner is not None and not self._tested:
            with parallel.using(self._jobs, None):
                self._tested.append(self._runner.run(self._points, self._fitted))

    @property
    def _fitted(self) -> tuple[CopulaCandidate, ...]:
        return tuple(c for c in self._candidates if isinstance(c, CopulaCandidate))

    @property
    def _inputs(self) -> SelectionInputs:
        """What the selector sees, and cannot change."""
        points = self._points.view()
        points.flags.writeable = False
        if not self._selector._needs_tests:
            return SelectionInputs(points, self._fitted)
        scores, matches = self._gof.scores, tuple(self._gof.matches)
        return SelectionInputs(points, tuple(scores), MappingProxyType(scores), matches)

    @cached_property
    def _ranking(self) -> list[CopulaCandidate]:
        inputs = self._inputs
        if not inputs.candidates:
            return []
        with blaming(self._selector):
            ranking = list(self._selector.rank(inputs))
            if sorted(map(id, ranking)) != sorted(map(id, inputs.candidates)):
                raise PluginError("rank must return each of inputs.candidates once, best first.")
        return ranking

    @property
    def _left_out(self) -> list[CopulaCandidate | FailedCandidate]:
        return [candidate for candidate in self._candidates if candidate not in self._ranking]

    @property
    def _failures(self) -> list[str]:
        return [
            f"{identity_of(c.family)} was left out: {self._error(c).rstrip('.')}."
            for c in self._left_out
        ]

    def _error(self, candidate: CopulaCandidate | FailedCandidate) -> str:
        if isinstance(candidate, FailedCandidate):
            return candidate.error
        return self._gof.errors.get(candidate, "")

    @property
    def _identities(self) -> list[Identity]:
        test = [identify(copula_tests, self._runner.test)] if self._runner else []
        families = [identity_of(candidate.family) for candidate in self._candidates]
        return [*families, *test, identify(copula_selectors, self._selector)]

    @property
    def _match_test(self) -> str:
        return str(copula_tests[str(self._selector.match_test)].name)

    @property
    def _choice(self) -> dict[str, Any]:
        return self._row(self._ranking[0]) | {"tau": self.tau}

    def _row(self, candidate: CopulaCandidate | FailedCandidate) -> dict[str, Any]:
        fit = candidate if isinstance(candidate, CopulaCandidate) else None
        gof, note = self._gof, self._error(candidate)
        score = gof.scores.get(fit, GofScore()) if fit else GofScore()
        status = "reject" if score.p_value <= self._significance else "pass"
        played = self._selector.match_test is not None and fit in gof.scores
        return {
            "family": identity_of(candidate.family).label,
            "chosen": candidate is self._ranking[0],
            "params": dict(fit.copula.params) if fit else {},
            "log_likelihood": fit.log_likelihood if fit else math.nan,
            "aic": fit.aic if fit else math.nan,
            "statistic": score.statistic,
            "p_value": score.p_value,
            "excess": score.excess,
            "wins": sum(match.winner is fit for match in gof.matches) if played else math.nan,
            "status": "error" if note else status if self._runner else "skipped",
            "note": note,
        }
