"""Work on many series, of which one that fails costs only itself."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

import attrs

from riskcore.errors import InputError, PluginError, cause
from riskcore.fatal import raise_if_fatal

T = TypeVar("T")
R = TypeVar("R")


@attrs.frozen
class SeriesFailure:
    """Why a series has no result. Unlike an exception, it always comes back from a worker."""

    reason: str
    of_plugin: bool = False


def attempt(
    function: Callable[[T], R], data: T, expected: type[Exception] = Exception
) -> R | SeriesFailure:
    """Call a function on one series. An error of the ``expected`` kind becomes its outcome."""
    try:
        return function(data)
    except expected as error:
        raise_if_fatal(error)
        return SeriesFailure(cause(error), isinstance(error, PluginError))


def successes(
    outcomes: Iterable[tuple[Any, R | SeriesFailure]], failed: dict[Any, str]
) -> Iterator[tuple[Any, R]]:
    """Yield the names that have a result, and put the reasons of the others in ``failed``.

    If some series failed, now or before, and none has a result, that is an error.
    """
    first, done = None, False
    for name, outcome in outcomes:
        if isinstance(outcome, SeriesFailure):
            failed[name], first = outcome.reason, first or (name, outcome)
        else:
            done = True
            yield name, outcome
    if failed and not done:
        name, failure = first or next((n, SeriesFailure(why)) for n, why in failed.items())
        error = PluginError if failure.of_plugin else InputError
        raise error(f'Every series failed. The first is "{name}": {failure.reason}')
