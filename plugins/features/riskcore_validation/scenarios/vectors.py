"""Scenario vectors of many desks and days."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd

from riskcore.errors import InputError, shown
from riskcore.forecasting.many.book import Book
from riskcore.frames import takes_polars
from riskcore.levels import DEFAULT_LEVELS, check_level, check_levels
from riskcore.notices import listing
from riskcore.registry.identity import versions
from riskcore.text import counted, day_name
from riskcore_validation.scenarios.conventions import Convention
from riskcore_validation.scenarios.days import LONGEST_HOLIDAY, TOTAL, ScenarioDay
from riskcore_validation.scenarios.figures import Figures, figures_of
from riskcore_validation.scenarios.history import Outcomes, history_of
from riskcore_validation.scenarios.risk import ScenarioRisk, risk_of
from riskcore_validation.stress_period.search import StressPeriod, worst_period


@attrs.frozen(eq=False, repr=False)
class ScenarioVectors:
    """Each desk's P&L in equally likely scenarios, by day. ``read_scenarios`` makes one.

    The firm is named ``Total``. Its vector is the sum of the desks', scenario by scenario.

    Attributes
    ----------
    desks : tuple of str
        The desks' names.
    notices : tuple of str
        What was assumed in reading.
    record : mapping
        The file, its hash, and the conventions for VaR and ES.

    Examples
    --------
    >>> import pandas as pd
    >>> import riskcore as rc
    >>> table = pd.DataFrame({"scenario": range(100), "Rates": range(-50, 50), "FX": 1.0})
    >>> rc.read_scenarios(table).contributions(0.99)[["var", "var_contribution"]]
            var  var_contribution
    desk
    Rates  50.0              50.0
    FX     -1.0              -1.0
    """

    desks: tuple[str, ...]
    notices: tuple[str, ...]
    record: Mapping[str, Any]
    _days: Sequence[ScenarioDay]
    _scenarios: "pd.Index[Any]"

    @takes_polars
    def forecasts(
        self,
        pnl: Outcomes,
        levels: float | Iterable[float] = DEFAULT_LEVELS,
        *,
        applies_to: str | None = None,
        missing: str | None = None,
    ) -> Book:
        """Set VaR, ES and the PIT from the vectors beside the P&L that came, for a backtest.

        Parameters
        ----------
        pnl : DataFrame, Series, Forecasts or mapping
            Dated P&L: a column per desk, a long table of ``date``, ``desk`` and ``pnl``, or a
            mapping of desks to Series or Forecasts. Those keep their hypothetical P&L, and their
            own VaR is reconciled. The firm's P&L is the sum, unless there is a ``Total``.
        levels : float or iterable of float, default (0.99,)
            Confidence levels.
        applies_to : {"same_day", "next_day"}, optional
            Whose P&L a vector forecasts: that of its own date, or that of the next, as when an
            engine dates it by the close at which it ran. By default ``same_day``, unless vectors
            have their own date among their scenarios.
        missing : {"drop", "exception"}, optional
            What becomes of a day with only a vector or only a P&L, as in ``read_forecasts``. Days
            before a desk's first with both, and after the last that both reach for any desk, are
            left out. So is a vector of a closed day, if the P&L was read with a ``calendar``.

        Returns
        -------
        Book
            Forecasts by desk, and last for the firm, under any name that the P&L gives it.
        """
        return history_of(self, pnl, check_levels(levels), applies_to, missing)

    def risk(
        self, levels: float | Iterable[float] = DEFAULT_LEVELS, date: object = None
    ) -> ScenarioRisk:
        """Give VaR, ES and their split among the desks, for every day.

        Parameters
        ----------
        levels : float or iterable of float, default (0.99,)
            Confidence levels.
        date : str or date, optional
            The day that the report shows. By default the latest on which no open desk is absent.

        Returns
        -------
        ScenarioRisk
        """
        return risk_of(self, check_levels(levels), *self._day(date))

    def contributions(self, level: float = 0.99, date: object = None) -> pd.DataFrame:
        """Split the firm's VaR and ES on one day among the desks.

        Parameters
        ----------
        level : float, default 0.99
            The confidence level.
        date : str or date, optional
            As in ``risk``.

        Returns
        -------
        DataFrame
            By desk, the columns of ``ScenarioRisk``. Contributions sum to the firm's figure, and
            benefits to the firm's. ``attrs`` has the ``date`` and any ``notices``.
        """
        day, notices = self._day(date)
        risk = risk_of(attrs.evolve(self, days=[day]), (check_level(level),), day, notices)
        table = risk.to_frame().set_index("desk").drop(columns=["date", "level"])
        table = table.iloc[: len(day.desks)]
        table.attrs = {"date": day.date, "notices": risk.notices}
        return table

    def stress_period(
        self,
        level: float = 0.99,
        date: object = None,
        *,
        measure: str = "var",
        days: int | None = None,
    ) -> StressPeriod:
        """Find the twelve months of historical scenarios that are worst for the firm.

        Parameters
        ----------
        level : float, default 0.99
            The confidence level.
        date : str or date, optional
            The day whose vectors are searched, as in ``risk``.
        measure, days
            As in ``riskcore.stress_period``.

        Returns
        -------
        StressPeriod
            With each desk's VaR and ES in that same period.
        """
        day, notices = self._day(date)
        if not isinstance(self._scenarios, pd.DatetimeIndex):
            raise InputError(
                "A stress period is a span of historical scenarios, and these are not named by "
                f"their dates: the first is {shown(self._scenarios[0])}. Name them like 2008-09-15."
            )
        names = [self.desks[code] for code in day.desks]
        by_desk = pd.DataFrame(day.pnl.T, self._scenarios[day.scenarios], names).sort_index()
        return worst_period(
            by_desk.sum(axis=1).rename(TOTAL if len(names) > 1 else names[0]),
            level,
            measure,
            days,
            self._convention,
            (*self.notices, *notices),
            self._record(date=day.date),
            by_desk if len(names) > 1 else None,
        )

    @property
    def _convention(self) -> Convention:
        return Convention(self.record["quantile"], self.record["shortfall"])

    def _figures(self, levels: Sequence[float], **changes: str) -> Figures:
        convention = attrs.evolve(self._convention, **changes)
        return figures_of(self._days, len(self.desks), levels, convention)

    def _record(self, **settings: Any) -> dict[str, Any]:
        return {**self.record, **settings, "versions": versions()}

    def _day(self, date: object) -> tuple[ScenarioDay, list[str]]:
        """Find the day that is asked for, or else the latest on which the firm is whole."""
        last = self._days[-1]
        if last.date is None:
            if date is not None:
                raise InputError("The vectors have no dates. Leave out the date.")
            return last, []
        if date is not None:
            return self._dated(date), []
        recent = [day for day in self._days if day.date and day.date >= last.date - LONGEST_HOLIDAY]
        open_desks = np.unique(np.concatenate([day.desks for day in recent]))
        whole = next((day for day in recent[::-1] if len(day.desks) == len(open_desks)), last)
        if whole is last:
            return last, []
        absent = [self.desks[code] for code in np.setdiff1d(open_desks, last.desks)]
        return whole, [
            f"The last day, {day_name(last.date)}, lacks {listing(absent)}, so the figures are of "
            f"{day_name(whole.date)} (--date)."
        ]

    def _dated(self, date: Any) -> ScenarioDay:
        try:
            wanted = pd.Timestamp(date).tz_localize(None).normalize()
        except (TypeError, ValueError, AttributeError):
            wanted = None
        for day in self._days:
            if day.date == wanted:
                return day
        first, last = (day_name(self._days[end].date) for end in (0, -1))
        raise InputError(
            f"There are no vectors dated {shown(date)}. They run from {first} to {last}: give one "
            f"of their days, such as {last}."
        )

    def _span(self) -> str:
        first, last = self._days[0], self._days[-1]
        size = f"{counted(len(self.desks), 'desk')}, {counted(len(last.scenarios), 'scenario')}"
        if first is last:
            return size if last.date is None else f"{size}, {day_name(last.date)}"
        return f"{size}, {len(self._days):,} days, {day_name(first.date)} to {day_name(last.date)}"

    def __repr__(self) -> str:
        return f"<ScenarioVectors: {self._span()}>"
