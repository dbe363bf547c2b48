"""Calling a plugin's own methods, without the engine that would shield them or their input."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import numpy as np

from riskcore.arrays import Array
from riskcore.errors import InputError, Undefined
from riskcore.fatal import raise_if_fatal
from riskcore.testing.comparisons import Failure, given

_COPY = "Work on a copy: write x = x - m for x -= m, and np.sort(x) for x.sort()."


@contextmanager
def may_decline(example: str, remedy: str) -> Iterator[None]:
    """As ``given``, for a degenerate input, which a method may refuse in so many words."""
    with given(example, remedy), suppress(Undefined, InputError):
        yield


@contextmanager
def errors_ignored() -> Iterator[None]:
    """For a check that asks only what a call changed. Later checks report its errors."""
    try:
        yield
    except Exception as error:
        raise_if_fatal(error)


def expect_untouched(name: str, lent: Array, original: Array, example: str, by: str = "It") -> None:
    """Fail if a method wrote into an array that it was given."""
    if (altered := np.flatnonzero(lent.ravel() != original.ravel())).size:
        at = altered[0]
        raise Failure(
            f"{by} changed its input: {name}[{at}] was {original.flat[at]:g} before the call and "
            f"{lent.flat[at]:g} after.",
            example,
            _COPY,
        )


def expect_unchanged(what: str, call: Callable[..., object], example: str, **inputs: Array) -> None:
    """Pass copies of the inputs in order: writable ones to see a change, then read-only ones."""
    copies = [values.copy() for values in inputs.values()]
    with given(example):
        call(*copies)
    for (name, before), after in zip(inputs.items(), copies, strict=True):
        expect_untouched(name, after, before, example, by=what)
        after.flags.writeable = False
    frozen = "".join(f"{name}.flags.writeable = False\n" for name in inputs)
    setup, _, last = example.rpartition("\n")
    with given(f"{setup}\n{frozen}{last}", f"Inputs may be read-only. {_COPY}"):
        call(*copies)
