"""A model and an estimator, rolled through a series."""

from collections.abc import Hashable, Iterable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import attrs
import pandas as pd
from numpy.typing import ArrayLike

from riskcore import defaults, parallel
from riskcore.errors import InputError, RiskcoreError
from riskcore.forecasting import exogenous
from riskcore.forecasting.estimator import QuantileEstimator
from riskcore.forecasting.forecasts import Forecasts
from riskcore.forecasting.many.book import Book
from riskcore.forecasting.many.panel import panel_of
from riskcore.forecasting.many.running import check_keywords, each_series, shared_record
from riskcore.forecasting.model import ReturnModel
from riskcore.forecasting.options import DEFAULT_PATHS, ForecastOptions
from riskcore.forecasting.prediction import Prediction
from riskcore.forecasting.returns import as_returns, check_returns, is_decimal
from riskcore.forecasting.rolling.fit import RollingFit
from riskcore.forecasting.rolling.task import ForecastTask
from riskcore.forecasting.series import Series, as_series, fingerprint, notices_of
from riskcore.forecasting.tags import MADE_AS
from riskcore.levels import DEFAULT_LEVELS, check_levels
from riskcore.registry.identity import Identity, identify, versions
from riskcore.registry.kinds import estimators, models
from riskcore.registry.method import is_twin
from riskcore.registry.parameters import check_count
from riskcore.registry.specs import parse
from riskcore.text import counted

DEFAULT_WINDOW = 1000
_LEAST_WINDOW = 10


