"""``compare``: several models rolled, backtested and ranked on the same days."""

from collections.abc import Iterable, Mapping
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
from riskcore.backtesting.comparison import ranking
from riskcore.backtesting.comparison.many import BookComparison, compare_each
from riskcore.backtesting.engine import BacktestReport, run_tests
from riskcore.backtesting.settings import Settings
from riskcore.errors import InputError, PluginError, RiskcoreError
from riskcore.forecasting.forecasts import Forecasts
from riskcore.forecasting.many.panel import Panel, holds_many, panel_of
from riskcore.forecasting.options import DEFAULT_PATHS, ForecastOptions
from riskcore.forecasting.pipeline import DEFAULT_WINDOW, Pipeline
from riskcore.forecasting.returns import FORECAST_KINDS, as_returns
from riskcore.forecasting.rolling.last_good_fit import NeverFitted
from riskcore.forecasting.series import Index, Series, as_series, fingerprint
from riskcore.levels import DEFAULT_LEVELS, ByLevel, check_levels, percent
from riskcore.registry.blame import surviving
from riskcore.registry.parameters import check_choice
from riskcore.results import Result
from riskcore.text import counted, place

# Below this the large-sample laws of the Diebold-Mariano test and the confidence set mean little.
_LEAST_DAYS = 20
_FEW_HITS = 10


@attrs.frozen(eq=False, repr=False)
class Comparison(Result):
    """A ranking per level, and each model's backtests and forecasts."""

    _view_name = "riskcore.backtesting.comparison.view:view_of"

    reports: Mapping[str, BacktestReport]
    conclusion: ByLevel[tuple[str, ...]]
    """By level, in words: which models pass, which ranks best, and which are as good."""
    notices: tuple[str, ...]
    record: Mapping[str, Any]
    _table: pd.DataFrame

    @property
    def forecasts(self) -> Mapping[str, Forecasts]:
        """Each model's forecasts on the days that all share."""
        return {name: report.forecasts for name, report in self.reports.items()}

    def to_frame(self) -> pd.DataFrame:
        """Return a row per level and model, best first."""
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
        columns = ["level", "rank", "model", "hits", "status", "fz0_loss", "dm_p_value", "in_mcs"]
        lines = [f"{percent(a)}: {' '.join(text)}" for a, text in self.conclusion.items()]
        return "\n".join([*lines, self._table[columns].to_string(index=False)])


@overload
def compare(
    returns: pd.DataFrame | Mapping[Any, Any], models: Any = ..., levels: Any = ..., **settings: Any
) -> Comparison | BookComparison: ...
@overload
def compare(
    returns: ArrayLike, models: Any = ..., levels: Any = ..., **settings: Any
) -> Comparison: ...
@overload
def compare(
    returns: Panel, models: Any = ..., levels: Any = ..., **settings: Any
) -> BookComparison: ...
def compare(  # type: ignore[misc]
    returns: Any,
    models: Any = None,
    levels: float | Iterable[float] = DEFAULT_LEVELS,
    *,
    by: Any = None,
    window: int = DEFAULT_WINDOW,
    refit: int = 1,
    exog: Any = None,
    kind: str | None = None,
    horizon: int = 1,
    scaling: str = "simulation",
    n_paths: int = DEFAULT_PATHS,
    value: float | None = None,
    short: bool = False,
    loss: str | None = None,
    linex_a: float | None = None,
    tests: Any = None,
    significance: float = 0.05,
    n_sims: int = 999,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: Any = None,
) -> Comparison | BookComparison:
    """Roll models through the returns, backtest each, and rank them on the days they share.

    ``models`` is a list, or a mapping from names, of specs, methods, pipelines (which keep their
    own window and refit) or ready Forecasts. By default it is the eleven standard models. ``loss``
    is ``fz0``, ``quantile`` or ``linex``; by default it is FZ0 where every model has an ES. The
    arguments from ``exog`` to ``short`` are those of ``Pipeline.forecast``.

    Given many series, as ``Pipeline.forecast_many`` takes them, each is compared as if alone, and
    the result's ``summary`` counts how each model fares. The models, or else the series, are
    spread over ``jobs`` cores, by default all, or over the Dask cluster of ``scheduler``.
    """
    checked, settings = check_levels(levels), Settings(significance, n_sims, seed)
    terms = ForecastOptions(horizon, scaling, n_paths, seed, value, short)
    scoring = ranking.Scoring(loss, linex_a)
    chosen = batteries.choose(tests, defaults.BRIEF_TESTS)
    entrants, broken = _entrants(
        defaults.STANDARD_MODELS if models is None else models, window, refit
    )
    if kind is not None:
        check_choice("kind", kind, FORECAST_KINDS)
    if exog is not None:
        as_series(exog, "exog", finite=False)
    run = partial(
        _compare,
        entrants,
        broken,
        _ModelRunner(checked, exog, kind, terms, *chosen, settings),
        scoring,
    )
    with parallel.using(jobs, scheduler):
        if by is None and not holds_many(returns):
            return run(as_series(returns, "returns"))
        if ready := [name for name, model in entrants.items() if isinstance(model, Forecasts)]:
            raise InputError(
                f"{ready[0]} is the forecasts of one series, and there are many. Give specs or "
                "pipelines, or compare one series at a time."
            )
        return compare_each(run, panel_of(returns, by))


