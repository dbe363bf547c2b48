"""Running one function on every series of a panel. A series that fails costs only itself."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import Any, TypeVar

from riskcore import parallel, progress
from riskcore.forecasting.exogenous import as_exog
from riskcore.forecasting.features import is_lone
from riskcore.forecasting.many.failures import SeriesFailure, attempt, successes
from riskcore.forecasting.many.panel import Panel, own_days
from riskcore.forecasting.options import ForecastOptions
from riskcore.forecasting.returns import FORECAST_KINDS
from riskcore.levels import check_levels
from riskcore.registry.parameters import check_choice

R = TypeVar("R")


def check_keywords(levels: Any, exog: Any, kind: str | None = None, **options: Any) -> None:
    """Refuse at once the keywords of ``forecast`` on which every series would fail."""
    check_levels(levels)
    ForecastOptions(**options)
    if kind is not None:
        check_choice("kind", kind, FORECAST_KINDS)
    if is_lone(exog):
        as_exog(exog)


def each_series(
    function: Callable[..., R], panel: Panel, failed: dict[Any, str]
) -> Iterator[tuple[Any, R]]:
    """Yield the names and results in order, and put the reasons of the others in ``failed``.

    A series with features gets them as ``exog=``. If no series has a result, that is an error.
    """
    failed.update(panel.failed)
    count = len(panel.series)
    with progress.task("Series", count) as advance:
        run = partial(attempt, partial(_on_own_days, function, panel.exog))
        own = map((panel.own_exog or {}).get, panel.series)
        outcomes = parallel.spread(
            run, zip(panel.series.values(), own, strict=True), count, lost=_lost
        )
        yield from successes(zip(panel.series, _counted(outcomes, advance), strict=True), failed)


def shared_record(panel: Panel, record: Mapping[str, Any]) -> dict[str, Any]:
    """Make the record of the whole from that of one series, less what is that series' own."""
    own = ("returns_sha256", "chosen", *(["exog_sha256"] if panel.own_exog else []))
    return {**panel.record, **{key: v for key, v in record.items() if key not in own}}


def _on_own_days(function: Callable[..., R], shared: Any, task: tuple[object, Any]) -> R:
    data, own = task
    exog = shared if own is None else own
    return function(own_days(data)) if exog is None else function(own_days(data), exog=exog)


def _counted(outcomes: Iterable[R], advance: Callable[[int], None]) -> Iterator[R]:
    for outcome in outcomes:
        yield outcome
        advance(1)


def _lost(data: object, reason: str) -> Any:
    return SeriesFailure(reason)
