"""Making the input that proves a failure small, and printing it so that it can be pasted."""

from collections.abc import Callable, Iterable
from functools import lru_cache, wraps
from types import CodeType
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from riskcore.arrays import Array
from riskcore.errors import InputError, Undefined
from riskcore.testing.comparisons import Failure, given, place_of

# More values than this are shown as a recipe.
FEW = 16


def literal(values: ArrayLike) -> str:
    """Write a number or an array as Python that gives it exactly. Round inputs before use."""
    array = np.asarray(values)
    if array.size > 4 and array.ndim == 1 and (array == array[0]).all():
        return f"np.full({len(array)}, {literal(array[0])})"
    text = repr(array.tolist()).replace("nan", "np.nan").replace("inf", "np.inf")
    return f"np.array({text})" if array.ndim else text


def show(**inputs: ArrayLike) -> str:
    """Write assignments, one to a line: ``show(u=0.5, v=v)``."""
    return "\n".join(f"{name} = {literal(values)}" for name, values in inputs.items())


@attrs.frozen
class Recipe:
    """A sample of any length n, as Python with ``{n}``. So what is shown is what was run."""

    text: str

    def make(self, size: int) -> Array:
        return np.asarray(eval(_compiled(self.text.format(n="n")), {"np": np, "n": size}))

    def changed(self, text: str) -> "Recipe":
        """Give these values after a change, whose text calls them ``{z}``."""
        return Recipe(text.replace("{z}", self.text))

    def show(self, name: str, size: int) -> str:
        """Write an assignment: of the values if they are few, else of the recipe."""
        if size <= FEW:
            return show(**{name: self.make(size)})
        return f"{name} = {self.text.format(n=size)}"


@lru_cache(1024)
def _compiled(text: str) -> CodeType:
    return compile(text, "<recipe>", "eval")


def sizes(most: int, least: int = 2) -> list[int]:
    """Sample sizes to try: every one up to a dozen, then doubling, and ``most`` last."""
    ladder = [*range(1, 13), *(16 * 2**power for power in range(16))]
    return [*(size for size in ladder if least <= size < most), most]


def on_smallest(
    attempt: Callable[[int], object], example: Callable[[int], str], candidates: Iterable[int]
) -> None:
    """Run a check at the last size. If it fails, raise from the first size that fails alike.

    ``attempt(size)`` raises a Failure or lets the plugin's error through; ``example(size)`` shows
    the input of that size. A sample too short for the method, which fails in another way (another
    remedy, or another error), is passed over.
    """
    *smaller, full = candidates
    if (failure := _failure(attempt, example, full)) is None:
        return
    # A method that declines the full sample would decline a small one for a better reason.
    for size in () if isinstance(failure.__cause__, Undefined | InputError) else smaller:
        other = _failure(attempt, example, size)
        if other is not None and _manner(other) == _manner(failure):
            raise other
    raise failure


def on_smallest_trial(
    trial: Callable[[Any, int], Any], candidates: Callable[[Any], Iterable[int]]
) -> Callable[[Callable[[Any], None]], Callable[[Any], None]]:
    """Make a decorator that turns the check of ``trial(method, size)`` into that of a method.

    A trial writes its input by ``example()``.
    """

    def decorate(check: Callable[[Any], None]) -> Callable[[Any], None]:
        @wraps(check)
        def on_method(method: object) -> None:
            on_smallest(
                lambda size: check(trial(method, size)),
                lambda size: trial(method, size).example(),
                candidates(method),
            )

        return on_method

    return decorate


def _failure(
    attempt: Callable[[int], object], example: Callable[[int], str], size: int
) -> Failure | None:
    try:
        with given(example(size)):
            attempt(size)
    except Failure as failure:
        return failure
    return None


def _manner(failure: Failure) -> tuple[str, type, str | None]:
    error = failure.__cause__
    return failure.remedy, type(error), place_of(error) if error else None
