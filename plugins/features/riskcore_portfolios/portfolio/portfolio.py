"""A portfolio's VaR and ES, from a pipeline per asset, a joint model and holdings."""

import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import attrs
import numpy as np
import pandas as pd

from riskcore import parallel
from riskcore.arrays import Array
from riskcore.dates import dates_of
from riskcore.dependence.copula import Copula
from riskcore.dependence.families import identity_of
from riskcore.dependence.joint import JointModel, as_joint_model, create_dependence
from riskcore.dependence.observations import LEAST_ROWS
from riskcore.errors import InputError, shown
from riskcore.forecasting.options import CONVERTED, DEFAULT_PATHS, ForecastOptions
from riskcore.forecasting.pipeline import Pipeline
from riskcore.forecasting.returns import kind_of
from riskcore.forecasting.rolling.horizons import check_paths
from riskcore.forecasting.series import Index, fingerprint
from riskcore.frames import takes_polars
from riskcore.levels import DEFAULT_LEVELS, check_levels, percent, tail_probability
from riskcore.notices import merged
from riskcore.registry.identity import Identity, identify, versions
from riskcore.registry.kinds import joint_models
from riskcore.registry.parameters import check_count
from riskcore.size_limits import check_memory
from riskcore.text import counted, day_name
from riskcore_portfolios.portfolio.assets import Asset, as_table, features_of, gap_notices
from riskcore_portfolios.portfolio.book import Book
from riskcore_portfolios.portfolio.groups import check_groups, labels
from riskcore_portfolios.portfolio.history import PortfolioForecasts
from riskcore_portfolios.portfolio.holdings import Holdings
from riskcore_portfolios.portfolio.positions import (
    PerAsset,
    by_asset,
    check_margins,
    check_weights,
    sum_notices,
)
from riskcore_portfolios.portfolio.prediction import PortfolioPrediction
from riskcore_portfolios.portfolio.rolling.refits import Refitter
from riskcore_portfolios.portfolio.rolling.roll import RollingPortfolio
from riskcore_portfolios.portfolio.rolling.task import PortfolioTask

_LEAST_IN_TAIL = 10


def _comparable(held: object) -> object:
    return held.to_csv() if isinstance(held, pd.DataFrame) else held


