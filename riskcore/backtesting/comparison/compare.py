"""``compare``: several models rolled, backtested and ranked on the same days."""

from collections.abc import Hashable, Iterable, Mapping
from contextlib import suppress
from functools import partial, reduce
from typing import Any, overload

import attrs
import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from riskcore import defaults, parallel, progress
from riskcore.backtesting import batteries
from riskcore.backtesting.backtest import Backtest
from riskcore.backtesting.batteries import Tests
from riskcore.backtesting.comparison import ranking
from riskcore.backtesting.comparison.many import BookComparison, compare_each
from riskcore.backtesting.comparison.result import Comparison
from riskcore.backtesting.comparison.scoring import Scoring
from riskcore.backtesting.comparison.whole import WholeModel, is_whole, roll_whole
from riskcore.backtesting.engine import BacktestReport, run_tests
from riskcore.backtesting.loss import Loss
from riskcore.backtesting.settings import Settings
from riskcore.errors import InputError, PluginError, RiskcoreError
from riskcore.forecasting.estimator import QuantileEstimator
from riskcore.forecasting.features import is_lone
from riskcore.forecasting.forecaster import Forecaster
from riskcore.forecasting.forecasts import Forecasts
from riskcore.forecasting.many.panel import Panel, holds_many, panel_of, with_features
from riskcore.forecasting.model import ReturnModel
from riskcore.forecasting.options import DEFAULT_PATHS, ForecastOptions
from riskcore.forecasting.pipeline import DEFAULT_WINDOW, Exog, Pipeline
from riskcore.forecasting.returns import FORECAST_KINDS, as_returns
from riskcore.forecasting.rolling import sharing
from riskcore.forecasting.rolling.fit import RollingFit
from riskcore.forecasting.rolling.last_good_fit import NeverFitted
from riskcore.forecasting.series import Index, Series, as_series, fingerprint
from riskcore.frames import takes_polars
from riskcore.levels import DEFAULT_LEVELS, ByLevel, check_levels, percent
from riskcore.notices import merged
from riskcore.registry.blame import surviving
from riskcore.registry.parameters import check_choice
from riskcore.text import counted, place

# Below this the large-sample laws of the Diebold-Mariano test and the confidence set mean little.
_LEAST_DAYS = 20
_FEW_HITS = 10


Model = str | ReturnModel | QuantileEstimator | Forecaster | Pipeline | Forecasts | WholeModel
ManySeries = pd.DataFrame | Mapping[Any, ArrayLike] | Panel


