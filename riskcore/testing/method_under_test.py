"""A method of any kind, with what the shared checks need to build and run it."""

import copy
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import attrs
import numpy as np

from riskcore.arrays import Array
from riskcore.errors import PluginError, Undefined
from riskcore.registry.registry import Registry
from riskcore.registry.specs import Call
from riskcore.testing.checks import Checks, Probe
from riskcore.testing.comparisons import Failure, Skipped
from riskcore.testing.examples import on_smallest, sizes


def declared_checks(registry: Registry[Any]) -> Checks:
    """Import the checks that a kind's record names."""

    def cannot_run(method: object, size: int, seed: int) -> Array:
        raise Skipped(f"The {registry.kind} declare no checks, so the kit cannot run them.")

    if registry._record.checks is None:
        return Checks(Probe(cannot_run, lambda method, size, seed: "", 2))
    if not isinstance(checks := registry._part("checks"), Checks):
        raise PluginError(f"The checks of the {registry.kind} must be an rc.testing.Checks.")
    return checks


class MethodUnderTest:
    """``size`` replaces the length of the probe's sample, as a pipeline's window does."""

    def __init__(self, registry: Registry[Any], method: Any, size: int | None = None) -> None:
        self.registry, self.method = registry, method
        self.probe = declared_checks(registry).probe
        self.size = size or self.probe.size
        self._unused = _copy(method)

    @property
    def name(self) -> str:
        return str(getattr(type(self.method), "name", type(self.method).__name__))

    def unused(self) -> Any:
        """A copy of the method as it was before any check called it."""
        return _copy(self._unused)

    def variant(self, **changes: object) -> Any:
        """The method with other parameters, given to its constructor."""
        return attrs.evolve(self.method, **changes)

    def from_spec(self, call: Call) -> Any:
        """Build the class as its registry would for a spec, whether or not it is registered."""
        return self.registry._build(type(self.method), call)

    def numbers(self, method: object, size: int, seed: int = 1) -> Array:
        """Run the probe, and fail if a result is NaN."""
        values = np.ravel(np.asarray(self.probe.run(method, size, seed), float))
        if np.isnan(values).any():
            raise Failure(
                "One of its results is NaN.",
                self.probe.example(method, size, seed),
                "Look for a division by zero, or the root or logarithm of a negative number.",
            )
        return values

    def results(self, method: object, size: int, seed: int = 1) -> Array:
        """Run this method or a relative. There are no results where it says they are undefined."""
        with suppress(Undefined):
            return self.numbers(method, size, seed)
        return np.empty(0)

    def example(self, size: int, seed: int = 1) -> str:
        return self.probe.example(self.method, size, seed)

    def on_smallest(self, attempt: Callable[[int], object]) -> None:
        on_smallest(attempt, self.example, sizes(self.size, self.probe.least))


def _copy(method: object) -> Any:
    try:
        return copy.deepcopy(method)
    except (TypeError, AttributeError, copy.Error):  # the check of pickling reports it
        return method
