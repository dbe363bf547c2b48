"""The result of a comparison on one series."""

from collections.abc import Mapping
from typing import Any

import attrs
import pandas as pd

from riskcore.backtesting.report import BacktestReport
from riskcore.forecasting.forecasts import Forecasts
from riskcore.levels import ByLevel, percent
from riskcore.results import Result


@attrs.frozen(eq=False, repr=False)
class Comparison(Result):
    """What `compare` returns for one series: a ranking per level, and each model's backtests.

    Attributes
    ----------
    reports : mapping of str to BacktestReport
        Each model's own backtests, on the days that all share.
    conclusion : mapping of level to tuple of str
        In words: which models pass, which ranks best, and which are as good.
    notices : tuple of str
        What was assumed or dropped.
    record : mapping
        The specs, settings, seed and versions that made it.

    Examples
    --------
    >>> import numpy as np, riskcore as rc
    >>> returns = np.random.default_rng(0).normal(0, 0.01, 400)
    >>> list(rc.compare(returns, ["constant", "ewma"], window=100, tests=[]).reports)
    ['constant', 'ewma']
    """

    _view_name = "riskcore.backtesting.comparison.view:view_of"

    reports: Mapping[str, BacktestReport]
    conclusion: ByLevel[tuple[str, ...]]
    notices: tuple[str, ...]
    record: Mapping[str, Any]
    _table: pd.DataFrame
    _titles: Mapping[str, str]
    """What the losses are called, by name."""

    @property
    def forecasts(self) -> Mapping[str, Forecasts]:
        """Each model's forecasts on the days that all share."""
        return {name: report.forecasts for name, report in self.reports.items()}

    def to_frame(self) -> pd.DataFrame:
        """Return a row per level and model, best first.

        Returns
        -------
        DataFrame
            ``status``, ``p_value``, ``faults`` and ``diagnosis`` are the verdict on the inputs that
            all models have, and ``own_status`` and ``own_diagnosis`` that on all of the model's
            own. Each loss has its mean in ``NAME_loss``, and ``rank`` goes by ``ranked_by``.
            ``dm_p_value`` is Diebold and Mariano's test against the best. ``mcs_p_value`` and
            ``in_mcs`` are of the model confidence set. ``next_var`` and ``next_es`` are tomorrow's.
        """
        return self._table.copy()

    def _summary(self) -> Mapping[str, Any]:
        return {
            "conclusion": [{"level": a, "text": " ".join(c)} for a, c in self.conclusion.items()],
            "backtests": [
                {"model": name, **row}
                for name, report in self.reports.items()
                for row in report.to_frame().to_dict("records")
            ],
        }

    def __repr__(self) -> str:
        losses = [f"{name}_loss" for name in self._table.ranked_by.unique()]
        columns = ["level", "rank", "model", "hits", "status", *losses, "dm_p_value", "in_mcs"]
        lines = [f"{percent(a)}: {' '.join(text)}" for a, text in self.conclusion.items()]
        return "\n".join([*lines, self._table[columns].to_string(index=False)])
