"""A method of any kind, with what the shared checks need to build and run it."""

import copy
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import attrs
import numpy as np

from riskcore.arrays import Array
from riskcore.errors import Undefined
from riskcore.registry.registry import Registry
from riskcore.registry.specs import Call
from riskcore.testing.examples import on_smallest, sizes
from riskcore.testing.probes import PROBES, numbers


class MethodUnderTest:
    """``size`` replaces the length of the probe's sample, as a pipeline's window does."""

    def __init__(self, registry: Registry[Any], method: Any, size: int | None = None) -> None:
        self.registry, self.method = registry, method
        self.probe = PROBES[registry.kind]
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

    def results(self, method: object, size: int, seed: int = 1) -> Array:
        """Run this method or a relative. There are no results where it says they are undefined."""
        with suppress(Undefined):
            return numbers(self.probe, method, size, seed)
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
