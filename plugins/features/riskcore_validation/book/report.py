"""The result of the backtests of many series."""

import math
from collections.abc import Iterator, Mapping
from operator import attrgetter
from typing import Any

import attrs
import pandas as pd

from riskcore.backtesting.report import BacktestReport, conclusions
from riskcore.backtesting.rows import Row
from riskcore.backtesting.runner import BacktestFindings, record_of
from riskcore.backtesting.settings import Settings
from riskcore.errors import printable_lines
from riskcore.forecasting.forecasts import Forecasts
from riskcore.results import Result
from riskcore_validation.capital import capital_of, firm_among
from riskcore_validation.periods import periods_of_book
from riskcore_validation.register import register_of_book


@attrs.frozen
class SummaryRow:
    """One series at one level, among the others."""

    series: Any
    level: float = math.nan
    days: int | None = None
    hits: int | None = None
    expected_hits: float = math.nan
    verdict: str = "failed"
    """The status of the series' own verdict, which takes no account of the others."""
    p_value: float = math.nan
    q_value: float = math.nan
    discovery: bool = False
    zone: str | None = None
    latest_zone: str | None = None
    rules: str | None = None
    """The worst status among the rules at this level and those of all levels."""
    note: str = ""
    diagnosis: str = ""
    """The verdict's causes, such as ``VaR too low``."""
    hypothetical_verdict: str | None = None
    hypothetical_p_value: float = math.nan
    hypothetical_q_value: float = math.nan
    hypothetical_discovery: bool = False

    @property
    def rejected(self) -> bool:
        return self.discovery or self.hypothetical_discovery or self.rules == "reject"

    @property
    def doubted(self) -> bool:
        return "reject" in (self.verdict, self.hypothetical_verdict) or self.rules == "warning"


@attrs.frozen(eq=False, repr=False)
class Reports(Mapping[Any, BacktestReport]):
    """Each series' own report. Its history is fetched only when the report is asked for."""

    _findings: Mapping[Any, BacktestFindings]
    _histories: Mapping[Any, Forecasts]
    _settings: Settings
    _record: Mapping[str, Any]

    def __getitem__(self, name: Any) -> BacktestReport:
        found, forecasts = self._findings[name], self._histories[name]
        record = record_of(forecasts, found.sha256, self._record)
        return BacktestReport(
            forecasts,
            found.notices,
            record,
            found.rows,
            found.aside,
            self._settings,
            verdicts=found.verdicts,
            hypothetical=found.hypothetical,
        )

    def __contains__(self, name: object) -> bool:
        return name in self._findings

    def __iter__(self) -> Iterator[Any]:
        return iter(self._findings)

    def __len__(self) -> int:
        return len(self._findings)

    def __repr__(self) -> str:
        return f"<Backtests of {len(self):,} series>"


@attrs.frozen(eq=False, repr=False)
class BookReport(Result):
    """What `backtest` returns for many series, which it ranks with control of false discoveries.

    Attributes
    ----------
    reports : mapping of name to BacktestReport
        Each series' own report, as if it had run alone.
    failed : mapping of name to str
        The series that could not be read, forecast or judged, and why.
    notices : tuple of str
        What was assumed or dropped.
    record : mapping
        The specs, settings, seed, data hash and versions that made it.

    Examples
    --------
    >>> import numpy as np, riskcore as rc
    >>> pnl = np.random.default_rng(0).normal(0, 1.5, 500)
    >>> desks = {"bold": rc.Forecasts(pnl, {0.99: 2.33}), "sound": rc.Forecasts(pnl, {0.99: 3.5})}
    >>> rc.backtest(desks, []).summary[["series", "discovery"]].values.tolist()
    [['bold', True], ['sound', False]]
    """

    _view_name = "riskcore_validation.book.view:view_of"

    reports: Mapping[Any, BacktestReport]
    failed: Mapping[Any, str]
    notices: tuple[str, ...]
    record: Mapping[str, Any]
    _rows: tuple[SummaryRow, ...]
    _findings: Mapping[Any, BacktestFindings]
    _histories: Mapping[Any, Forecasts]
    _of_desks: bool = False
    """No model here made the histories, so they are a bank's."""

    @property
    def summary(self) -> pd.DataFrame:
        """A row per series and level, worst first, and last a row per failed series.

        ``verdict``, ``p_value`` and ``diagnosis`` are of the series alone. ``q_value`` is adjusted
        for the number of series, and ``discovery`` says whether it is at most the significance. The
        columns that start with ``hypothetical_`` are the same for that P&L. ``zone`` is the traffic
        light on all days and ``latest_zone`` on the latest 250. ``rules`` is the worst status among
        the rules. With ``fdr=False`` there is no ``q_value``, and every rejection is a discovery.
        """
        failed = [SummaryRow(name, note=why) for name, why in self.failed.items()]
        rows = [attrs.astuple(row, recurse=False) for row in (*self._rows, *failed)]
        frame = pd.DataFrame(rows, columns=list(attrs.fields_dict(SummaryRow)))
        return frame.astype({"days": "Int64", "hits": "Int64"})

    @property
    def rejected(self) -> bool:
        """Whether a verdict is a discovery, or a regulatory rule rejects a series."""
        return any(row.rejected for row in self._rows)

    @property
    def exceptions(self) -> pd.DataFrame:
        """The register of each series, as in `BacktestReport`, after a ``series`` column."""
        return register_of_book(self._judged)

    def periods(self, frequency: str = "quarter") -> pd.DataFrame:
        """Return each series' standing under the rules at each period's end.

        Parameters
        ----------
        frequency : {"month", "quarter", "year"}
            The periods. The last may be unfinished.

        Returns
        -------
        DataFrame
            The rows of `BacktestReport.periods`, after a ``series`` column.
        """
        return periods_of_book(self._judged, frequency)

    @property
    def _judged(self) -> dict[Any, Forecasts]:
        return {name: self._histories[name] for name in self._findings}

    def to_frame(self) -> pd.DataFrame:
        """Return the rows of each series' own report, after a ``series`` column."""
        fields = list(attrs.fields_dict(Row))
        cells = attrgetter(*fields)
        rows = [(name, *cells(row)) for name, own in self._findings.items() for row in own.rows]
        return pd.DataFrame(rows, columns=["series", *fields])

    def _summary(self) -> Mapping[str, Any]:
        keys: dict[str, Any] = {"exceptions": self.exceptions.to_dict("records")}
        if frequency := self.record.get("periods"):
            keys["periods"] = self.periods(frequency).to_dict("records")
        firm = firm_among(self._findings, self.record)
        if firm is not None and (capital := capital_of(self._histories[firm])):
            keys["capital"] = {"series": firm, **capital.to_dict()}
        return {
            "summary": self.summary.to_dict("records"),
            "failed": self.failed,
            "series": [
                {
                    "series": name,
                    **conclusions(own.headline, own.verdicts, own.hypothetical, own.rules),
                    "notices": own.notices,
                }
                for name, own in self._findings.items()
            ],
            **keys,
        }

    def __repr__(self) -> str:
        table = self.summary.loc[:, :"rules"].to_string(index=False, na_rep="", max_rows=40)
        table = printable_lines(table)
        return f"Backtest of {len(self.reports):,} series, {len(self.failed):,} failed\n{table}"
