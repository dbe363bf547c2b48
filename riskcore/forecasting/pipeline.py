"""A model and an estimator, rolled through a series."""

from collections.abc import Hashable, Iterable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import attrs
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from riskcore import defaults, parallel
from riskcore.errors import InputError, RiskcoreError, SettingError, shown
from riskcore.forecasting.estimator import QuantileEstimator
from riskcore.forecasting.exogenous import align
from riskcore.forecasting.features import Features, is_lone, names_of
from riskcore.forecasting.forecaster import Forecaster
from riskcore.forecasting.forecasts import Forecasts
from riskcore.forecasting.many.book import Book
from riskcore.forecasting.many.panel import panel_of, with_features
from riskcore.forecasting.many.running import check_keywords, each_series, shared_record
from riskcore.forecasting.model import ReturnModel
from riskcore.forecasting.options import DEFAULT_PATHS, ForecastOptions
from riskcore.forecasting.plan import Plan, check_length
from riskcore.forecasting.prediction import Prediction
from riskcore.forecasting.returns import as_returns, check_returns, is_decimal
from riskcore.forecasting.rolling.fit import identity_of
from riskcore.forecasting.rolling.task import ForecastTask
from riskcore.forecasting.series import as_series, fingerprint, notices_of
from riskcore.forecasting.tags import MADE_AS
from riskcore.frames import takes_polars
from riskcore.levels import DEFAULT_LEVELS, check_levels
from riskcore.registry.identity import Identity, identify, versions
from riskcore.registry.kinds import estimators, forecasters, models
from riskcore.registry.method import is_twin
from riskcore.registry.parameters import check_count
from riskcore.registry.registry import Registry
from riskcore.registry.specs import NESTED, Call, parse

DEFAULT_WINDOW = 1000
_LEAST_WINDOW = 10

Exog = ArrayLike | pd.DataFrame | Mapping[Any, Any] | None