@overload
def compare(
    returns: ManySeries,
    models: Model | Iterable[Model] | Mapping[str, Model] | None = None,
    levels: float | Iterable[float] = DEFAULT_LEVELS,
    *,
    by: Hashable | None = None,
    window: int = DEFAULT_WINDOW,
    refit: int = 1,
    expanding: bool = False,
    exog: Exog = None,
    kind: str | None = None,
    horizon: int = 1,
    scaling: str = "simulation",
    n_paths: int = DEFAULT_PATHS,
    value: float | None = None,
    short: bool = False,
    loss: str | Loss | None = None,
    linex_a: float | None = None,
    tests: Tests = None,
    significance: float = 0.05,
    n_sims: int = 999,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: object = None,
) -> Comparison | BookComparison: ...
@overload
def compare(
    returns: ArrayLike,
    models: Model | Iterable[Model] | Mapping[str, Model] | None = None,
    levels: float | Iterable[float] = DEFAULT_LEVELS,
    *,
    by: Hashable | None = None,
    window: int = DEFAULT_WINDOW,
    refit: int = 1,
    expanding: bool = False,
    exog: Exog = None,
    kind: str | None = None,
    horizon: int = 1,
    scaling: str = "simulation",
    n_paths: int = DEFAULT_PATHS,
    value: float | None = None,
    short: bool = False,
    loss: str | Loss | None = None,
    linex_a: float | None = None,
    tests: Tests = None,
    significance: float = 0.05,
    n_sims: int = 999,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: object = None,
) -> Comparison: ...
@takes_polars
def compare(
    returns: ManySeries | ArrayLike,
    models: Model | Iterable[Model] | Mapping[str, Model] | None = None,
    levels: float | Iterable[float] = DEFAULT_LEVELS,
    *,
    by: Hashable | None = None,
    window: int = DEFAULT_WINDOW,
    refit: int = 1,
    expanding: bool = False,
    exog: Exog = None,
    kind: str | None = None,
    horizon: int = 1,
    scaling: str = "simulation",
    n_paths: int = DEFAULT_PATHS,
    value: float | None = None,
    short: bool = False,
    loss: str | Loss | None = None,
    linex_a: float | None = None,
    tests: Tests = None,
    significance: float = 0.05,
    n_sims: int = 999,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: object = None,
) -> Comparison | BookComparison:
    """Roll models through the returns, backtest each, and rank them on the days they share.

    Parameters
    ----------
    returns : Series, array, DataFrame or mapping
        One series, or many as `Pipeline.forecast_many` takes them. Each is compared as if alone.
    models : list or mapping, optional
        Specs, methods, pipelines (which keep their own window and refit) or ready Forecasts; in a
        mapping, by name. The default is ``auto``, ``gjr_garch(dist=skew_t)`` and the eleven models
        of Małecka (2016). Portfolios take all the columns as their assets, and must hold the same.
        So does anything else with a ``name`` and a ``forecast(returns, levels)`` giving Forecasts.
    levels : float or list of float
        Confidence levels, such as 0.99.
    by : column name, optional
        The column that names the series in a long table.
    window, refit : int
        The returns that each fit uses, and the days between fits.
    expanding : bool
        Whether the window grows, so that each fit has all the past.
    exog : DataFrame, Series or mapping, optional
        Features for the methods that read them, as in `Pipeline.forecast` and `forecast_many`.
    kind : {"log", "simple", "difference", "pnl"}, optional
        What the returns are, if they do not come from `to_returns`.
    horizon : int
        The days that one forecast covers. The periods do not overlap.
    scaling : {"simulation", "sqrt"}
        How a horizon of several days is reached.
    n_paths : int
        The simulated paths for each such forecast.
    value : float, optional
        The position's size, for results in money.
    short : bool
        Whether the position is short.
    loss : str or Loss, optional
        The loss to rank by, from ``rc.losses``. The default is ``fz0``, or ``quantile`` if a model
        lacks ES.
    linex_a : float, optional
        The asymmetry of the ``linex`` loss.
    tests : list or "all", optional
        The backtests in each model's table. They do not change its verdict.
    significance : float
        The chance of rejecting a correct model, and one minus the confidence set's level.
    n_sims : int
        The draws for each simulated p-value.
    seed : int
        The seed of all random draws.
    jobs : int, optional
        The most cores to use; by default all. The result is the same everywhere.
    scheduler : Dask client or address, optional
        A cluster to send the models, or the series, to.

    Returns
    -------
    Comparison or BookComparison
        The latter for many series. Its ``summary`` counts how each model fares.

    Examples
    --------
    >>> import numpy as np, riskcore as rc
    >>> calm, wild = np.random.default_rng(0).normal(0, [[0.01], [0.03]], (2, 300))
    >>> result = rc.compare(np.r_[calm, wild], ["constant", "ewma"], window=250)
    >>> result.to_frame()[["rank", "model"]].values.tolist()
    [[1, 'ewma'], [2, 'constant']]
    """
    checked, settings = check_levels(levels), Settings(significance, n_sims, seed)
    terms = ForecastOptions(horizon, scaling, n_paths, seed, value, short)
    scoring = Scoring.of(loss, linex_a)
    chosen = batteries.choose(tests, defaults.BRIEF_TESTS)
    entrants, broken = _entrants(
        defaults.STANDARD_MODELS if models is None else models, window, refit, expanding
    )
    if kind is not None:
        check_choice("kind", kind, FORECAST_KINDS)
    if any(map(is_whole, entrants.values())):
        usual = attrs.asdict(ForecastOptions())
        changed = {k: v for k, v in attrs.asdict(terms).items() if v != usual[k]}
        changed |= {
            k: v for k, v in {"exog": exog, "kind": kind, "by": by}.items() if v is not None
        }
        with parallel.using(jobs, scheduler):
            made, failures = roll_whole(entrants, returns, checked, changed)
        entrants, longest = made, max(made.values(), key=len)
        returns, kind, exog, terms = longest.returns, longest.kind, None, ForecastOptions()
        broken += failures
    if is_lone(exog):
        as_series(exog, "exog", finite=False)
    run = partial(
        _compare,
        entrants,
        broken,
        _ModelRunner(checked, kind, terms, *chosen, settings),
        scoring,
    )
    with parallel.using(jobs, scheduler):
        if by is None and not holds_many(returns):
            return run(as_series(returns, "returns"), exog)
        if ready := [name for name, model in entrants.items() if isinstance(model, Forecasts)]:
            raise InputError(
                f"{ready[0]} is the forecasts of one series, and there are many. Give specs or "
                "pipelines, or compare one series at a time."
            )
        pipelines = [model for model in entrants.values() if isinstance(model, Pipeline)]
        read = [name for model in pipelines for name in (*model.needs, *model.optional)]
        return compare_each(run, with_features(panel_of(returns, by), exog, by, read))


