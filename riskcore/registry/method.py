"""What every method has in common, whatever its kind."""

from abc import ABC
from collections.abc import Mapping
from typing import Any, ClassVar

from riskcore.errors import InputError


class Method(ABC):
    """The base of every interface. Derive from it directly only to add a kind, with ``rc.Kind``.

    A method is a frozen attrs class whose fields are its parameters.

    Attributes
    ----------
    name : str
        What specs call the method: letters, digits and underscores.
    libraries : tuple of str, optional
        Further distributions that make its numbers, whose versions records then hold.

    Examples
    --------
    >>> import abc
    >>> import riskcore as rc
    >>> class Allocator(rc.Method):
    ...     @abc.abstractmethod
    ...     def weights(self, returns): ...
    """

    __slots__ = ()

    name: ClassVar[str]
    _options: ClassVar[tuple[str, ...]] = ()
    """Parameters that a spec may give to any method of a kind. They go to ``_with_options``."""

    @classmethod
    def _defect(cls) -> str | None:
        """Say how this class fails its interface, if it does."""
        missing = ", ".join(sorted(cls.__abstractmethods__))
        return f"does not define {missing}" if missing else None

    @classmethod
    def _for_function(cls, declared: Mapping[str, Any]) -> tuple[str, dict[str, Any]]:
        """Say which method a plain function stands for, and what else its class holds."""
        raise InputError(
            "is a function, and only backtests and rules can be: "
            f"write a subclass of {public_name(cls)}"
        )

    def _without_options(self) -> "tuple[Method, dict[str, Any]]":
        """Undo ``_with_options``."""
        return self, {}


def public_name(interface: type) -> str:
    """Name an interface as a plugin's author would import it."""
    bundled = interface.__module__.startswith("riskcore")
    return f"{'riskcore' if bundled else interface.__module__}.{interface.__name__}"


def is_twin(method: object, twin: str, *plain: str) -> bool:
    """Tell whether a shortcut still stands for the plain methods.

    A subclass that overrides a plain method inherits shortcuts that compute something else.
    """
    for ancestor in type(method).__mro__:
        if twin in vars(ancestor):
            return True
        if any(name in vars(ancestor) for name in plain):
            return False
    return False
