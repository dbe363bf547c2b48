"""Running one function on every series of a panel. A series that fails costs only itself."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, TypeVar

import attrs

from riskcore import parallel, progress
from riskcore.errors import InputError, PluginError, cause
from riskcore.fatal import raise_if_fatal
from riskcore.forecasting.many.panel import Panel, own_days
from riskcore.forecasting.options import ForecastOptions
from riskcore.forecasting.returns import FORECAST_KINDS
from riskcore.forecasting.series import Series, as_series
from riskcore.levels import check_levels
from riskcore.registry.parameters import check_choice

R = TypeVar("R")


@attrs.frozen
class _Failure:
    reason: str
    of_plugin: bool = False


def check_keywords(levels: Any, exog: Any, kind: str | None = None, **terms: Any) -> None:
    """Refuse at once the keywords of ``forecast`` on which every series would fail."""
    check_levels(levels)
    ForecastOptions(**terms)
    if kind is not None:
        check_choice("kind", kind, FORECAST_KINDS)
    if exog is not None:
        as_series(exog, "exog", finite=False)


def each_series(
    function: Callable[[Series], R], panel: Panel, failed: dict[Any, str]
) -> Iterator[tuple[Any, R]]:
    """Yield the names and results in order, and put the reasons of the others in ``failed``.

    If no series has a result, that is an error.
    """
    failed.update(panel.failed)
    count, first, done = len(panel.series), None, False
    with progress.task("Series", count) as advance:
        outcomes = parallel.spread(
            partial(_attempt, function), panel.series.values(), count, lost=_lost
        )
        for outcome, name in zip(outcomes, panel.series, strict=True):
            if isinstance(outcome, _Failure):
                failed[name], first = outcome.reason, first or (name, outcome)
            else:
                done = True
                yield name, outcome
            advance(1)
    if not done:
        name, failure = first or next((n, _Failure(why)) for n, why in failed.items())
        error = PluginError if failure.of_plugin else InputError
        raise error(f'Every series failed. The first is "{name}": {failure.reason}')


def shared_record(panel: Panel, record: Mapping[str, Any]) -> dict[str, Any]:
    """Make the record of the whole from that of one series, less the hash of its returns."""
    return {**panel.record, **{key: v for key, v in record.items() if key != "returns_sha256"}}


def _attempt(function: Callable[[Series], R], data: object) -> R | _Failure:
    try:
        return function(own_days(data))
    except Exception as error:
        raise_if_fatal(error)
        return _Failure(cause(error), isinstance(error, PluginError))


def _lost(data: object, reason: str) -> Any:
    return _Failure(reason)