@attrs.frozen(eq=False)
class _ModelRunner:
    """How every model is rolled and tested."""

    levels: tuple[float, ...]
    kind: str | None
    terms: ForecastOptions
    tests: list[Backtest]
    broken_tests: Mapping[str, str]
    settings: Settings

    def roll_together(
        self, series: Series, likely: Index, group: Mapping[str, tuple[Any, Exog]]
    ) -> dict[str, tuple[Forecasts, BacktestReport | None] | RiskcoreError]:
        """Roll models that have members in common, each of those once."""
        runs = [self.plan(series, *given) for given in group.values()] if len(group) > 1 else []
        with sharing.shared(run for run in runs if run):
            return {name: self.roll(series, likely, *given) for name, given in group.items()}

    def plan(self, series: Series, model: Pipeline | Forecasts, exog: Exog) -> RollingFit | None:
        """Give the run that a model will make. Its faults are left for ``roll`` to meet."""
        if isinstance(model, Pipeline):
            with suppress(RiskcoreError):
                return model._task(series, self.levels, exog, None, self.terms, 0).rolling
        return None

    def roll(
        self, series: Series, likely: Index, model: Pipeline | Forecasts, exog: Exog
    ) -> tuple[Forecasts, BacktestReport | None] | RiskcoreError:
        """Forecast, and test on the days that the models are likely to share."""
        if isinstance(model, Forecasts):
            return model, None
        try:
            history = model.forecast(series, self.levels, exog=exog, **attrs.asdict(self.terms))
        except (PluginError, NeverFitted) as error:
            return error
        rows = np.flatnonzero(history.returns.index.isin(likely))
        return history, self.test(history._take(rows)) if len(rows) >= _LEAST_DAYS else None

    def test(self, forecasts: Forecasts) -> BacktestReport:
        report = run_tests(forecasts, self.tests, self.broken_tests, self.settings)
        # As a field the verdicts come back from a worker. A cached property would not.
        return attrs.evolve(report, verdicts=tuple(report.verdict.values()))


def _compare(
    entrants: Mapping[str, Pipeline | Forecasts],
    broken: list[str],
    runner: _ModelRunner,
    scoring: Scoring,
    series: Series,
    exog: Exog = None,
) -> Comparison:
    series = as_returns(series, runner.kind)
    checked, settings = runner.levels, runner.settings
    significance = settings.significance
    histories, tested, failures = _roll(entrants, series, exog, runner)
    histories, cut = _on_shared_days(histories, _outcomes(series, runner.terms))
    again = [
        name
        for name, history in histories.items()
        if name not in tested
        or not tested[name].forecasts.returns.index.equals(history.returns.index)
    ]
    if again:
        with progress.task("Testing models", len(again)) as advance:
            results = parallel.spread(runner.test, [histories[name] for name in again], len(again))
            for result, name in zip(results, again, strict=True):
                tested[name] = result
                advance(1)
    reports = {name: tested[name] for name in histories}
    ranked = {level: ranking.rank(reports, level, scoring, settings) for level in checked}
    tables = {level: table for level, (table, _) in ranked.items()}
    notices = merged({name: own.notices for name, own in reports.items()}, everyone="")
    notices += [*broken, *failures, *cut]
    notices += [notice for _, some in ranked.values() for notice in some]
    notices += [
        f"At {percent(level)} only {table.expected_hits.iloc[0]:.1f} hits are expected. The "
        "Diebold-Mariano and confidence set p-values are for large samples: take them as rough."
        for level, table in tables.items()
        if len(table) > 1 and table.expected_hits.iloc[0] < _FEW_HITS
    ]
    titles = {name: loss.title for name, loss in scoring.losses.items()}
    conclusions = {
        level: tuple(ranking.conclude(table, significance, titles[table.ranked_by.iloc[0]]))
        for level, table in tables.items()
    }
    record = _record(reports, series, checked, settings)
    record |= {**scoring.record, "versions": record["versions"] | scoring.record["versions"]}
    table = pd.concat(tables.values(), ignore_index=True)
    return Comparison(reports, ByLevel(conclusions), tuple(notices), record, table, titles)


