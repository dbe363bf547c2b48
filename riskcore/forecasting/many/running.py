"""Running one function on every series of a panel. A series that fails costs only itself."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import Any, TypeVar

from riskcore import parallel, progress
from riskcore.forecasting.exogenous import as_exog
from riskcore.forecasting.many.failures import SeriesFailure, attempt, successes
from riskcore.forecasting.many.panel import Panel, own_days
from riskcore.forecasting.options import ForecastOptions
from riskcore.forecasting.returns import FORECAST_KINDS
from riskcore.forecasting.series import Series
from riskcore.levels import check_levels
from riskcore.registry.parameters import check_choice

R = TypeVar("R")


def check_keywords(levels: Any, exog: Any, kind: str | None = None, **options: Any) -> None:
    """Refuse at once the keywords of ``forecast`` on which every series would fail."""
    check_levels(levels)
    ForecastOptions(**options)
    if kind is not None:
        check_choice("kind", kind, FORECAST_KINDS)
    if exog is not None:
        as_exog(exog)


def each_series(
    function: Callable[[Series], R], panel: Panel, failed: dict[Any, str]
) -> Iterator[tuple[Any, R]]:
    """Yield the names and results in order, and put the reasons of the others in ``failed``.

    If no series has a result, that is an error.
    """
    failed.update(panel.failed)
    count = len(panel.series)
    with progress.task("Series", count) as advance:
        run = partial(attempt, partial(_on_own_days, function))
        outcomes = parallel.spread(run, panel.series.values(), count, lost=_lost)
        yield from successes(zip(panel.series, _counted(outcomes, advance), strict=True), failed)


def shared_record(panel: Panel, record: Mapping[str, Any]) -> dict[str, Any]:
    """Make the record of the whole from that of one series, less the hash of its returns."""
    return {**panel.record, **{key: v for key, v in record.items() if key != "returns_sha256"}}


def _on_own_days(function: Callable[[Series], R], data: object) -> R:
    return function(own_days(data))


def _counted(outcomes: Iterable[R], advance: Callable[[int], None]) -> Iterator[R]:
    for outcome in outcomes:
        yield outcome
        advance(1)


def _lost(data: object, reason: str) -> Any:
    return SeriesFailure(reason)
