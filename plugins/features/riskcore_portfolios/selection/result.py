"""The result of a selection. Tables, names and words are made only when they are read."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import attrs
import pandas as pd

from riskcore import parallel
from riskcore.arrays import Array
from riskcore.dependence.copula import Copula
from riskcore.dependence.families import identity_of, out_of_reach
from riskcore.dependence.observations import Observations
from riskcore.registry.identity import Identity, identify, versions
from riskcore.registry.kinds import copula_tests
from riskcore.results import Result
from riskcore_portfolios.selection.candidates import Candidate
from riskcore_portfolios.selection.ranking import GofRunner, Score, Trials, standings


@attrs.frozen(eq=False)
class Windows:
    """The choice in each rolling window."""

    window: int
    step: int
    frame: pd.DataFrame
    notices: Sequence[str]


@attrs.frozen(eq=False, repr=False)
class CopulaSelection(Result):
    """The chosen ``copula``, with the scores of every candidate."""

    _view_name = "riskcore_portfolios.selection.view:view_of_selection"

    _points: Array
    tau: float
    """The sample's tau-b."""
    by: str
    _method: str
    _significance: float
    _referee: GofRunner | None
    _candidates: Sequence[Candidate]
    _observed: Observations | None
    _windows: Windows | None
    _broken: Sequence[str] = ()
    _jobs: int | None = None
    """For tests that run after ``select_copula`` has returned."""
    _tried: list[Trials] = attrs.field(factory=list, init=False)
    """The tests, once run. Unlike a cached property, a field comes home from a worker."""

    @property
    def copula(self) -> Copula:
        """The fitted member of the chosen family."""
        copula = self._standings[0].copula
        assert copula is not None
        return copula

    @property
    def family(self) -> str:
        """The chosen family, with its rotation."""
        return self._standings[0].label

    @property
    def p_value(self) -> float:
        """The p-value of the chosen family's test, or NaN if it was not tested."""
        return self._trials.scores.get(self._standings[0], Score()).p_value

    @property
    def conclusion(self) -> str:
        """Which family is chosen, and whether the test rejects even that one."""
        from riskcore_portfolios.selection.conclusion import conclude

        headline, _, reasons = conclude(self)
        return " ".join([headline, *reasons])

    @property
    def matches(self) -> pd.DataFrame:
        """A row per match of the tournament. Each p-value has the other family as alternative."""
        rows = [
            (
                *(m.first.label, m.second.label, m.winner.label),
                *(m.first_score.p_value, m.second_score.p_value),
                *(m.first_score.excess, m.second_score.excess),
            )
            for m in (self._trials.matches if self.by == "tournament" else ())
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
            "method": self._method,
        }
        if runner := self._referee:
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
        """Return a row per candidate, best first. Those that could not be judged come last."""
        return pd.DataFrame(map(self._row, self._in_order))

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
    def _trials(self) -> Trials:
        self._run_tests()
        return self._tried[0] if self._tried else Trials()

    def _run_tests(self) -> None:
        if self._referee is not None and not self._tried:
            matches = self.by == "tournament"
            with parallel.using(self._jobs, None):
                self._tried.append(self._referee.try_all(self._points, self._candidates, matches))

    @cached_property
    def _standings(self) -> list[Candidate]:
        return standings(self._candidates, self.by, Trials() if self.by == "aic" else self._trials)

    @property
    def _in_order(self) -> list[Candidate]:
        return [*self._standings, *(c for c in self._candidates if c not in self._standings)]

    @property
    def _failures(self) -> list[str]:
        return [
            f"{identity_of(c.family)} was left out: "
            f"{(c.error or self._trials.errors[c]).rstrip('.')}."
            for c in self._in_order[len(self._standings) :]
        ]

    @property
    def _identities(self) -> list[Identity]:
        test = [identify(copula_tests, self._referee.test)] if self._referee else []
        return [*(identity_of(candidate.family) for candidate in self._candidates), *test]

    @property
    def _choice(self) -> dict[str, Any]:
        return self._row(self._standings[0]) | {"tau": self.tau}

    def _row(self, candidate: Candidate) -> dict[str, Any]:
        trials = self._trials
        score = trials.scores.get(candidate, Score())
        note = candidate.error or trials.errors.get(candidate, "")
        status = "reject" if score.p_value <= self._significance else "pass"
        played = self.by == "tournament" and candidate in trials.scores
        wins = Counter(match.winner for match in trials.matches)
        return {
            "family": candidate.label,
            "chosen": candidate is self._standings[0],
            "params": {} if candidate.copula is None else dict(candidate.copula.params),
            "log_likelihood": candidate.log_likelihood,
            "aic": candidate.aic,
            "statistic": score.statistic,
            "p_value": score.p_value,
            "excess": score.excess,
            "wins": wins[candidate] if played else math.nan,
            "status": "error" if note else status if self._referee else "skipped",
            "note": note,
        }
