"""Running the chosen tests on one history. What comes of it is small, and holds no history."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import attrs
import numpy as np

from riskcore import defaults, parallel, progress
from riskcore.backtesting import batteries
from riskcore.backtesting.backtest import QUESTIONS, Backtest
from riskcore.backtesting.inputs import BacktestInputs
from riskcore.backtesting.rows import Row, run_test
from riskcore.backtesting.settings import Settings
from riskcore.backtesting.verdict.decision import (
    KnownRows,
    Verdict,
    hypothetical_verdicts,
    name_in_verdict,
    verdicts_of,
)
from riskcore.backtesting.verdict.headline import Headline, headline_of
from riskcore.forecasting.forecasts import Forecasts
from riskcore.forecasting.many.failures import SeriesFailure, attempt
from riskcore.forecasting.series import fingerprint
from riskcore.registry.identity import Identity, identify, versions
from riskcore.registry.kinds import backtests

# Below this many simulated days in all, one history's tests are not worth asking for workers.
_LONG = 10**9


@attrs.frozen(eq=False)
class BacktestFindings:
    """All that a book's report says of one series, apart from its charts."""

    rows: tuple[Row, ...]
    aside: tuple[Row, ...]
    """The rules that were applied though they are not among the tests asked for."""
    verdicts: tuple[Verdict, ...]
    hypothetical: tuple[Verdict, ...]
    notices: tuple[str, ...]
    sha256: str

    @property
    def rules(self) -> list[Row]:
        return [row for row in (*self.rows, *self.aside) if row.method == "rule"]

    @property
    def headline(self) -> Headline:
        return headline_of(self.verdicts, self.hypothetical, (*self.rows, *self.aside))


@attrs.frozen
class _Chosen:
    test: Backtest
    identity: Identity
    in_verdict: str | None
    """The verdict's name for this test, if the verdict can use its rows."""
    aside: bool


@attrs.frozen(eq=False)
class BacktestRunner:
    """Tests and settings, prepared once for any number of histories. It can go to a worker."""

    _chosen: tuple[_Chosen, ...]
    _broken: Mapping[str, str]
    settings: Settings
    record: Mapping[str, Any]
    _notices: tuple[str, ...]

    @classmethod
    def of(
        cls,
        tests: Sequence[Backtest],
        broken: Mapping[str, str],
        settings: Settings,
        histories: Iterable[Forecasts],
    ) -> "BacktestRunner":
        """``broken`` names the tests that could not be created, with the cause.

        The rules that suit the histories are applied too, unless the tests hold a form of them.
        """
        rules, broken_rules = batteries.rules_for(histories)
        rules = [rule for rule in rules if not any(isinstance(t, type(rule)) for t in tests)]
        chosen = []
        for position, test in enumerate([*tests, *rules]):
            who = identify(backtests, test)
            chosen.append(
                _Chosen(test, who, name_in_verdict(test, settings), position >= len(tests))
            )
        identities = [each.identity for each in chosen if not each.aside]
        chosen.sort(key=lambda each: list(QUESTIONS).index(each.test.question))
        record = {
            "tests": [identity.spec for identity in identities],
            **attrs.asdict(settings),
            "versions": versions(identities),
        }
        hidden = tuple(notice for identity in identities for notice in identity.notices)
        return cls(tuple(chosen), {**broken_rules, **broken}, settings, record, hidden)

    @classmethod
    def choosing(
        cls, tests: Any, settings: Settings, histories: Iterable[Forecasts] = ()
    ) -> "BacktestRunner":
        """Take tests as a user gives them. The default ones depend on the histories' extras."""
        histories = list(histories)
        default: list[batteries.Test] = [*defaults.TESTS, *batteries.rules_for(histories)[0]]
        return cls.of(*batteries.choose(tests, default), settings, histories)

    def __call__(self, forecasts: Forecasts) -> BacktestFindings | SeriesFailure:
        """Judge one series of many, verdicts included, or say why that failed."""
        return attempt(self._findings, forecasts)

    def _findings(self, forecasts: Forecasts) -> BacktestFindings:
        inputs = BacktestInputs(forecasts)
        rows, aside, known = self.rows(inputs)
        verdicts = verdicts_of(inputs, self.settings, known)
        hypothetical = hypothetical_verdicts(forecasts, self.settings, verdicts)
        notices = self.notices(inputs)
        return BacktestFindings(rows, aside, verdicts, hypothetical, notices, sha256_of(forecasts))

    def rows(self, inputs: BacktestInputs) -> tuple[tuple[Row, ...], tuple[Row, ...], KnownRows]:
        """Give the table, the rules beside it, and the rows that the verdict need not find."""
        jobs = [
            (position, level)
            for level in (*inputs.forecasts.levels, None)
            for position, each in enumerate(self._chosen)
            if each.test.per_level == (level is not None)
        ]
        rows: list[Row] = []
        aside: list[Row] = []
        known = {}
        with progress.task("Backtests", len(jobs)) as advance:
            for row, (position, level) in zip(self._run(inputs, jobs), jobs, strict=True):
                each = self._chosen[position]
                (aside if each.aside and row.status != "error" else rows).append(row)
                if each.in_verdict and level is not None:
                    known[each.in_verdict, level] = row
                advance(1)
        for name, why in self._broken.items():
            rows.append(Row(name, math.nan, "", status="error", note=why))
        return tuple(rows), tuple(aside), known

    def notices(self, inputs: BacktestInputs) -> tuple[str, ...]:
        of_pit = inputs.pit.notices if inputs.pit else ()
        return (*inputs.forecasts.notices, *of_pit, *self._notices)

    def _run(
        self, inputs: BacktestInputs, jobs: Sequence[tuple[int, float | None]]
    ) -> Iterator[Row]:
        run = partial(self._row, inputs)
        if len(jobs) * self.settings.n_sims * len(inputs.forecasts) < _LONG:
            return map(run, jobs)
        return parallel.spread(run, jobs, len(jobs), lost=self._lost)

    def _row(self, inputs: BacktestInputs, job: tuple[int, float | None]) -> Row:
        each = self._chosen[job[0]]
        return run_test(each.test, each.identity, inputs, job[1], self.settings)

    def _lost(self, job: tuple[int, float | None], why: str) -> Row:
        each, level = self._chosen[job[0]], math.nan if job[1] is None else job[1]
        note = f"{each.identity} failed: {why}"
        return Row(each.identity.label, level, each.test.question, status="error", note=note)


def record_of(forecasts: Forecasts, sha256: str, shared: Mapping[str, Any]) -> dict[str, Any]:
    """Put what identifies one history before a judge's record."""
    return {"forecasts": forecasts.record, "forecasts_sha256": sha256, **shared}


def sha256_of(forecasts: Forecasts) -> str:
    """Hash the values of ``forecasts.to_frame()``, without the cost of building it."""
    extras = (forecasts.extras[name] for name in forecasts.extras)
    losses = (*forecasts.var.values(), *forecasts.es.values())
    columns = (forecasts.returns, *losses, forecasts.pit, forecasts.sigma, *extras)
    return fingerprint(np.column_stack([c.to_numpy() for c in columns if c is not None]))