@attrs.frozen(init=False, repr=False)
class Pipeline:
    """A return model, then a quantile estimator on its residuals; or a forecaster.

    Both are fitted every ``refit`` days to the last ``window`` returns; mean and volatility move
    daily. If a fit fails, the last good one is kept, with a notice.

    Parameters
    ----------
    model : str, ReturnModel, QuantileEstimator or Forecaster, optional
        A spec or an instance. One spec may name both parts, ``"garch+pot"``, or only the
        estimator. By default the model is ``constant``. A spec may bring its own settings, as a
        member of ``combine`` may need to: ``"pipeline(model=garch+pot, window=500)"``.
    estimator : str or QuantileEstimator, optional
        By default the residuals have the model's own distribution.
    window : int, default 1000
        The number of returns in each fit.
    refit : int, default 1
        The days from one fit to the next.
    expanding : bool, default False
        Whether the window grows from ``window`` returns, so that each fit has all the past.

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

    model: Any
    """A ``ReturnModel``, or a ``Forecaster``."""
    estimator: QuantileEstimator | None
    window: int
    refit: int
    expanding: bool

    def __init__(
        self,
        model: str | ReturnModel | QuantileEstimator | Forecaster | None = None,
        estimator: str | QuantileEstimator | None = None,
        window: int = DEFAULT_WINDOW,
        refit: int = 1,
        *,
        expanding: bool = False,
    ) -> None:
        settings: dict[str, Any] = {"window": window, "refit": refit, "expanding": expanding}
        parts: list[Any] = [model]
        if isinstance(model, str):
            calls = parse(model)
            if len(calls) == 1 and calls[0].name == NESTED and "model" in calls[0].parameters:
                own = dict(calls[0].parameters)
                calls = parse(str(own.pop("model")))
                if not own.keys() <= settings.keys():
                    raise InputError(f"{NESTED}(...) takes only model, {', '.join(settings)}.")
                settings |= own
            parts = [str(call) for call in calls]
        if estimator is not None:
            parts.append(estimator)
        if len(parts) > 2:
            raise InputError("A pipeline has one model and one estimator: write model+estimator.")
        if len(parts) == 1:
            parts = [None, *parts] if _is_among(estimators, parts[0]) else [*parts, None]
        home = forecasters if _is_among(forecasters, parts[0]) else models
        first = home.create(defaults.MODEL if parts[0] is None else parts[0])
        if home is forecasters and parts[1] is not None:
            raise InputError(
                f"{identity_of(first).label} is a forecaster, which leaves no residuals for an "
                "estimator. Use it alone."
            )
        if not isinstance(settings["expanding"], bool | np.bool_):
            raise SettingError(
                f"expanding={shown(settings['expanding'])} is not valid: use True or False."
            )
        self.__attrs_init__(
            first,
            None if parts[1] is None else estimators.create(parts[1]),
            check_count("window", settings["window"], _LEAST_WINDOW),
            check_count("refit", settings["refit"], 1),
            bool(settings["expanding"]),
        )
        self._members()  # so that a faulty one is refused now

    @property
    def name(self) -> str:
        """The shortest spec that means this model and estimator."""
        identities = self._identities()
        if self.estimator is not None and self.model == models.create(defaults.MODEL):
            identities = identities[1:]
        return "+".join(identity.label for identity in identities)

    @property
    def needs(self) -> tuple[str, ...]:
        """The columns that ``exog`` must have, in lower case."""
        return self._columns("needs")

    @property
    def optional(self) -> tuple[str, ...]:
        """The further columns that are used if ``exog`` has them."""
        return tuple(name for name in self._columns("optional") if name not in self.needs)

    @takes_polars
    def forecast(
        self,
        returns: ArrayLike,
        levels: float | Iterable[float] = DEFAULT_LEVELS,
        *,
        exog: Exog = None,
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
        exog : DataFrame, Series or array-like, optional
            Features, such as the VIX or highs and lows, for the methods that read them. A row holds
            what was known at its day's close. They are aligned by date, and each forecast sees them
            up to the day before.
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

    @takes_polars
    def forecast_many(
        self,
        returns: pd.DataFrame | Mapping[Any, ArrayLike],
        levels: float | Iterable[float] = DEFAULT_LEVELS,
        *,
        by: Hashable | None = None,
        exog: Exog = None,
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
        exog : DataFrame, Series or mapping, optional
            Features that all series share. For each its own, give a mapping of name to DataFrame,
            a table with the names as one of two levels of columns, or a long table with ``by``.
        levels, kind, horizon, scaling, n_paths, seed, value, short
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
        keywords: dict[str, Any] = {"levels": check_levels(levels), "kind": kind}
        keywords |= attrs.asdict(options)
        check_keywords(exog=exog, **keywords)
        panel = with_features(panel_of(returns, by), exog, by, (*self.needs, *self.optional))
        failed: dict[Any, str] = {}
        with parallel.using(jobs, scheduler):
            made = dict(each_series(partial(self.forecast, **keywords), panel, failed))
        record = shared_record(panel, next(iter(made.values())).record)
        return Book(made, failed, panel.notices, record)

    @takes_polars
    def predict(
        self,
        returns: ArrayLike,
        levels: float | Iterable[float] = DEFAULT_LEVELS,
        *,
        exog: Exog = None,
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
        rolling = task.rolling
        if not rolling.members and all(map(_is_stateless, (rolling.model, rolling.estimator))):
            days = len(task.returns)
            # If that one fit fails, the last good fit is further back.
            with suppress(RiskcoreError):
                prediction = task.prediction(days - (days - rolling.window) % rolling.refit)
        prediction = prediction or task.prediction(rolling.window)
        assert prediction is not None
        return prediction

    @takes_polars
    def in_sample(
        self,
        returns: ArrayLike,
        levels: float | Iterable[float] = DEFAULT_LEVELS,
        *,
        exog: Exog = None,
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
        task = whole._task(returns, levels, exog, kind, ForecastOptions(), window, in_sample=True)
        task = attrs.evolve(task, record={**task.record, "in_sample": True})
        return task.with_rolling(batched=False, in_sample=True).forecasts()

    def __repr__(self) -> str:
        grows = ", expanding=True" if self.expanding else ""
        return f"Pipeline({self.name!r}, window={self.window}, refit={self.refit}{grows})"

    def _identities(self) -> list[Identity]:
        second = [] if self.estimator is None else [identify(estimators, self.estimator)]
        return [identity_of(self.model), *second]

    @property
    def _settings(self) -> dict[str, Any]:
        grows = {"expanding": True} if self.expanding else {}
        return {"window": self.window, "refit": self.refit, **grows}

    def _as_parameter(self) -> tuple[Call, Call, list[Identity]]:
        """Give the label and the spec by which a method that holds this pipeline is named."""
        identities, own = self._identities(), {**self._settings, "expanding": self.expanding}
        models = (self.name, "+".join(identity.spec for identity in identities))
        label, spec = (Call(NESTED, {"model": Call(model, {}), **own}) for model in models)
        return label, spec, identities

    def _like(self, other: Any) -> "Pipeline":
        """Make a pipeline with these settings, unless it has its own."""
        return other if isinstance(other, Pipeline) else Pipeline(other, **self._settings)

    def _members(self) -> list["Pipeline"]:
        members = self.model.members if isinstance(self.model, Forecaster) else ()
        return [
            self._like(m) for m in (members if isinstance(members, tuple | list) else [members])
        ]

    def _columns(self, attribute: str) -> tuple[str, ...]:
        own = (*names_of(self.model, attribute), *names_of(self.estimator, attribute))
        theirs = (name for member in self._members() for name in member._columns(attribute))
        return tuple(dict.fromkeys(name.lower() for name in (*own, *theirs)))

    def _reads(self, exog: object) -> bool:
        """Tell whether any method could read this ``exog``."""
        lone = is_lone(exog) and self.estimator is not None
        return bool(
            lone or self.needs or self.optional or any(m._reads(exog) for m in self._members())
        )

    def _task(
        self,
        returns: Any,
        levels: Any,
        exog: Any,
        kind: str | None,
        options: ForecastOptions,
        least: int,
        in_sample: bool = False,
    ) -> ForecastTask:
        checked = check_levels(levels)
        series = as_returns(returns, kind)
        check_length(len(series), self.window, beyond := max(least - self.window, 0))
        check_returns(series)
        features = Features(exog, series.index, series.to_numpy())
        series = options.position(series)
        plan = Plan(series.to_numpy(), checked, features, in_sample, beyond)
        rolling = plan.rolling(self)
        notices = [*notices_of(series), *(n for who in plan.identities for n in who.notices)]
        notices += features.notices
        if exog is not None and not self._reads(exog):
            if is_lone(exog):
                align(exog, series.index, self.window)
            notices.append("exog was not used: no method of this pipeline reads it.")
        record = {
            "pipeline": "+".join(identity.spec for identity in self._identities()),
            **({"chosen": plan.chosen} if plan.chosen else {}),
            **self._settings,
            "levels": checked,
            **options.record(),
            "returns_sha256": fingerprint(rolling.returns),
            **({"exog_sha256": digest} if (digest := rolling.exog_hash) else {}),
            "versions": versions(plan.identities),
        }
        if series.attrs["kind"] == "log" and MADE_AS not in series.attrs and not is_decimal(series):
            record["unit"] = "as given"  # percent, or money in thousands or millions
        return ForecastTask(series, rolling, options, tuple(dict.fromkeys(notices)), record)


def _is_stateless(method: ReturnModel | QuantileEstimator | Forecaster | None) -> bool:
    # A subclass with a fit of its own is not bound by what its parent declared.
    return method is None or (not method.uses_previous and is_twin(method, "uses_previous", "fit"))


def _is_among(registry: Registry[Any], method: object) -> bool:
    if isinstance(method, str):
        return models._find(parse(method)[0].name).kind == registry.kind
    return issubclass(method if isinstance(method, type) else type(method), registry._interface)