@attrs.frozen(init=False, repr=False)
class Portfolio:
    """A pipeline per asset, a joint model of their standardised residuals, and holdings.

    The day's return is Σ wᵢ (μᵢ + σᵢ Fᵢ⁻¹(Uᵢ)) in simple returns, with U drawn from the copula.

    Parameters
    ----------
    margins : str, Pipeline, or a list or mapping of them
        One for all assets, or one for each, in their order or by name. A spec takes this ``window``
        and ``refit``; a pipeline keeps its own.
    copula : str, Copula or JointModel
        A joint model, or a family, which means a vine of it without rotations. For more than a few
        dozen assets, use ``empirical``, ``elliptical`` or ``dcc``.
    weights : list, mapping, Series or DataFrame, optional
        Shares of the portfolio's value, restored daily: equal by default, negative if short, and
        never rescaled. What they leave of 1 is cash, or a loan, without interest. A table by date
        has a column per asset, or the three columns date, asset and weight. Its row is all that is
        held at that day's close, and stays until the next.
    window : int
        The days behind each fit.
    refit : int
        The days between fits. Means and volatilities move daily.
    positions : list, mapping, Series or DataFrame, optional
        Amounts of money, in place of ``weights`` and in the same forms. Results are then in money.
    groups : mapping or Series, optional
        Each asset's sector, desk or other group, for contributions by group.

    Examples
    --------
    >>> import numpy as np
    >>> import riskcore as rc
    >>> returns = np.random.default_rng(0).normal(0, 0.01, (110, 2))
    >>> portfolio = rc.Portfolio("ewma", "normal", weights=[0.7, 0.3], window=100)
    >>> len(portfolio.forecast(returns, 0.99, n_paths=1000, jobs=1))
    10
    """

    margins: Pipeline | PerAsset[Pipeline]
    copula: Copula | JointModel
    weights: PerAsset[float] | pd.DataFrame | None = attrs.field(eq=_comparable)
    window: int
    refit: int
    positions: PerAsset[float] | pd.DataFrame | None = attrs.field(eq=_comparable)
    groups: Mapping[str, str] | None = attrs.field(hash=False)
    _dated: Holdings | None = attrs.field(eq=False)
    _row_date: Any = attrs.field(eq=False)
    """The date of the one row that was taken for fixed weights."""

    @takes_polars
    def __init__(
        self,
        margins: str | Pipeline | Sequence[str | Pipeline] | Mapping[str, str | Pipeline] = (
            "garch(mean=ar1)"
        ),
        copula: str | Copula | JointModel = "vine",
        weights: Iterable[float] | Mapping[str, float] | pd.DataFrame | None = None,
        window: int = 500,
        refit: int = 50,
        *,
        positions: Iterable[float] | Mapping[str, float] | pd.DataFrame | None = None,
        groups: Mapping[str, str] | None = None,
    ) -> None:
        window, refit = check_count("window", window, LEAST_ROWS), check_count("refit", refit, 1)
        if weights is not None and positions is not None:
            raise InputError("weights and positions both say what is held. Give one of them.")
        given, noun = (weights, "weights") if positions is None else (positions, "positions")
        row_date = None
        if _is_one_row(weights):
            dated, row_date = None, _date_of(weights)
        else:
            dated = Holdings.of(given, noun)
        held = dated.table if dated else check_weights(given)
        self.__attrs_init__(
            check_margins(margins, window, refit),
            create_dependence(copula),
            held if positions is None else None,
            window,
            refit,
            None if positions is None else held,
            check_groups(groups),
            dated,
            row_date,
        )

    @property
    def name(self) -> str:
        """The margins' specs, each once, and the copula's."""
        given = self.margins.values() if isinstance(self.margins, dict) else self.margins
        names = [given.name] if isinstance(given, Pipeline) else [one.name for one in given]
        return f"{', '.join(dict.fromkeys(names))} joined by {self._identity().label}"

    @takes_polars
    def forecast(
        self,
        returns: Any,
        levels: float | Iterable[float] = DEFAULT_LEVELS,
        *,
        kind: str | None = None,
        n_paths: int = DEFAULT_PATHS,
        seed: int = 0,
        value: float | None = None,
        horizon: int = 1,
        scaling: str = "simulation",
        exog: Any = None,
        jobs: int | None = None,
        scheduler: Any = None,
    ) -> PortfolioForecasts:
        """Forecast each day after the first window from the days before it.

        Parameters
        ----------
        returns : DataFrame, array or mapping
            A column of decimal returns per asset. It may start late or end early, and with holdings
            by date it may have gaps.
        levels : float or list of float
            The confidence levels.
        kind : {"log", "simple"}, optional
            Of ``returns``: by default what ``to_returns`` made, or else ``log``.
        n_paths : int
            The draws from the copula. At least 10 must lie beyond VaR.
        seed : int
            Fixes the draws.
        value : float, optional
            The portfolio's value, for results in money. Without it they are simple returns.
        horizon : int
            The days in a period, through which the holdings of its start are kept. Periods do not
            overlap, and each is indexed by its last day.
        scaling : {"simulation", "sqrt"}
            How to reach a longer horizon: by paths of the margins, with the dependence of the first
            day, or by its square root.
        exog : DataFrame, Series or mapping, optional
            Features for the margins that read them: one table for all, or a table by asset.
        jobs : int, optional
            The cores for the refits; by default, all. The result does not depend on it.
        scheduler : str or distributed.Client, optional
            A Dask cluster to use instead.

        Returns
        -------
        Forecasts
            The history, ready for ``backtest``, with the next period's figures as ``prediction``.
            It also has the prediction's ``contributions``, ``var_contributions`` and
            ``by_group()``, each with a row per day.
        """
        options = _options(horizon, scaling, n_paths, seed, value)
        task = self._task(returns, levels, kind, exog, options, history=True)
        with parallel.using(jobs, scheduler):
            return task.forecasts()

    @takes_polars
    def predict(
        self,
        returns: Any,
        levels: float | Iterable[float] = DEFAULT_LEVELS,
        *,
        kind: str | None = None,
        n_paths: int = DEFAULT_PATHS,
        seed: int = 0,
        value: float | None = None,
        horizon: int = 1,
        scaling: str = "simulation",
        exog: Any = None,
    ) -> PortfolioPrediction:
        """Forecast the day after the last, as the next step of ``forecast`` would.

        So its fit may be up to ``refit`` days old, and from ten days on a notice says so.

        Parameters
        ----------
        returns : DataFrame, array or mapping
            A column of decimal returns per asset. It may start late or end early, and with holdings
            by date it may have gaps.
        levels : float or list of float
            The confidence levels.
        kind : {"log", "simple"}, optional
            Of ``returns``: by default what ``to_returns`` made, or else ``log``.
        n_paths : int
            The draws from the copula. At least 10 must lie beyond VaR.
        seed : int
            Fixes the draws.
        value : float, optional
            The portfolio's value, for results in money. Without it they are simple returns.
        horizon : int
            The days in a period, through which the holdings of its start are kept. Periods do not
            overlap, and each is indexed by its last day.
        scaling : {"simulation", "sqrt"}
            How to reach a longer horizon: by paths of the margins, with the dependence of the first
            day, or by its square root.
        exog : DataFrame, Series or mapping, optional
            Features for the margins that read them: one table for all, or a table by asset.

        Returns
        -------
        PortfolioPrediction
            VaR and ES, their simulation errors, each position's part, and the scenarios.
        """
        options = _options(horizon, scaling, n_paths, seed, value)
        return self._task(returns, levels, kind, exog, options, history=False).prediction()

    def __repr__(self) -> str:
        return f"<Portfolio of {self.name}: window={self.window}, refit={self.refit}>"

    def _identity(self) -> Identity:
        copula = self.copula
        return identity_of(copula) if isinstance(copula, Copula) else identify(joint_models, copula)

    def _task(
        self,
        returns: Any,
        levels: Any,
        kind: str | None,
        exog: Any,
        options: ForecastOptions,
        *,
        history: bool,
    ) -> PortfolioTask:
        checked, frame = check_levels(levels), as_table(returns, self._dated is not None)
        tags, names = frame.attrs, tuple(map(str, frame))
        kind, lapsed = _kind_of(tags, kind)
        if self.positions is not None and options.value:
            raise InputError("positions are in money already. Leave out the value.")
        if self.groups is not None:
            labels(self.groups, names)
        each = (self.margins,) * len(names) if isinstance(self.margins, Pipeline) else self.margins
        pipelines = by_asset(each, names, "margin")
        windows = [self.window, *(pipeline.window for pipeline in pipelines)]
        _check_length(frame, max(windows), history * options.horizon)
        _check_paths(options, checked, len(names))
        held, of_holdings = self._held(frame.index, names, max(windows))
        features = features_of(frame, exog, pipelines)
        assets = [
            Asset(name, i, pipelines[i], features[i], self._signs(held[:, i]))
            for i, name in enumerate(names)
        ]
        # pandas would copy what is known of every asset for each column that is taken.
        frame.attrs = {key: tag for key, tag in tags.items() if key != "assets"}
        frame.attrs |= {"notices": ()} if "notices" in tags else {}
        simple = [asset.read(frame.iloc[:, asset.column], kind, checked) for asset in assets]
        book = Book(
            frame.index,
            names,
            np.column_stack(simple),
            frame.notna().to_numpy(),
            held,
            options.value or 1.0,
            is_dated=self._dated is not None,
            in_money=self.positions is not None,
        )
        roll = self._roll(book, assets, windows, options, checked)
        identities = [roll.refitter.identity, *(i for p in pipelines for i in p._identities())]
        notices = [
            *tags.get("notices", ()),
            *merged({asset.name: asset.notices for asset in assets}),
            *lapsed,
            *([CONVERTED] if kind == "log" else []),
            *gap_notices(frame),
            *of_holdings,
            *([] if book.in_money else sum_notices(held[roll.first if history else -1 :])),
            *dict.fromkeys(notice for identity in identities for notice in identity.notices),
            *_setting_notices(roll, self.window),
        ]
        record = self._record(frame, tags.get("assets", {}), roll, assets, checked)
        record["versions"] = versions(identities) | record["versions"]
        unit = "pnl" if options.value or book.in_money else "simple"
        return PortfolioTask(self.name, unit, roll, checked, self.groups, tuple(notices), record)

    def _held(self, index: Index, assets: Sequence[str], first: int) -> tuple[Array, list[str]]:
        """Give the holdings at the close before each day and before tomorrow, and notices."""
        if self._dated:
            return self._dated.by_day(index, assets)
        given: Any = self.weights if self.positions is None else self.positions
        noun = "weight" if self.positions is None else "position"
        fixed = by_asset(given or (1 / len(assets),) * len(assets), assets, noun)
        dates, notices = dates_of(index), []
        if self._row_date and dates is not None and self._row_date > dates[first - 1].date():
            notices.append(
                f"weights has one row, of {day_name(self._row_date)}, and was taken as fixed for "
                "all days, also earlier ones. To start on that date, put a row of zeros before it."
            )
        return np.broadcast_to(fixed, (len(index) + 1, len(assets))), notices

    def _signs(self, held: Array) -> tuple[float, ...]:
        """With dated holdings the joint model always sees the long side, whatever comes later."""
        if not (held < 0).any():
            return (1.0,)
        return (1.0, -1.0) if self._dated else (-1.0,)

    def _roll(
        self,
        book: Book,
        assets: Sequence[Asset],
        windows: Sequence[int],
        options: ForecastOptions,
        levels: Sequence[float],
    ) -> RollingPortfolio:
        if not (margins := [margin for asset in assets for margin in asset.margins]):
            raise InputError(
                f"No asset has a run of {max(windows):,} returns. Give longer series or a shorter "
                "window."
            )
        for margin in margins if options.simulated else ():
            check_paths(margin.run)
        model, tail = as_joint_model(self.copula), tail_probability(min(levels))
        refitter = Refitter(model, self._identity(), options.n_paths, options.seed)
        timing = (min(windows), self.refit, max(windows))
        return RollingPortfolio(book, margins, refitter, *timing, options, tail)

    def _record(
        self,
        frame: pd.DataFrame,
        files: Mapping[str, Any],
        roll: RollingPortfolio,
        assets: Sequence[Asset],
        levels: tuple[float, ...],
    ) -> dict[str, Any]:
        options, noun = roll.options, "position" if roll.book.in_money else "weight"
        described = {
            asset.name: {
                **files.get(asset.name, {}),
                noun: float(roll.book.held[-1, asset.column]),
                **asset.record,
            }
            for asset in assets
        }
        return {
            "assets": described,
            **({"holdings": self._dated.record} if self._dated else {}),
            "copula": roll.refitter.identity.spec,
            "window": roll.window,
            "refit": roll.refit,
            "n_paths": options.n_paths,
            "seed": options.seed,
            "returns_sha256": fingerprint(frame.to_numpy()),
            "levels": levels,
            **options.record(),
            "versions": {name: v for asset in assets for name, v in asset.versions.items()},
        }