@attrs.frozen(init=False, repr=False)
class Pipeline:
    """A return model, then a quantile estimator on its standardised residuals.

    Both are fitted every ``refit`` days to the last ``window`` returns; mean and volatility move
    daily. If a fit fails, the last good one is kept, with a notice.

    Parameters
    ----------
    model : str, ReturnModel or QuantileEstimator, optional
        A spec or an instance. One spec may name both parts, ``"garch+pot"``, or only the
        estimator. By default the model is ``constant``.
    estimator : str or QuantileEstimator, optional
        By default the residuals have the model's own distribution.
    window : int, default 1000
        The number of returns in each fit.
    refit : int, default 1
        The days from one fit to the next.

    Examples
    --------
    >>> import riskcore as rc
    >>> returns = rc.to_returns(rc.read_prices("sp500.csv")).iloc[-500:]
    >>> pipeline = rc.Pipeline("historical", window=250)
    >>> len(pipeline.forecast(returns, levels=[0.975, 0.99]))
    250
    >>> pipeline.predict(returns).var[0.99] == rc.value_at_risk(returns.iloc[-250:], 0.99)
    True
    """

    model: ReturnModel
    estimator: QuantileEstimator | None
    window: int
    refit: int

    def __init__(
        self,
        model: str | ReturnModel | QuantileEstimator | None = None,
        estimator: str | QuantileEstimator | None = None,
        window: int = DEFAULT_WINDOW,
        refit: int = 1,
    ) -> None:
        parts: list[Any] = [model]
        if isinstance(model, str):
            parts = [str(call) for call in parse(model)]
        if estimator is not None:
            parts.append(estimator)
        if len(parts) > 2:
            raise InputError("A pipeline has one model and one estimator: write model+estimator.")
        if len(parts) == 1:
            parts = [None, model] if _is_estimator(model) else [model, None]
        self.__attrs_init__(
            models.create(defaults.MODEL if parts[0] is None else parts[0]),
            None if parts[1] is None else estimators.create(parts[1]),
            check_count("window", window, _LEAST_WINDOW),
            check_count("refit", refit, 1),
        )

    @property
    def name(self) -> str:
        """The shortest spec that means this model and estimator."""
        identities = self._identities()
        if self.estimator is not None and self.model == models.create(defaults.MODEL):
            identities = identities[1:]
        return "+".join(identity.label for identity in identities)

    def forecast(
        self,
        returns: ArrayLike,
        levels: float | Iterable[float] = DEFAULT_LEVELS,
        *,
        exog: ArrayLike | None = None,
        kind: str | None = None,
        horizon: int = 1,
        scaling: str = "simulation",
        n_paths: int = DEFAULT_PATHS,
        seed: int = 0,
        value: float | None = None,
        short: bool = False,
    ) -> Forecasts:
        """Forecast each day after the first window from the days before it.

        Parameters
        ----------
        returns : Series or array-like
            Daily returns, oldest first.
        levels : float or iterable of float, default (0.99,)
            Confidence levels.
        exog : Series or array-like, optional
            A series for the estimator, such as the VIX. It is aligned by date, and each forecast
            sees it up to the day before.
        kind : {"log", "simple", "difference", "pnl"}, optional
            What the returns are. By default it is what ``to_returns`` made, or ``pnl`` for what
            can only be money, or else ``log``.
        horizon : int, default 1
            The days in a period. Periods do not overlap, and each is indexed by its last day.
        scaling : {"simulation", "sqrt"}, default "simulation"
            How to reach a longer horizon: by paths of the fitted model, or by its square root.
        n_paths : int, default 20000
            The number of simulated paths.
        seed : int, default 0
            The seed of the paths.
        value : float, optional
            The size of the position, for results in money.
        short : bool, default False
            Whether the position is short.

        Returns
        -------
        Forecasts
            The history. Its ``prediction`` is for the period after the last.
        """
        options = ForecastOptions(horizon, scaling, n_paths, seed, value, short)
        return self._task(returns, levels, exog, kind, options, self.window + horizon).forecasts()

    def forecast_many(
        self,
        returns: pd.DataFrame | Mapping[Any, ArrayLike],
        levels: float | Iterable[float] = DEFAULT_LEVELS,
        *,
        by: Hashable | None = None,
        exog: ArrayLike | None = None,
        kind: str | None = None,
        horizon: int = 1,
        scaling: str = "simulation",
        n_paths: int = DEFAULT_PATHS,
        seed: int = 0,
        value: float | None = None,
        short: bool = False,
        jobs: int | None = None,
        scheduler: Any = None,
    ) -> Book:
        """Forecast many series, each as ``forecast`` would alone, and map their names to that.

        Parameters
        ----------
        returns : DataFrame or mapping
            A column per series, a mapping of name to Series, or a long table. A series may start
            late or end early.
        by : label, optional
            The column of a long table that holds the names.
        levels, exog, kind, horizon, scaling, n_paths, seed, value, short
            As in ``forecast``.
        jobs : int, optional
            The number of cores. By default, all.
        scheduler : str or distributed.Client, optional
            A Dask cluster to run on instead.

        Returns
        -------
        Book
            A series that fails is left out, and ``failed`` says why.
        """
        options = ForecastOptions(horizon, scaling, n_paths, seed, value, short)
        keywords: dict[str, Any] = {"levels": check_levels(levels), "exog": exog, "kind": kind}
        keywords |= attrs.asdict(options)
        check_keywords(**keywords)
        panel = panel_of(returns, by)
        failed: dict[Any, str] = {}
        with parallel.using(jobs, scheduler):
            made = dict(each_series(partial(self.forecast, **keywords), panel, failed))
        record = shared_record(panel, next(iter(made.values())).record)
        return Book(made, failed, panel.notices, record)

    def predict(
        self,
        returns: ArrayLike,
        levels: float | Iterable[float] = DEFAULT_LEVELS,
        *,
        exog: ArrayLike | None = None,
        kind: str | None = None,
        horizon: int = 1,
        scaling: str = "simulation",
        n_paths: int = DEFAULT_PATHS,
        seed: int = 0,
        value: float | None = None,
        short: bool = False,
    ) -> Prediction:
        """Forecast the period after the last return, as the next step of ``forecast`` would.

        If each fit starts from the one before, that rolls through the history. For a single fit,
        pass only the last ``window`` returns.

        Parameters
        ----------
        returns, levels, exog, kind, horizon, scaling, n_paths, seed, value, short
            As in ``forecast``.

        Returns
        -------
        Prediction
            VaR and ES by level.
        """
        options = ForecastOptions(horizon, scaling, n_paths, seed, value, short)
        task = self._task(returns, levels, exog, kind, options, self.window)
        prediction = None
        if all(map(_is_stateless, (self.model, self.estimator))):
            days = len(task.returns)
            # If that one fit fails, the last good fit is further back.
            with suppress(RiskcoreError):
                prediction = task.prediction(days - (days - self.window) % self.refit)
        prediction = prediction or task.prediction(self.window)
        assert prediction is not None
        return prediction

    def in_sample(
        self,
        returns: ArrayLike,
        levels: float | Iterable[float] = DEFAULT_LEVELS,
        *,
        exog: ArrayLike | None = None,
        kind: str | None = None,
    ) -> Forecasts:
        """Fit once to all the returns, and apply that fit to the same days.

        Parameters
        ----------
        returns, levels, exog, kind
            As in ``forecast``.

        Returns
        -------
        Forecasts
            Each day's figures use later days, so they are not forecasts, and the result says so.
        """
        window = max(len(as_series(returns, "returns")), _LEAST_WINDOW)
        whole = Pipeline(self.model, self.estimator, window)
        task = whole._task(returns, levels, exog, kind, ForecastOptions(), window)
        task = attrs.evolve(task, record={**task.record, "in_sample": True})
        return task.with_rolling(batched=False, in_sample=True).forecasts()

    def __repr__(self) -> str:
        return f"Pipeline({self.name!r}, window={self.window}, refit={self.refit})"

    def _identities(self) -> list[Identity]:
        second = [] if self.estimator is None else [identify(estimators, self.estimator)]
        return [identify(models, self.model), *second]

    def _task(
        self,
        returns: Any,
        levels: Any,
        exog: Any,
        kind: str | None,
        options: ForecastOptions,
        least: int,
    ) -> ForecastTask:
        checked = check_levels(levels)
        series = as_returns(returns, kind)
        if len(series) < least:
            raise InputError(
                f"Too few rows: {counted(len(series), 'return')}, and window={self.window} needs "
                f"at least {least:,}. Give a longer series or a shorter window."
            )
        check_returns(series)
        series = options.position(series)
        aligned = None if exog is None else exogenous.align(exog, series.index, self.window)
        methods = (self.name, self.model, self.estimator, self.window, self.refit)
        rolling = RollingFit(*methods, series.to_numpy(), checked, aligned, first=self.window)
        record = self._record(rolling, options)
        if series.attrs["kind"] == "log" and MADE_AS not in series.attrs and not is_decimal(series):
            record = {**record, "unit": "as given"}  # percent, or money in thousands or millions
        return ForecastTask(series, rolling, options, self._notices(series, rolling), record)

    def _notices(self, series: Series, rolling: RollingFit) -> tuple[str, ...]:
        hidden = (notice for identity in self._identities() for notice in identity.notices)
        exog = rolling.exog.notices if rolling.exog else ()
        if rolling.exog and self.estimator is None:
            exog = ("exog was not used: only an estimator reads it, and this pipeline has none.",)
        return (*notices_of(series), *hidden, *exog)

    def _record(self, rolling: RollingFit, options: ForecastOptions) -> Mapping[str, Any]:
        identities = self._identities()
        return {
            "pipeline": "+".join(identity.spec for identity in identities),
            "window": self.window,
            "refit": self.refit,
            "levels": rolling.levels,
            **options.record(),
            "returns_sha256": fingerprint(rolling.returns),
            **({"exog_sha256": fingerprint(rolling.exog.values)} if rolling.exog else {}),
            "versions": versions(identities),
        }


def _is_stateless(method: ReturnModel | QuantileEstimator | None) -> bool:
    # A subclass with a fit of its own is not bound by what its parent declared.
    return method is None or (not method.uses_previous and is_twin(method, "uses_previous", "fit"))


def _is_estimator(method: object) -> bool:
    if isinstance(method, str):
        return models._find(parse(method)[0].name).kind == estimators.kind
    return issubclass(method if isinstance(method, type) else type(method), QuantileEstimator)
