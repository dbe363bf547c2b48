"""What tomorrow's holdings would lose after a shock to some assets, or over some past days."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import attrs
import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.dates import dates_of
from riskcore.errors import InputError, printable, shown
from riskcore.forecasting.series import Index, Series
from riskcore.levels import ByLevel, tail_probability
from riskcore.notices import listing
from riskcore.results import Result
from riskcore.text import day_name, place
from riskcore_portfolios.portfolio.groups import labels
from riskcore_portfolios.portfolio.outlook import Outlook
from riskcore_portfolios.portfolio.rolling.refits import checked_draws
from riskcore_portfolios.portfolio.rolling.scenarios import Paths, Scenarios

# A margin gives a shock beyond this probability no usable one.
_RAREST = 1e-9
_SLACK = pd.Timedelta(days=5)
_BY_REGRESSION = (
    "The other assets were moved by their regression on the shocked ones over the scenarios, as {}."
    " That leaves out any extra dependence in the tails."
)


@attrs.frozen(eq=False, repr=False)
class PortfolioStress(Result):
    """What ``PortfolioPrediction.stress`` returns. Losses are positive, in the prediction's unit.

    Attributes
    ----------
    name : str
        The shock, or the dates.
    loss : float
        The mean loss given the shock, or the loss from holding on through the dates.
    returns : Series
        Each asset's simple return in the same sense.
    contributions : Series
        Each position's part of ``loss``.
    var : mapping of float to float
        By level, the VaR given the shock, or that of one day among the dates. It lacks the levels
        for which there are too few dates.
    es : mapping of float to float
        Likewise.
    scenarios : DataFrame
        The simple returns behind ``var``: a row per path or date, and a column per asset.
    weights : Series
        What is held.
    kind : str
        ``simple``, or ``pnl`` for money.
    notices : tuple of str
        What the stress assumed, beyond what the prediction did.
    record : mapping
        The prediction's, with the shock or the dates as ``stress``.

    Examples
    --------
    >>> import numpy as np
    >>> import riskcore as rc
    >>> returns = np.random.default_rng(0).normal(0, 0.01, (100, 2))
    >>> tomorrow = rc.Portfolio("ewma", "empirical", [1, 0], window=100).predict(returns)
    >>> round(tomorrow.stress({"0": -0.1}).loss, 6)
    0.1
    """

    _view_name = "riskcore_portfolios.portfolio.view:view_of_stress"

    name: str
    loss: float
    returns: Series
    contributions: Series
    var: ByLevel[float]
    es: ByLevel[float]
    scenarios: pd.DataFrame
    weights: Series
    kind: str
    notices: tuple[str, ...]
    record: Mapping[str, Any]
    _groups: Mapping[str, str] | None

    def to_frame(self) -> pd.DataFrame:
        """A row per asset: ``weight``, ``return``, ``loss``, and ``group`` if there are groups."""
        columns = {"weight": self.weights, "return": self.returns, "loss": self.contributions}
        frame = pd.DataFrame(columns)
        if self._groups is None:
            return frame
        return frame.assign(group=labels(self._groups, list(frame.index)))

    def _summary(self) -> Mapping[str, Any]:
        tails = [{"level": a, "var": var, "es": self.es[a]} for a, var in self.var.items()]
        return {"name": self.name, "kind": self.kind, "loss": self.loss, "levels": tails}

    def __repr__(self) -> str:
        return printable(f"<PortfolioStress of {self.name}: loss {self.loss:.4g}>")


@attrs.frozen(eq=False)
class Stressing:
    """Stresses the ``weights`` on an outlook. The rest is what the result says of itself."""

    outlook: Outlook
    copula: Any
    weights: Array
    horizon: int
    kind: str
    record: Mapping[str, Any]

    def shock(self, given: Any) -> PortfolioStress:
        """Fix some assets' returns, and take the others from their distribution given that."""
        moves, paths = self._checked(given), self.outlook.paths
        shocks = {c: (move - paths.mean[c]) / paths.sigma[c] for c, move in moves.items()}
        reason = self._obstacle(shocks)
        returns = self._regressed(moves) if reason else self._drawn(shocks)
        returns[list(moves)] = np.array([*moves.values()])[:, None]
        notices = [_BY_REGRESSION.format(reason)] if reason else []
        means = returns.mean(axis=1)
        if (ruined := np.flatnonzero(means < -1)).size:
            names = listing([self.outlook.book.assets[column] for column in ruined])
            notices.append(f"The model has {names} lose more than everything. Try a lesser shock.")
        named = {self.outlook.book.assets[column]: move for column, move in moves.items()}
        name = ", ".join(f"{asset} {100 * move:+.4g}%" for asset, move in named.items())
        rows = pd.RangeIndex(returns.shape[1], name="path")
        unbounded = paths.unbounded & ~np.isin(np.arange(len(means)), list(moves))
        return self._result(name, means, returns, rows, unbounded, notices, {"shocks": named})

    def replay(self, start: Any, end: Any) -> PortfolioStress:
        """Apply the returns of some past days."""
        book = self.outlook.book
        rows = rows_between(book.index, start, end)
        returns, notices = book.returns[rows].T.copy(), []
        listed = (book.since[rows + 1] >= 0).T
        if (lacking := ~listed & (self.outlook.paths.sigma > 0)[:, None]).any():
            self._fill(returns, listed, lacking)
            if (held := np.flatnonzero(lacking.any(axis=1) & (self.weights != 0))).size:
                notices.append(
                    f"{listing([book.assets[column] for column in held])} had no prices on some of "
                    "these days, and moved with the mean of the other assets, by today's beta."
                )
        days = book.index[rows]
        span = {"start": day_name(days[0]), "end": day_name(days[-1])}
        name = f"{place(days, 0)} to {place(days, -1)}"
        totals, bounded = (1 + returns).prod(axis=1) - 1, np.zeros(len(returns), bool)
        notices += _overhang(book.index, start, end)
        return self._result(name, totals, returns, days, bounded, notices, span)

    def _result(
        self,
        name: str,
        moves: Array,
        returns: Array,
        rows: "pd.Index[Any]",
        unbounded: Array,
        notices: list[str],
        record: Mapping[str, Any],
    ) -> PortfolioStress:
        outlook, amounts = self.outlook, self.outlook.book.value * self.weights
        table = pd.DataFrame(
            returns.T, rows, pd.Index(outlook.book.assets, name="asset"), copy=True
        )
        law = Scenarios(Paths.of(returns, np.arange(len(returns)), unbounded), amounts).law
        tails = {
            a: p for a in outlook.levels if round(law.size * (p := tail_probability(a)), 9) >= 1
        }
        return PortfolioStress(
            name,
            0.0 - float(amounts @ moves),
            outlook.by_asset(moves),
            outlook.by_asset(0.0 - amounts * moves),
            ByLevel({level: 0.0 - float(law.quantile(p)) for level, p in tails.items()}),
            ByLevel({level: 0.0 - float(law.tail_mean(p)) for level, p in tails.items()}),
            table,
            outlook.by_asset(self.weights),
            self.kind,
            tuple(notices),
            {**self.record, "stress": record},
            outlook.groups,
        )

    def _checked(self, given: Any) -> dict[int, float]:
        assets = self.outlook.book.assets
        if not isinstance(given, Mapping | pd.Series) or not len(given):
            raise InputError(
                f'The shock is {shown(given)}. Give returns by asset: {{"{assets[0]}": -0.1}}.'
            )
        moves = {}
        for name, move in given.items():
            if str(name) not in assets:
                raise InputError(
                    f'There is a shock to "{name}", which is no asset. Give it to one of '
                    f"{listing(assets)}, or add its prices and hold none of it."
                )
            if isinstance(move, bool) or not (
                isinstance(move, Real) and -1 <= float(move) < math.inf
            ):
                raise InputError(
                    f'The shock to "{name}" is {shown(move)}. Give a simple return of -1 or more: '
                    "-0.1 is a fall of 10%."
                )
            if not self.outlook.paths.sigma[column := assets.index(str(name))]:
                raise InputError(f'"{name}" has no prices any more. Shock another asset.')
            moves[column] = float(move)
        return moves

    def _obstacle(self, shocks: Mapping[int, float]) -> str:
        """Say why the joint model cannot draw given these standardised shocks, if it cannot."""
        members = self.outlook.members.tolist()
        if not (hasattr(self.copula, "simulate_given") and self.outlook.uses_laws):
            return f"{self.outlook.refitter.identity.label} makes no conditional draws"
        if self.horizon > 1:
            return "the joint model is that of one day"
        for column, shock in shocks.items():
            asset = self.outlook.book.assets[column]
            if column not in members:
                return f"{asset} is outside the joint model"
            ends, _ = self.outlook.laws[members.index(column)].shocks(np.r_[_RAREST, 1 - _RAREST])
            if not ends[0] < shock < ends[1]:
                return f"the margin of {asset} gives so large a move next to no chance"
        return ""

    def _drawn(self, shocks: Mapping[int, float]) -> Array:
        outlook, refitter, paths = self.outlook, self.outlook.refitter, self.outlook.paths
        rows = {outlook.members.tolist().index(column): one for column, one in shocks.items()}
        given = {row: outlook.laws[row].probability(shock) for row, shock in rows.items()}
        with refitter.blamed("simulate_given"):
            rng = np.random.default_rng((refitter.seed, outlook.book.days, 0, 1))
            drawn = self.copula.simulate_given(refitter.n_paths, rng, given)
            draws = checked_draws(drawn, refitter.n_paths, len(outlook.members))
        values = np.array([law.shocks(u)[0] for law, u in zip(outlook.laws, draws.T, strict=True)])
        blocks = [values, *([outlook.newcomers.shocks(values)] if outlook.newcomers else [])]
        pairs = zip(paths.shocks, blocks, strict=True)
        return attrs.evolve(paths, shocks=[attrs.evolve(s, values=v) for s, v in pairs]).returns()

    def _regressed(self, moves: Mapping[int, float]) -> Array:
        """Keep each path's residual from the regression. This is exact for a normal law."""
        returns = self.outlook.paths.returns()
        shocked = returns[list(moves)]
        betas = returns @ np.linalg.pinv(shocked - shocked.mean(axis=1, keepdims=True))
        returns += betas @ (np.array([*moves.values()])[:, None] - shocked)
        return returns

    def _fill(self, returns: Array, listed: Array, lacking: Array) -> None:
        paths, betas = self.outlook.paths.returns(), {}
        for day in np.flatnonzero(lacking.any(axis=0)):
            if not (others := listed[:, day] & (self.outlook.paths.sigma > 0)).any():
                raise InputError("No asset of today had prices on those days. Give later dates.")
            if (key := others.tobytes()) not in betas:
                mean = others @ paths / others.sum()
                betas[key] = paths @ (mean - mean.mean()) / (len(mean) * mean.var())
            moved = betas[key][lacking[:, day]] * returns[others, day].mean()
            returns[lacking[:, day], day] = np.maximum(moved, -1)


