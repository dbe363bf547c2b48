"""A portfolio's forecast for the period after the data end."""

from collections.abc import Mapping
from functools import cached_property
from itertools import combinations
from typing import Any

import attrs
import numpy as np
import pandas as pd

from riskcore.dependence.joint import FittedJoint
from riskcore.dependence.ranks import kendall_tau
from riskcore.errors import InputError
from riskcore.forecasting.prediction import Prediction
from riskcore.forecasting.series import Series
from riskcore.frames import takes_polars
from riskcore.levels import ByLevel
from riskcore.notices import Notice, code_of, listing
from riskcore_portfolios.portfolio import positions
from riskcore_portfolios.portfolio.groups import check_groups, labels
from riskcore_portfolios.portfolio.outlook import Outlook
from riskcore_portfolios.portfolio.rolling.newcomers import RULE
from riskcore_portfolios.portfolio.stress import PortfolioStress, Stressing

_TAIL = 0.1
_PAIR_COLUMNS = ["first", "second", "tau", "lower_tail", "fitted_tau", "fitted_lower_tail"]
# Amounts of money this much smaller than those held were meant as shares.
_MEANT_AS_SHARES = 1e-3


@attrs.frozen(eq=False, repr=False)
class PortfolioPrediction(Prediction):
    """A prediction, with its simulation error, each asset's part of it, and its scenarios.

    Attributes
    ----------
    name : str
        The margins' specs and the copula's.
    as_of : label
        The index label of the last returns that were used.
    var : mapping of float to float
        The portfolio's loss by confidence level.
    es : mapping of float to float
        Likewise. It is infinite if that of a position is.
    mean : float
        The portfolio's mean return.
    sigma : float
        The margins' volatilities, combined by the correlation of the simulated residuals.
    params : mapping of str to float
        The margins' estimates, as ``asset.name``.
    extras : mapping
        Empty.
    kind : str
        ``simple``, or ``pnl`` if a value or positions were given.
    horizon : int
        The days in the period.
    notices : tuple of str
        What was assumed or dropped.
    record : mapping
        The specs, settings, data hash and versions that made it.
    weights : Series
        What is held, by asset: in money if the portfolio has ``positions``.
    contributions : mapping of float to Series
        By level, each position's mean loss on the paths that make up ES. They sum to ES, and a
        hedge's is negative.
    var_contributions : mapping of float to Series
        Each position's expected loss, given that the portfolio loses its VaR. They sum to VaR.
    var_error : mapping of float to float
        The simulation's standard error of VaR. It ignores errors of estimation.
    es_error : mapping of float to float
        Likewise of ES.
    copula : fitted joint model
        The latest good fit, updated to the last day. It numbers the assets in the order of
        ``weights``, less any whose history is too short.
    copula_as_of : label
        The index label of the last return that the copula was fitted to.

    Examples
    --------
    >>> import numpy as np
    >>> import riskcore as rc
    >>> returns = np.random.default_rng(0).normal(0, 0.01, (110, 2))
    >>> tomorrow = rc.Portfolio("ewma", "normal", window=100).predict(returns, n_paths=1000)
    >>> bool(np.isclose(tomorrow.contributions[0.99].sum(), tomorrow.es[0.99]))
    True
    """

    _view_name = "riskcore_portfolios.portfolio.view:view_of_prediction"

    weights: Series
    contributions: ByLevel[Series]
    var_contributions: ByLevel[Series]
    var_error: ByLevel[float]
    es_error: ByLevel[float]
    copula: FittedJoint
    copula_as_of: Any
    _outlook: Outlook

    @cached_property
    def scenarios(self) -> pd.DataFrame:
        """The assets' simple returns over the period: a row per path, and a column per asset.

        The paths are equally likely. An asset that has no prices any more has zeros.
        """
        return self._outlook.table(self._outlook.paths)

    def by_group(self, groups: Mapping[str, str] | None = None) -> pd.DataFrame:
        """Add up the holdings and their contributions by group.

        Parameters
        ----------
        groups : mapping or Series, optional
            Each asset's group. By default, those of the portfolio.

        Returns
        -------
        DataFrame
            A row per group, with ``weight``, ``var_0.99``, ``es_0.99`` and so on.
        """
        own = self._outlook.groups if groups is None else check_groups(groups)
        return self._by_asset().groupby(labels(own, self._outlook.book.assets)).sum()

    @takes_polars
    def with_weights(self, weights: Any) -> "PortfolioPrediction":
        """Predict for other holdings from the same paths, with no refit.

        Parameters
        ----------
        weights : mapping, Series or list
            All that is to be held, in the unit of ``weights``. An asset that a mapping leaves out
            is not held. To trade in one, change it in ``weights.to_dict()``.

        Returns
        -------
        PortfolioPrediction
            Its difference from this one has little simulation error.
        """
        outlook, book = self._outlook, self._outlook.book
        given = positions.check_weights({} if weights is None else weights)
        assert given is not None
        given = dict.fromkeys(book.assets, 0.0) | given if isinstance(given, dict) else given
        held = np.array(positions.by_asset(given, book.assets, "weight"))
        if gone := self._names((held != 0) & (outlook.paths.sigma == 0)):
            raise InputError(f"There are no prices for {gone} at the end of the data. Hold none.")
        notices = [notice for notice in self.notices if code_of(notice) != positions.OF_WEIGHTS]
        notices += self._doubts(held)
        record = {**self.record, "what_if": outlook.by_asset(held)[held != 0].to_dict()}
        return attrs.evolve(self, **outlook.figures(held), notices=tuple(notices), record=record)

    def stress(
        self, shocks: Mapping[str, float] | None = None, *, start: Any = None, end: Any = None
    ) -> PortfolioStress:
        """Stress the holdings, by a shock to some assets or by replaying past days.

        Parameters
        ----------
        shocks : mapping of str to float, optional
            Simple returns over the period, by asset. The others are drawn given these, or moved by
            regression where the joint model cannot do that, with a notice.
        start, end : date or label, optional
            The first and last day whose returns to replay, as they came. An asset that had no
            prices then moves with the mean of the others.

        Returns
        -------
        PortfolioStress
            The loss, by position, and the VaR and ES under the stress.
        """
        if (shocks is None) == (start is None and end is None):
            raise InputError("A stress is either shocks by asset, or start= and end=. Give one.")
        terms = (self.weights.to_numpy(), self.horizon, self.kind, self.record)
        stressing = Stressing(self._outlook, self.copula, *terms)
        return stressing.replay(start, end) if shocks is None else stressing.shock(shocks)

    @cached_property
    def dependence(self) -> pd.DataFrame:
        """A row per pair of assets, with measures of the residuals and of the copula's draws.

        ``tau`` is Kendall's. ``lower_tail`` is the share of days with both in their worst tenth,
        over a tenth: 0.1 under independence, and 1 if they always fall together. Of over 50 assets,
        only the twelve largest holdings are paired.
        """
        rows, pairs = [], self._outlook.pairs
        for (i, first), (j, second) in combinations(enumerate(pairs.assets), 2):
            row: dict[str, Any] = {"first": first, "second": second}
            for prefix, points in (("", pairs.points), ("fitted_", pairs.draws)):
                u, v = points[:, i], points[:, j]
                row[f"{prefix}tau"] = kendall_tau(u, v)
                row[f"{prefix}lower_tail"] = ((u <= _TAIL) & (v <= _TAIL)).mean() / _TAIL
            rows.append(row)
        return pd.DataFrame(rows, columns=_PAIR_COLUMNS)

    def to_frame(self) -> pd.DataFrame:
        """The rows of any prediction, with ``var_error`` and ``es_error``."""
        errors = {"var_error": [*self.var_error.values()], "es_error": [*self.es_error.values()]}
        return Prediction.to_frame(self).assign(**errors)

    def _by_asset(self) -> pd.DataFrame:
        return pd.DataFrame(
            {"weight": self.weights}
            | {f"var_{level}": parts for level, parts in self.var_contributions.items()}
            | {f"es_{level}": parts for level, parts in self.contributions.items()}
        )

    def _names(self, chosen: Any) -> str:
        return listing(list(self.weights.index[chosen]))

    def _doubts(self, held: Any) -> list[str]:
        """Say what other holdings rest on that those of the forecast did not."""
        outlook, book = self._outlook, self._outlook.book
        before, notices = book.weights(book.days), []
        if not book.in_money:
            notices += positions.sum_notices(held)
        elif np.abs(held).sum() < _MEANT_AS_SHARES * np.abs(before).sum():
            notices.append("The portfolio has positions, so the new holdings were read as money.")
        if infinite := self._names(outlook.paths.unbounded & (held != 0)):
            notices.append(f"ES is infinite, as that of {infinite} is.")
        turned, new = np.zeros((2, len(held)), bool)
        for law in outlook.laws if outlook.uses_laws else ():
            column = law.margin.column
            turned[column] = law.margin.is_one_sided and law.margin.sign * held[column] < 0
        if turned.any():
            notices.append(
                f"The margins of {self._names(turned)} were fitted for the other side, long or "
                "short, so the new position's losses come from their tail of gains."
            )
        new[outlook.newcomers.columns if outlook.newcomers else []] = True
        if (new := new & (held != 0) & (before == 0)).any():
            notices.append(f"{self._names(new)}: {RULE}.")
        return [Notice(notice, positions.OF_WEIGHTS) for notice in notices]

    def _copula_frame(self) -> pd.DataFrame | None:
        """The copula's own table, if it has one. A vine's gets the assets' names."""
        if not hasattr(self.copula, "to_frame"):
            return None
        frame: pd.DataFrame = self.copula.to_frame()
        if {"pair", "given", "copula"} <= set(frame):
            names = dict(enumerate(self.weights.index[self._outlook.members]))
            frame = frame.assign(copula=[copula.spec for copula in frame["copula"]])
            for key in ("pair", "given"):
                frame[key] = frame[key].map(lambda columns: [names.get(c, c) for c in columns])
        return frame

    def _records(self, parts: pd.DataFrame) -> list[dict[str, Any]]:
        return [
            {"level": level, str(parts.index.name): name, "es": es, "var": var}
            for level in self.var
            for name, es, var in parts[[f"es_{level}", f"var_{level}"]].itertuples()
        ]

    def _summary(self) -> Mapping[str, Any]:
        groups = None if self._outlook.groups is None else self._records(self.by_group())
        table = self._copula_frame()
        return {
            **Prediction._summary(self),
            "weights": self.weights.to_dict(),
            "contributions": self._records(self._by_asset()),
            **({} if groups is None else {"groups": groups}),
            "copula_as_of": self.copula_as_of,
            "copula": None if table is None else table.to_dict("records"),
            "dependence": self.dependence.to_dict("records"),
        }
