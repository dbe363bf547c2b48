"""Keeping a plugin's fault to itself, and saying whose it is."""

import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from riskcore.errors import InputError, PluginError, Undefined, cause
from riskcore.fatal import raise_if_fatal
from riskcore.registry.entry import Precedence
from riskcore.registry.identity import identify
from riskcore.registry.kinds import catalogue
from riskcore.registry.lookup import registry_of

T = TypeVar("T")


class MethodFailed(PluginError):
    """A fault that already names its method and distribution."""


def named(method: Any) -> str:
    """Give a method's label and distribution, whatever its kind."""
    registry = registry_of(method)
    return str(identify(registry, method._without_options()[0])) if registry else repr(method)


def failure_of(method: Any, error: BaseException) -> MethodFailed:
    """Name the method whose fault this is, unless one that it called is named already."""
    if isinstance(error, MethodFailed):
        return error
    return MethodFailed(f"{named(method)} failed: {cause(error).rstrip('.')}.")


@contextmanager
def blaming(method: object) -> Iterator[None]:
    """Put what goes wrong inside down to a method. What it says of the user's data passes."""
    try:
        yield
    except (InputError, Undefined, MethodFailed):
        raise
    except (Exception, SystemExit) as error:
        raise_if_fatal(error)
        raise failure_of(method, error) from error


def surviving(make: Callable[[Any], T], given: Iterable[Any]) -> tuple[list[T], list[str]]:
    """Make each of several things. A broken plugin is left out with a notice, unless all are."""
    made, errors = [], []
    for each in given:
        try:
            made.append(make(each))
        except PluginError as error:
            errors.append(error)
    if errors and not made:
        raise errors[0]
    return made, list(dict.fromkeys(f"Left out: {error}" for error in errors))


def culprit(error: BaseException) -> str | None:
    """Say where in a third party's plugin, or in a plugin file, an error last passed."""
    origins = catalogue.packages()
    for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))):
        package = str(frame.f_globals.get("__name__")).partition(".")[0]
        origin = origins.get(package)
        if origin and origin.standing is not Precedence.BUNDLED and package != "__main__":
            return f"{package} ({origin}), line {line} of {Path(frame.f_code.co_filename).name}"
    return None