def _entrants(
    models: Any, window: int, refit: int, expanding: bool
) -> tuple[dict[str, Pipeline | Forecasts], list[str]]:
    if isinstance(models, Mapping):
        given = list(models.items())
    else:
        several = isinstance(models, Iterable) and not isinstance(models, str)
        given = [(None, model) for model in (models if several else [models])]
    if not given:
        raise InputError('No model was given. Name at least one: ["garch"].')

    def build(pair: tuple[Any, Any]) -> tuple[Any, Pipeline | Forecasts]:
        key, model = pair
        ready = isinstance(model, Pipeline | Forecasts) or is_whole(model)
        return key, model if ready else Pipeline(model, None, window, refit, expanding=expanding)

    built, broken = surviving(build, given)
    entrants: dict[str, Pipeline | Forecasts] = {}
    for key, model in built:
        name = str(key if key is not None else model.name or "own forecasts")
        namesakes = sum(other.name == model.name for _, other in built)
        if key is None and namesakes > 1 and hasattr(model, "window") and hasattr(model, "refit"):
            grows = ", expanding" if getattr(model, "expanding", False) else ""
            name += f" [window={model.window}, refit={model.refit}{grows}]"
        if name in entrants:
            raise InputError(
                f"{name} is given twice. Drop one, or name them in a mapping: {{name: model}}."
            )
        entrants[name] = model
    return entrants, broken


def _roll(
    entrants: Mapping[str, Pipeline | Forecasts], series: Series, exog: Exog, runner: _ModelRunner
) -> tuple[dict[str, Forecasts], dict[str, BacktestReport], list[str]]:
    """Forecast with each model. One whose code fails is left out, unless all do."""
    models = [
        _at_levels(name, model, runner.levels) if isinstance(model, Forecasts) else model
        for name, model in entrants.items()
    ]
    likely = series.index[max((m.window for m in models if isinstance(m, Pipeline)), default=0) :]
    for model in models:
        if isinstance(model, Forecasts):
            likely = likely[likely.isin(model.returns.index)]
    histories: dict[str, Forecasts] = {}
    tested: dict[str, BacktestReport] = {}
    failures: dict[str, RiskcoreError] = {}
    reads = [isinstance(model, Pipeline) and model._reads(exog) for model in models]
    # That a model ignores the features is worth a notice only if they all do.
    given = [
        (m, exog if own or not any(reads) else None) for m, own in zip(models, reads, strict=True)
    ]
    groups = _groups(dict(zip(entrants, given, strict=True)), series, runner)
    results: dict[str, Any] = {}
    with progress.task("Rolling models", len(models)) as advance:
        roll = partial(runner.roll_together, series, likely)
        for some in parallel.spread(roll, groups, len(groups)):
            results |= some
            advance(len(some))
    for name in entrants:
        if isinstance(result := results[name], RiskcoreError):
            failures[name] = result
        else:
            histories[name] = result[0]
            if result[1] is not None:
                tested[name] = result[1]
    if not histories:
        raise next(iter(failures.values()))
    return histories, tested, [f"{name} was left out: {error}" for name, error in failures.items()]


