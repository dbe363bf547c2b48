"""Registries that forget what a test adds."""

from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def isolated_registries() -> Iterator[None]:
    """Undo, on leaving, whatever was registered inside: kinds, methods, hooks and plugin files.

    What was installed or registered before is still there, inside and afterwards. In pytest, the
    fixture of this name does the same for one test.

    Yields
    ------
    None
        Use it in a ``with`` statement.

    Examples
    --------
    >>> import riskcore as rc
    >>> with rc.testing.isolated_registries():
    ...     _ = rc.rules.register(lambda prices: prices * 0, name="flat")
    ...     "flat" in rc.rules
    True
    >>> "flat" in rc.rules
    False
    """
    from riskcore.registry.kinds import catalogue

    with catalogue.isolated():
        yield
