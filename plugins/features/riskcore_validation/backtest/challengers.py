"""Ranking a file's VaR beside its other columns of VaR, or beside models fitted to its P&L."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import attrs

from riskcore.backtesting.comparison.compare import compare
from riskcore.backtesting.comparison.many import BookComparison, compare_each
from riskcore.backtesting.comparison.result import Comparison
from riskcore.backtesting.engine import backtest
from riskcore.errors import InputError
from riskcore.forecasting.forecasts import Forecasts
from riskcore.forecasting.many.book import Book
from riskcore.forecasting.many.panel import Panel
from riskcore.forecasting.pipeline import Pipeline
from riskcore.forecasting.series import Series
from riskcore_files.forecasts.reading import BY_VAR

# A desk's file seldom holds the four years that a fit takes by default.
_WINDOW = 250
_OWN = "the file's VaR"
_FITTED = (
    "A challenger sees only past P&L, and the desk's own VaR knows its positions. So one that "
    "ranks higher is evidence against the desk's model, and one that ranks lower is none for it."
)


def rank(
    read: Forecasts | Book,
    specs: Sequence[str],
    window: int | None,
    tests: list[str] | None,
    settings: Mapping[str, Any],
) -> Comparison | BookComparison:
    """Rank the models of one desk, or those of each."""
    fitted = [Pipeline(spec, window=_WINDOW if window is None else window) for spec in specs]
    run = partial(_ranked, fitted, {"tests": tests, **settings})
    result: Comparison | BookComparison
    if isinstance(read, Forecasts):
        result = run({read.name or _OWN: read})
    elif read.record["by"] == BY_VAR:
        result = run(dict(read))
    else:
        desks: dict[Any, dict[str, Forecasts]] = defaultdict(dict)
        for key, history in read.items():
            desk, model = key if "rivals" in read.record else (key, _OWN)
            desks[desk][model] = history
        series = {desk: _pnl(models).rename(desk) for desk, models in desks.items()}
        panel = Panel(series, read.failed, read.notices, read.record)
        result = compare_each(partial(_of_desk, run, dict(desks)), panel)
    source = {k: v for k, v in read.record.items() if k in ("file", "file_sha256")}
    notices = (*result.notices, _FITTED) if specs else result.notices
    return attrs.evolve(result, notices=notices, record={**source, **result.record})


def rejects_own(
    read: Forecasts | Book, fitted: bool, ranked: object, settings: Mapping[str, Any]
) -> bool:
    """Tell whether any VaR of the file is rejected. A fitted challenger's failure is no matter."""
    if isinstance(ranked, Comparison) and not fitted:
        return any(own.rejected for own in ranked.reports.values())
    return bool(backtest(read, [], **settings).rejected)


def _pnl(models: Mapping[str, Forecasts]) -> Series:
    return next(iter(models.values())).returns.dropna()


def _of_desk(
    run: Any, desks: Mapping[Any, Mapping[str, Forecasts]], pnl: Series, exog: None
) -> Comparison:
    ranked: Comparison = run(desks[pnl.name])
    return ranked


def _ranked(
    fitted: Sequence[Pipeline], settings: Mapping[str, Any], own: Mapping[str, Forecasts]
) -> Comparison:
    first, pnl = next(iter(own.values())), _pnl(own)
    models: dict[str, Any] = dict(own)
    for pipeline in fitted:
        if first.horizon > 1:
            raise InputError("A challenger is fitted to one day's P&L. Leave out -m or --horizon.")
        if len(pnl) <= pipeline.window:
            raise InputError(
                f"A challenger is fitted to {pipeline.window:,} days, and the P&L has only "
                f"{len(pnl):,}. Give a longer history, or a shorter --window."
            )
        models[f"{pipeline.name} (challenger)" if pipeline.name in own else pipeline.name] = (
            pipeline
        )
    kind = (first.kind or "pnl") if fitted else None
    ranked = compare(pnl, models, first.levels, kind=kind, **settings)
    unseen = [
        f"[{name}] It is rejected by a rule or on another P&L, which the ranking does not show. "
        "Backtest this column alone to see which."
        for name, report in ranked.reports.items()
        if name in own
        and report.rejected
        and all(verdict.status != "reject" for verdict in report.verdict.values())
    ]
    return attrs.evolve(ranked, notices=(*ranked.notices, *unseen))
