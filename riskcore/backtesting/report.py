"""The result of the backtests of one history."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from pkgutil import resolve_name
from typing import Any

import attrs
import pandas as pd

from riskcore import defaults
from riskcore.backtesting.inputs import BacktestInputs
from riskcore.backtesting.rows import Row
from riskcore.backtesting.settings import Settings
from riskcore.backtesting.verdict.decision import (
    KnownRows,
    Verdict,
    hypothetical_verdicts,
    verdicts_of,
)
from riskcore.backtesting.verdict.headline import Headline, headline_of
from riskcore.errors import printable_lines
from riskcore.forecasting.forecasts import Forecasts
from riskcore.levels import ByLevel
from riskcore.report.content import View
from riskcore.results import Result


@attrs.frozen(eq=False, repr=False)
class BacktestReport(Result):
    """What `backtest` returns for one history: a headline, verdicts, and a table of tests.

    Attributes
    ----------
    forecasts : Forecasts
        What was judged.
    notices : tuple of str
        What was assumed or dropped.
    record : mapping
        The specs, settings, seed, data hash and versions that made it.

    Examples
    --------
    >>> import numpy as np, riskcore as rc
    >>> pnl = np.random.default_rng(0).normal(0, 1.5, 500)
    >>> rc.backtest(rc.Forecasts(pnl, {0.99: 2.33}), ["kupiec"]).rejected
    True
    """

    _view_name = "riskcore.backtesting.view:view_of"

    forecasts: Forecasts
    notices: tuple[str, ...]
    record: Mapping[str, Any]
    _rows: tuple[Row, ...]
    _aside: tuple[Row, ...]
    """The rules that were applied though they are not among the tests asked for."""
    _settings: Settings
    _known: KnownRows = attrs.field(factory=dict, kw_only=True)
    _verdicts: tuple[Verdict, ...] = attrs.field(default=(), kw_only=True)
    _hypothetical: tuple[Verdict, ...] = attrs.field(default=(), kw_only=True)
    """The verdicts, where they have been found already."""

    @cached_property
    def verdict(self) -> ByLevel[Verdict]:
        """By level, the answer of a fixed battery of tests, whichever tests the table holds."""
        found = self._verdicts or verdicts_of(
            BacktestInputs(self.forecasts), self._settings, self._known
        )
        return ByLevel({verdict.level: verdict for verdict in found})

    @cached_property
    def hypothetical_verdict(self) -> ByLevel[Verdict]:
        """The same for the hypothetical P&L. It is empty if there is none."""
        actual = tuple(self.verdict.values())
        found = self._hypothetical or hypothetical_verdicts(self.forecasts, self._settings, actual)
        return ByLevel({verdict.level: verdict for verdict in found})

    @property
    def headline(self) -> Headline:
        """The worst of the verdicts and the rules, as a ``status`` and a ``text``."""
        actual, hypothetical = [*self.verdict.values()], [*self.hypothetical_verdict.values()]
        return headline_of(actual, hypothetical, (*self._rows, *self._aside))

    @property
    def rejected(self) -> bool:
        """Whether a verdict rejects, or a regulatory rule does."""
        verdicts = (*self.verdict.values(), *self.hypothetical_verdict.values())
        return "reject" in [*(r.status for r in self._rules), *(v.status for v in verdicts)]

    @property
    def _rules(self) -> list[Row]:
        return [row for row in (*self._rows, *self._aside) if row.method == "rule"]

    @property
    def exceptions(self) -> pd.DataFrame:
        """The register: a row per exception, level and kind of P&L, oldest first.

        It has ``date``, ``level``, ``pnl_kind``, ``loss``, ``var``, ``excess``, ``multiple``,
        ``missing`` (the day lacks P&L or VaR), ``waived``, ``waiver`` (why) and ``comment``.
        """
        register: pd.DataFrame = resolve_name(defaults.REGISTER)(self.forecasts)
        return register

    def periods(self, frequency: str = "quarter") -> pd.DataFrame:
        """Return the standing under the rules at each period's end, on the 250 days up to it.

        Parameters
        ----------
        frequency : {"month", "quarter", "year"}
            The periods. The last may be unfinished.

        Returns
        -------
        DataFrame
            A row per ``period`` and ``level``, with its last ``date``, the ``days`` counted,
            ``exceptions`` (the greater of ``actual_exceptions`` and ``hypothetical_exceptions``),
            ``zone``, ``extension`` (the zone is ours, not Basel's), ``multiplier``,
            ``frtb_multiplier``, ``attribution``, ``spearman``, ``ks`` and ``eligible``. Only the
            columns that end in ``_after_waivers`` leave out the waived exceptions.
        """
        table: pd.DataFrame = resolve_name(defaults.PERIODS)(self.forecasts, frequency)
        return table

    def to_frame(self) -> pd.DataFrame:
        """Return a row per test and level.

        Returns
        -------
        DataFrame
            ``test``, ``question``, ``statistic``, and ``level``, which is NaN for a test of all
            levels. ``p_value`` was found by ``method``: ``exact``, ``monte_carlo``, ``bootstrap``,
            ``asymptotic``, or ``rule``, which has none. ``p_asymptotic`` is the textbook figure,
            for reconciling with other software. ``status`` is ``pass``, ``warning``, ``reject``,
            ``undefined`` (on this sample), ``skipped`` (an input is absent) or ``error``, and is
            not corrected for the number of tests. ``note`` and ``details`` say more.
        """
        rows = [attrs.asdict(row, recurse=False) for row in self._rows]
        return pd.DataFrame(rows, columns=list(attrs.fields_dict(Row)))

    def _summary(self) -> Mapping[str, Any]:
        actual, hypothetical = self.verdict.values(), self.hypothetical_verdict.values()
        own = conclusions(self.headline, actual, hypothetical, self._rules)
        return {**own, **resolve_name(defaults.DESK_KEYS)(self)}

    def _view(self) -> View:
        view: View = resolve_name(defaults.DESK_VIEW)(self, Result._view(self))
        return view

    def __repr__(self) -> str:
        table = self.to_frame()[["test", "level", "statistic", "p_value", "method", "status"]]
        lines = [f"Backtest of {self.forecasts._span()}", *map(repr, self.verdict.values())]
        lines += [table.to_string(index=False, na_rep=""), repr(self.headline)]
        return printable_lines("\n".join(lines))


def conclusions(
    headline: Headline,
    verdicts: Iterable[Verdict],
    hypothetical: Iterable[Verdict],
    rules: Iterable[Row],
) -> dict[str, Any]:
    """Give the keys that sum up one history in a JSON document."""
    return {
        "headline": attrs.asdict(headline),
        "verdict": [attrs.asdict(verdict) for verdict in verdicts],
        "hypothetical_verdict": [attrs.asdict(verdict) for verdict in hypothetical],
        "rules": [attrs.asdict(row, recurse=False) for row in rules],
    }