def rows_between(index: Index, start: Any, end: Any) -> Array:
    """Give the positions from one label to another, both included."""
    dates = dates_of(index)
    positions = pd.Series(np.arange(len(index)), index if dates is None else dates)
    try:
        rows: Array = positions.loc[start:end].to_numpy()
    except (TypeError, ValueError, KeyError):
        rows = np.empty(0, int)
    if not rows.size or (index.dtype.kind in "iu" and str in (type(start), type(end))):
        raise InputError(
            f"No return lies between {shown(start)} and {shown(end)}. The returns run from "
            f"{place(index, 0)} to {place(index, -1)}: give two days among them, the earlier first."
        )
    return rows


def _overhang(index: Index, start: Any, end: Any) -> list[str]:
    """Tell of dates that reach well beyond the data."""
    if (dates := dates_of(index)) is None:
        return []
    first, last = dates.tz_localize(None)[[0, -1]]
    early = start is not None and pd.Timestamp(start).tz_localize(None) < first - _SLACK
    if isinstance(end, str):  # "2020" ends with that year
        end = pd.Period(end).end_time
    late = end is not None and pd.Timestamp(end).tz_localize(None) > last + _SLACK
    if not (early or late):
        return []
    return [
        f"Only a part of the dates was replayed: the returns run from {day_name(first)} to "
        f"{day_name(last)}."
    ]