def _is_one_row(weights: object) -> bool:
    """One row with a column per asset means fixed weights, whatever its label, unless a file's."""
    if not isinstance(weights, pd.DataFrame) or "files" in weights.attrs:
        return False
    return len(weights) == 1 and weights.select_dtypes("number").shape[1] > 1


def _date_of(row: Any) -> Any:
    dates = dates_of(row.index)
    return None if dates is None else dates[0].date()


def _options(horizon: int, scaling: str, n_paths: int, seed: int, value: object) -> ForecastOptions:
    if not (value is None or (isinstance(value, Real) and 0 < float(value) < math.inf)):
        raise InputError(
            f"value={shown(value)} is not valid. Give the portfolio's value as a positive amount, "
            "and a short position as a negative weight."
        )
    counts = (check_count("n_paths", n_paths, 100), check_count("seed", seed, 0))
    return ForecastOptions(horizon, scaling, *counts, None if value is None else float(value))


def _kind_of(tags: Mapping[Any, Any], given: str | None) -> tuple[str, list[str]]:
    kind, lapsed = kind_of(tags, given)
    if kind not in ("log", "simple"):
        raise InputError(
            "A portfolio's weights are shares of its value, so it needs log or simple "
            f'returns, and these are of the kind "{kind}". Give those, or add up the profit '
            "and loss of the positions, and forecast that as one series."
        )
    return kind, lapsed


