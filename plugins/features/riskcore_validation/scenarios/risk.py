"""The risk of each desk and of the firm, and what each desk adds to the firm's."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np
import pandas as pd

from riskcore.results import Result
from riskcore_validation.scenarios.conventions import Tail, weighted_loss
from riskcore_validation.scenarios.days import TOTAL, ScenarioDay
from riskcore_validation.scenarios.figures import absences

if TYPE_CHECKING:
    from riskcore_validation.scenarios.vectors import ScenarioVectors


@attrs.frozen(eq=False, repr=False)
class ScenarioRisk(Result):
    """VaR and ES from scenario vectors, by day, level and desk, with the firm as ``Total``.

    In ``to_frame``, ``var`` and ``es`` are of the desk alone. ``var_contribution`` and
    ``es_contribution`` are its loss in the scenarios that make the firm's figure, so they sum to
    that. ``var_benefit`` and ``es_benefit`` are the difference: what diversification saves. A
    contribution to VaR rests on one or two scenarios, and is far less steady than one to ES.

    Attributes
    ----------
    date : Timestamp or None
        The day that the report shows.
    notices : tuple of str
        What was assumed.
    record : mapping
        The file, conventions and versions.

    Examples
    --------
    >>> import pandas as pd
    >>> import riskcore as rc
    >>> hedged = {"scenario": range(100), "Rates": range(-50, 50), "FX": range(25, -75, -1)}
    >>> rc.read_scenarios(pd.DataFrame(hedged)).risk().to_frame()[["desk", "var", "var_benefit"]]
        desk   var  var_benefit
    0  Rates  50.0         49.5
    1     FX  74.0         49.5
    2  Total  25.0         99.0
    """

    _view_name = "riskcore_validation.scenarios.view:view_of"

    date: pd.Timestamp | None
    notices: tuple[str, ...]
    record: Mapping[str, Any]
    _table: pd.DataFrame
    _span: str

    def to_frame(self) -> pd.DataFrame:
        """A row per day, level and desk."""
        return self._table.copy()

    def _summary(self) -> Mapping[str, Any]:
        return {"date": self.date}

    def __repr__(self) -> str:
        return f"<ScenarioRisk: {self._span}>"


def risk_of(
    vectors: "ScenarioVectors", levels: Sequence[float], shown: ScenarioDay, notices: Sequence[str]
) -> ScenarioRisk:
    """Compute every day's figures. ``shown`` is the day for the report."""
    figures, firm = vectors._figures(levels), len(vectors.desks)
    tail_of = cache(lambda n, level: Tail(vectors._convention, n, level))
    blocks = []
    for row, day in enumerate(vectors._days):
        codes, total = np.append(day.desks, firm), np.sort(day.pnl.sum(axis=0))
        for level in levels:
            tail = tail_of(len(total), level)
            var, es = figures.var[level][row, codes], figures.es[level][row, codes]
            raised = weighted_loss(total, tail.of_es) < var[-1]
            weights = (tail.of_var, tail.of_var if raised else tail.of_es)
            parts = [day.contributions(each) for each in weights]
            saved = [alone[:-1] - part for alone, part in zip((var, es), parts, strict=True)]
            columns = [np.full(len(codes), row), np.full(len(codes), level), codes, var, es]
            columns += [np.append(parts[0], var[-1]), np.append(parts[1], es[-1])]
            columns += [np.append(each, each.sum()) for each in saved]
            # A lone desk is the firm.
            blocks.append(np.column_stack(columns)[: None if firm > 1 else 1])
    names = ["var", "es", "var_contribution", "es_contribution", "var_benefit", "es_benefit"]
    table = pd.DataFrame(np.vstack(blocks), columns=["date", "level", "desk", *names])
    table["date"] = pd.DatetimeIndex([day.date for day in vectors._days])[table.date.to_numpy(int)]
    table["desk"] = np.array([*vectors.desks, TOTAL], object)[table.desk.astype(int)]
    said = (*vectors.notices, *notices, *absences(vectors._days, vectors.desks), *figures.notices)
    record = vectors._record(levels=levels, date=shown.date)
    return ScenarioRisk(shown.date, said, record, table, vectors._span())