@attrs.frozen(eq=False)
class _ModelRunner:
    """How every model is rolled and tested."""

    levels: tuple[float, ...]
    exog: Any
    kind: str | None
    terms: ForecastOptions
    tests: list[Backtest]
    broken_tests: Mapping[str, str]
    settings: Settings

    def roll(
        self, series: Series, likely: Index, model: Pipeline | Forecasts
    ) -> tuple[Forecasts, BacktestReport | None] | RiskcoreError:
        """Forecast, and test on the days that the models are likely to share."""
        if isinstance(model, Forecasts):
            return model, None
        try:
            terms = attrs.asdict(self.terms)
            history = model.forecast(series, self.levels, exog=self.exog, **terms)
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
    trial: _ModelRunner,
    scoring: ranking.Scoring,
    series: Series,
) -> Comparison:
    series = as_returns(series, trial.kind)
    checked, settings = trial.levels, trial.settings
    significance = settings.significance
    histories, tested, failures = _roll(entrants, series, trial)
    histories, cut = _on_shared_days(histories, _outcomes(series, trial.terms))
    again = [
        name
        for name, history in histories.items()
        if name not in tested
        or not tested[name].forecasts.returns.index.equals(history.returns.index)
    ]
    if again:
        with progress.task("Testing models", len(again)) as advance:
            results = parallel.spread(trial.test, [histories[name] for name in again], len(again))
            for result, name in zip(results, again, strict=True):
                tested[name] = result
                advance(1)
    reports = {name: tested[name] for name in histories}
    ranked = {level: ranking.rank(reports, level, scoring, settings) for level in checked}
    tables = {level: table for level, (table, _) in ranked.items()}
    notices = [*_merged_notices(reports), *broken, *failures, *cut]
    notices += [notice for _, some in ranked.values() for notice in some]
    notices += [
        f"At {percent(level)} only {table.expected_hits.iloc[0]:.1f} hits are expected. The "
        "Diebold-Mariano and confidence set p-values are for large samples: take them as rough."
        for level, table in tables.items()
        if len(table) > 1 and table.expected_hits.iloc[0] < _FEW_HITS
    ]
    return Comparison(
        reports,
        ByLevel({a: tuple(ranking.conclude(table, significance)) for a, table in tables.items()}),
        tuple(notices),
        _record(reports, series, checked, settings) | attrs.asdict(scoring),
        pd.concat(tables.values(), ignore_index=True),
    )