def _groups(
    given: Mapping[str, tuple[Any, Exog]], series: Series, runner: _ModelRunner
) -> list[dict[str, tuple[Any, Exog]]]:
    """Put models that share a member into one task, so that one worker rolls it for them all."""
    composed = any(isinstance(getattr(m, "model", None), Forecaster) for m, _ in given.values())
    groups: list[tuple[list[str], list[RollingFit]]] = []
    for name, own in given.items():
        run = runner.plan(series, *own) if composed else None
        names, runs = [name], sharing.family(run) if run else []
        for group in [g for g in groups if any(sharing.same(a, b) for a in runs for b in g[1])]:
            groups.remove(group)
            names, runs = group[0] + names, group[1] + runs
        groups.append((names, runs))
    return [{name: given[name] for name in names} for names, _ in groups]


def _outcomes(series: Series, terms: ForecastOptions) -> Series:
    """What each model must have been judged against: the return of the period to each day."""
    daily = terms.position(series)
    periods = sliding_window_view(daily.to_numpy(), min(terms.horizon, len(daily)))
    totals = terms.total(periods.T, daily.attrs["kind"]) if terms.horizon > 1 else daily.to_numpy()
    return pd.Series((terms.value or 1.0) * totals, daily.index[len(daily) - len(totals) :])


def _at_levels(name: str, forecasts: Forecasts, levels: tuple[float, ...]) -> Forecasts:
    if lacking := [percent(level) for level in levels if level not in forecasts.var]:
        raise InputError(f"{name} has no VaR at {lacking[0]}. Compare at levels that it has.")
    return forecasts._replace(
        var=ByLevel({level: forecasts.var[level] for level in levels}),
        es=ByLevel({level: forecasts.es[level] for level in levels if level in forecasts.es}),
    )


def _on_shared_days(
    histories: Mapping[str, Forecasts], series: Series
) -> tuple[dict[str, Forecasts], list[str]]:
    indexes = [forecasts.returns.index for forecasts in histories.values()]
    if not all(index.is_unique for index in [series.index, *indexes]):
        raise InputError("The index of the returns has repeats. Give each row its own label.")
    shared = reduce(lambda days, index: days[days.isin(index)], indexes)
    # A day without P&L has no return to compare, but the rules must still count it.
    blank = next(iter(histories.values())).returns.reindex(shared).isna().to_numpy()
    shared = shared[shared.isin(series.index) | blank]
    if len(shared) < _LEAST_DAYS:
        raise InputError(
            f"Too few rows: the models share {counted(len(shared), 'forecast')}, and a "
            f"comparison needs {_LEAST_DAYS}. Give a longer series or a shorter window."
        )
    expected = series.reindex(shared).to_numpy()
    trimmed = {}
    for name, forecasts in histories.items():
        trimmed[name] = forecasts._take(forecasts.returns.index.get_indexer(shared))
        own = trimmed[name].returns.to_numpy()
        agree = np.isclose(own, expected, 1e-6, 1e-6 * np.nanmean(np.abs(expected))) | np.isnan(own)
        if not agree.all():
            raise InputError(
                f"{name} is misaligned: its return at {place(shared, int(agree.argmin()))} is not "
                "the one compared. Use the same returns, units, horizon and index for every model."
            )
    longest = max(map(len, indexes))
    notice = (
        f"The models are scored on the {len(shared):,} days that they share; "
        f"the longest history has {longest:,}."
    )
    return trimmed, [notice] if longest > len(shared) else []


def _record(
    reports: Mapping[str, BacktestReport],
    series: Series,
    levels: tuple[float, ...],
    settings: Settings,
) -> dict[str, Any]:
    models = {}
    versions: dict[str, str] = {}
    for name, report in reports.items():
        own = dict(report.forecasts.record)
        versions |= own.pop("versions", {}) | report.record["versions"]
        models[name] = {k: v for k, v in own.items() if k not in ("levels", "returns_sha256")}
    return {
        "models": models,
        "levels": levels,
        "returns_sha256": fingerprint(series.to_numpy()),
        "tests": next(iter(reports.values())).record["tests"],
        "significance": settings.significance,
        "n_sims": settings.n_sims,
        "seed": settings.seed,
        "versions": versions,
    }
