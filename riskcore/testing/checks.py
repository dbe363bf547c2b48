"""How a kind of method tells the conformance kit what to check."""

from collections.abc import Callable, Sequence
from typing import Any

import attrs
from numpy.typing import ArrayLike

Check = Callable[[Any], None]


@attrs.frozen
class Probe:
    """One short run of a method. The checks that all kinds share compare its numbers.

    Parameters
    ----------
    run : callable
        ``run(method, size, seed)`` calls the method on an ordinary sample and returns numbers.
    example : callable
        ``example(method, size, seed)`` writes that sample as Python, for a failure to show.
    size : int
        The length of the sample.
    least : int, default 2
        The shortest sample on which a failure is shown.

    Examples
    --------
    >>> import riskcore as rc
    >>> probe = rc.testing.Probe(
    ...     run=lambda method, size, seed: method(range(seed, seed + size)),
    ...     example=lambda method, size, seed: f"values = range({seed}, {seed + size})",
    ...     size=100,
    ... )
    >>> probe.run(sum, 3, 1)
    6
    """

    run: Callable[[Any, int, int], ArrayLike]
    example: Callable[[Any, int, int], str]
    size: int
    least: int = 2


@attrs.frozen
class Checks:
    """The checks of one kind of method, which ``rc.Kind`` names.

    A check is a function of the method that raises ``rc.testing.Failure``, and is reported under
    its name. The kit adds those of every kind: parameters, state, pickling and specs.

    Parameters
    ----------
    probe : Probe
        An ordinary run. If it fails, the checks after it are skipped.
    checks : sequence of callable
        The checks that follow the probe.
    first : sequence of callable
        The checks that precede it, because they explain a failure better than it could.
    gates : sequence of callable
        Those of the checks after whose failure the rest are skipped.
    prepare : callable, optional
        Turns the method, once, into what these checks take in its place.

    Examples
    --------
    >>> import riskcore as rc
    >>> def weights_sum_to_one(allocator):
    ...     if sum(allocator.weights([1.0, 2.0])) != 1:
    ...         raise rc.testing.Failure("They do not.", "risks = [1.0, 2.0]", "Divide by the sum.")
    >>> probe = rc.testing.Probe(
    ...     run=lambda allocator, size, seed: allocator.weights([seed + 1.0] * size),
    ...     example=lambda allocator, size, seed: f"risks = [{seed + 1.0}] * {size}",
    ...     size=5,
    ... )
    >>> CHECKS = rc.testing.Checks(probe, [weights_sum_to_one])
    """

    probe: Probe
    checks: Sequence[Check] = ()
    first: Sequence[Check] = attrs.field(default=(), kw_only=True)
    gates: Sequence[Check] = attrs.field(default=(), kw_only=True)
    prepare: Callable[[Any], Any] | None = attrs.field(default=None, kw_only=True)