def _entrants(
    models: Any, window: int, refit: int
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
        ready = isinstance(model, Pipeline | Forecasts)
        return key, model if ready else Pipeline(model, None, window, refit)

    built, broken = surviving(build, given)
    entrants: dict[str, Pipeline | Forecasts] = {}
    for key, model in built:
        name = str(key if key is not None else model.name or "own forecasts")
        namesakes = sum(other.name == model.name for _, other in built)
        if key is None and namesakes > 1 and isinstance(model, Pipeline):
            name += f" [window={model.window}, refit={model.refit}]"
        if name in entrants:
            raise InputError(
                f"{name} is given twice. Drop one, or name them in a mapping: {{name: model}}."
            )
        entrants[name] = model
    return entrants, broken


def _roll(
    entrants: Mapping[str, Pipeline | Forecasts], series: Series, trial: _ModelRunner
) -> tuple[dict[str, Forecasts], dict[str, BacktestReport], list[str]]:
    """Forecast with each model. One whose code fails is left out, unless all do."""
    models = [
        _at_levels(name, model, trial.levels) if isinstance(model, Forecasts) else model
        for name, model in entrants.items()
    ]
    likely = series.index[max((m.window for m in models if isinstance(m, Pipeline)), default=0) :]
    for model in models:
        if isinstance(model, Forecasts):
            likely = likely[likely.isin(model.returns.index)]
    histories: dict[str, Forecasts] = {}
    tested: dict[str, BacktestReport] = {}
    failures: dict[str, RiskcoreError] = {}
    with progress.task("Rolling models", len(models)) as advance:
        results = parallel.spread(partial(trial.roll, series, likely), models, len(models))
        for result, name in zip(results, entrants, strict=True):
            if isinstance(result, RiskcoreError):
                failures[name] = result
            else:
                histories[name] = result[0]
                if result[1] is not None:
                    tested[name] = result[1]
            advance(1)
    if not histories:
        raise next(iter(failures.values()))
    return histories, tested, [f"{name} was left out: {error}" for name, error in failures.items()]


def _outcomes(series: Series, terms: ForecastOptions) -> Series:
    """What each model must have been judged against: the return of the period to each day."""
    daily = terms.position(series)
    periods = sliding_window_view(daily.to_numpy(), min(terms.horizon, len(daily)))
    totals = terms.total(periods.T, daily.attrs["kind"]) if terms.horizon > 1 else daily.to_numpy()
    return pd.Series((terms.value or 1.0) * totals, daily.index[len(daily) - len(totals) :])


def _at_levels(name: str, forecasts: Forecasts, levels: tuple[float, ...]) -> Forecasts:
    if lacking := [percent(level) for level in levels if level not in forecasts.var]:
        raise InputError(f"{name} has no VaR at {lacking[0]}. Compare at levels that it has.")
    forecasts = forecasts._replace(
        var=ByLevel({level: forecasts.var[level] for level in levels}),
        es=ByLevel({level: forecasts.es[level] for level in levels if level in forecasts.es}),
    )
    # A day without P&L or VaR has no loss to score, so it is not among those that all share.
    gaps = np.isnan([forecasts.returns, *forecasts.var.values()]).any(axis=0)
    return forecasts._take(np.flatnonzero(~gaps)) if gaps.any() else forecasts


def _on_shared_days(
    histories: Mapping[str, Forecasts], series: Series
) -> tuple[dict[str, Forecasts], list[str]]:
    indexes = [forecasts.returns.index for forecasts in histories.values()]
    if not all(index.is_unique for index in [series.index, *indexes]):
        raise InputError("The index of the returns has repeats. Give each row its own label.")
    shared = reduce(lambda days, index: days[days.isin(index)], indexes, series.index)
    if len(shared) < _LEAST_DAYS:
        raise InputError(
            f"Too few rows: the models share {counted(len(shared), 'forecast')}, and a "
            f"comparison needs {_LEAST_DAYS}. Give a longer series or a shorter window."
        )
    expected = series.to_numpy()[series.index.get_indexer(shared)]
    trimmed = {}
    for name, forecasts in histories.items():
        trimmed[name] = forecasts._take(forecasts.returns.index.get_indexer(shared))
        agree = np.isclose(trimmed[name].returns, expected, 1e-6, 1e-6 * np.abs(expected).mean())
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


def _merged_notices(reports: Mapping[str, BacktestReport]) -> list[str]:
    """Give each notice once. It names its models unless it holds for all."""
    holders: dict[str, list[str]] = {}
    for name, report in reports.items():
        for notice in report.notices:
            holders.setdefault(notice, []).append(name)
    return [
        notice if len(names) == len(reports) else f"[{', '.join(names)}] {notice}"
        for notice, names in holders.items()
    ]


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
