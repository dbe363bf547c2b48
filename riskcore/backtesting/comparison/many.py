"""The same models compared on many series, of which only the tables are kept."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import attrs
import pandas as pd

from riskcore.errors import printable_lines
from riskcore.forecasting.many.panel import Panel
from riskcore.forecasting.many.running import each_series, shared_record
from riskcore.forecasting.series import Series
from riskcore.notices import merged
from riskcore.results import Result

if TYPE_CHECKING:
    from riskcore.backtesting.comparison.result import Comparison


@attrs.frozen(eq=False, repr=False)
class BookComparison(Result):
    """What `compare` returns for many series: a ranking of each, and a summary across them.

    Attributes
    ----------
    failed : mapping of name to str
        The series that could not be read or compared, and why.
    notices : tuple of str
        What was assumed or dropped.
    record : mapping
        The specs, settings, seed, data hash and versions that made it.

    Examples
    --------
    >>> import numpy as np, pandas as pd, riskcore as rc
    >>> returns = pd.DataFrame(np.random.default_rng(0).normal(0, 0.01, (300, 2)))
    >>> rc.compare(returns, ["ewma"], window=100, tests=[]).summary.series.tolist()
    [2]
    """

    _view_name = "riskcore.backtesting.comparison.many_view:view_of"

    failed: Mapping[Any, str]
    notices: tuple[str, ...]
    record: Mapping[str, Any]
    _table: pd.DataFrame
    _backtests: pd.DataFrame
    _series: Mapping[Any, Mapping[str, Any]]

    @property
    def summary(self) -> pd.DataFrame:
        """A row per level and model, by mean rank, with counts of series."""
        table = self._table
        counts: dict[str, Any] = {
            "series": 1,
            "passed": table.status == "pass",
            "rejected": table.status == "reject",
            "ranked_first": table["rank"] == 1,
            "in_mcs": table.in_mcs,
        }
        groups = table.assign(**counts).groupby(["level", "model"], sort=False)
        summary = groups[list(counts)].sum().assign(mean_rank=groups["rank"].mean()).reset_index()
        return summary.sort_values(["level", "mean_rank"], kind="stable", ignore_index=True)

    @property
    def backtests(self) -> pd.DataFrame:
        """A row per series, model, test and level."""
        return self._backtests.copy()

    def to_frame(self) -> pd.DataFrame:
        """Return the rows of each series' own comparison, after a ``series`` column."""
        return self._table.copy()

    def _summary(self) -> Mapping[str, Any]:
        return {
            "summary": self.summary.to_dict("records"),
            "failed": self.failed,
            "series": [{"series": name, **own} for name, own in self._series.items()],
            "backtests": self._backtests.to_dict("records"),
        }

    def __repr__(self) -> str:
        table = printable_lines(self.summary.to_string(index=False))
        return f"Comparison on {len(self._series):,} series, {len(self.failed):,} failed\n{table}"


@attrs.frozen(eq=False)
class _Tables:
    """What a worker sends back of one series' comparison."""

    ranking: pd.DataFrame
    backtests: pd.DataFrame
    own: Mapping[str, Any]
    record: Mapping[str, Any]


def compare_each(compare: Callable[..., "Comparison"], panel: Panel) -> BookComparison:
    """Run one comparison on every series."""
    failed: dict[Any, str] = {}
    rankings, backtests, series = {}, {}, {}
    models: dict[str, Any] = {}
    versions: dict[str, str] = {}
    for name, tables in each_series(partial(_tables, compare), panel, failed):
        rankings[name], backtests[name], series[name] = tables.ranking, tables.backtests, tables.own
        # A model that was left out of some series is missing from their records.
        models |= {
            model: shared_record(attrs.evolve(panel, record={}), record)
            for model, record in tables.record["models"].items()
        }
        versions |= tables.record["versions"]
    record = shared_record(panel, {**tables.record, "models": models, "versions": versions})
    notices = [*panel.notices, *merged({name: own["notices"] for name, own in series.items()})]
    table = _stacked(rankings)
    if len(table) < len(series) * len(models) * len(record["levels"]):
        notices.append(
            "Some models were left out of some series, so their counts and mean ranks are over "
            "fewer series than the others'."
        )
    return BookComparison(failed, tuple(notices), record, table, _stacked(backtests), series)


def _tables(compare: Callable[..., "Comparison"], returns: Series, exog: Any = None) -> _Tables:
    comparison = compare(returns, exog)
    summary = comparison._summary()
    own = {
        "conclusion": summary["conclusion"],
        "notices": comparison.notices,
        "returns_sha256": comparison.record["returns_sha256"],
    }
    models = comparison.record["models"]
    if chosen := {name: record["chosen"] for name, record in models.items() if "chosen" in record}:
        own["chosen"] = chosen
    backtests = pd.DataFrame(summary["backtests"])
    return _Tables(comparison.to_frame(), backtests, own, comparison.record)


def _stacked(tables: Mapping[Any, pd.DataFrame]) -> pd.DataFrame:
    stack = pd.concat(tables.values(), ignore_index=True)
    names = pd.Index(list(tables), tupleize_cols=False)
    stack.insert(0, "series", names.repeat([len(table) for table in tables.values()]))
    return stack