def _check_length(frame: pd.DataFrame, window: int, beyond: int) -> None:
    if len(frame) < window + beyond:
        shared = "" if frame.isna().any(axis=None) else " in common"
        raise InputError(
            f"Too few rows: the assets have {counted(len(frame), 'return')}{shared}, and "
            f"window={window} needs at least {window + beyond:,}. Give longer series or a shorter "
            "window."
        )


def _check_paths(options: ForecastOptions, levels: Sequence[float], assets: int) -> None:
    paths, level = options.n_paths, max(levels, key=lambda level: abs(level - 0.5))
    least = math.ceil(round(_LEAST_IN_TAIL / min(level, tail_probability(level)), 6))
    if paths < least:
        raise InputError(
            f"{paths:,} paths are too few for the {percent(level)} level. Use at least {least:,}."
        )
    # Today's and yesterday's draws and shocks, and the copula's working arrays.
    check_memory(8 * paths * (6 * assets + 2), n_paths=paths, assets=assets)


def _setting_notices(roll: RollingPortfolio, window: int) -> list[str]:
    notices, days = [], roll.options.horizon
    if roll.window < window:
        notices.append(
            f"The copula was fitted to {roll.window:,} days, not {window:,}: a margin's window is "
            "no longer."
        )
    if days > 1 and not roll.options.simulated:
        notices.append(
            f"The one-day scenarios were multiplied by √{days}. That is exact only for independent "
            "normal returns with mean 0, which are added and not compounded."
        )
    return notices
