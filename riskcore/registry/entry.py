"""One method as a registry knows it, before and after its module is imported."""

from collections.abc import Callable
from enum import IntEnum
from typing import Any, NamedTuple

import attrs


class Precedence(IntEnum):
    """Who offered a method. The highest standing gets the bare name."""

    BUNDLED = 0
    INSTALLED = 1
    OWN = 2


@attrs.frozen
class Origin:
    """Where a method or a hook comes from."""

    standing: Precedence
    distribution: str | None = None
    version: str | None = None

    def __str__(self) -> str:
        return f"{self.distribution} {self.version}" if self.distribution else "your own code"


OWN = Origin(Precedence.OWN)


class Plugin(NamedTuple):
    """A module or an object that implements hooks."""

    name: str
    origin: Origin

    def __str__(self) -> str:
        return f"{self.name} ({self.origin})"


def package_of(method: type) -> str:
    """The first part of a class's qualified name. Code run by ``exec`` may have no module."""
    package = method.__module__.partition(".")[0]
    return package if package.isidentifier() and package != "builtins" else "__main__"


@attrs.define(eq=False)
class Entry:
    """A name, who offered it, and how to get its class."""

    kind: str
    name: str
    package: str
    origin: Origin
    load: Callable[[], Any]
    loaded: type | None = None

    @property
    def qualified(self) -> str:
        return f"{self.package}.{self.name}"

    def __str__(self) -> str:
        return f"{self.qualified} ({self.origin})"
