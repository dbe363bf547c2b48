"""The members of a copula family on which it is checked, and how their values are compared."""

from collections.abc import Callable
from functools import cached_property, wraps

import attrs
import numpy as np

from riskcore.arrays import Array
from riskcore.dependence.copula import Copula
from riskcore.dependence.fitting.estimation import Axis
from riskcore.dependence.rotation import Rotated
from riskcore.testing.comparisons import Failure, given
from riskcore.testing.examples import literal

GRID = np.array([0.003, 0.04, 0.17, 0.33, 0.52, 0.71, 0.88, 0.97, 0.996])
U, W = np.repeat(GRID, len(GRID)), np.tile(GRID, len(GRID))
SURFACES = ("cdf", "log_density", "h", "h2", "h_inverse", "h2_inverse")
STEADY = "Work in logarithms (log1p, expm1, logaddexp), or narrow the parameter's range."

_ARRAYS = "Correct that line. The arguments are arrays: use numpy, and np.where in place of if."
_TAUS = (-0.95, -0.5, 0.0, 0.1, 0.5, 0.8, 0.95)


def members(copula: Copula) -> list[Copula]:
    """The copula given, members up to |tau| = 0.95, and others near the ends of each range.

    They are found by bisection, so that a faulty ``with_tau`` cannot hide a part of the range.
    """
    found = [copula]
    if copula.bounds:
        first, *others = copula.bounds
        ends = [tau_of(moved(copula, first, position)) for position in (0, 1)]
        for tau in np.unique(np.clip(_TAUS, min(ends), max(ends))):
            low, high = (0.0, 1.0) if ends[0] < ends[1] else (1.0, 0.0)
            for _ in range(9):
                middle = (low + high) / 2
                # Off the very middle, where a symmetric range has its formulas' 0/0.
                short = tau_of(moved(copula, first, middle + 1e-4)) < tau
                low, high = (middle, high) if short else (low, middle)
            position = low if tau >= 0 and tau != max(ends) else high
            found.append(moved(copula, first, position + 1e-4 * (0 < position < 1)))
        near_ends = [moved(copula, name, position) for name in others for position in (0.02, 0.98)]
        found += [member for member in near_ends if abs(tau_of(member)) <= 0.95]
    return found


def moved(copula: Copula, name: str, position: float) -> Copula:
    """The member with one parameter at a share of its range, rounded to be short in print."""
    low, high = copula.bounds[name]
    value = Axis(low, high).value(position) if 0 < position < 1 else (high if position else low)
    value = min(max(float(f"{value:.6g}"), low), high) if low < value < high else value
    with given(
        f"{code(copula)}.with_params({name}={value!r})",
        "Accept every value from low to high, the two included, or narrow the range.",
    ):
        return copula.with_params(**{name: value})


def tau_of(copula: Copula) -> float:
    """Kendall's tau, which must be a number."""
    example = f"{code(copula)}.tau()"
    with given(example):
        tau = float(copula.tau())
    if not abs(tau) <= 1 + 1e-3:
        raise Failure(
            f"tau is {tau:.7g}, not a number from −1 to 1.",
            example,
            f"Correct tau, or the cdf and h from which it is derived. If they overflow: {STEADY}",
        )
    return tau


@attrs.define
class Family:
    """What is checked."""

    copula: Copula

    @cached_property
    def members(self) -> list[Copula]:
        try:
            return members(self.copula)
        except Failure:
            # One check reports this. The others still have something to say of the member given.
            return [self.copula]


def on_each_member(check: Callable[[Copula], None]) -> Callable[[Family], None]:
    """Turn the check of one copula into the check of a family."""

    @wraps(check)
    def on_family(family: Family) -> None:
        for member in family.members:
            with given(code(member)):
                check(member)

    return on_family


def code(copula: Copula) -> str:
    """Write Python that creates this member."""
    if isinstance(copula, Rotated):
        return f"{copula.base!r}.rotated({copula.rotation})"
    return repr(copula)


def call(copula: Copula, name: str, *arguments: Array | float) -> str:
    """Write a call of one of its methods, on arrays."""
    listed = ", ".join(literal(np.atleast_1d(values)) for values in arguments)
    return f"{code(copula)}.{name}({listed})"


def value(copula: Copula, name: str, *arguments: Array) -> Array:
    """Call a method on copies of vectors. An error is shown at one point, or else at two."""

    def attempt(rows: slice) -> Array:
        some = [values[rows] for values in arguments]
        example = call(copula, name, *(values[:2] for values in some))
        with given(example, _ARRAYS):
            result = np.asarray(getattr(copula, name)(*(values.copy() for values in some)), float)
        if result.shape != some[0].shape:
            raise Failure(
                f"{name} gave the shape {result.shape} for points of shape {some[0].shape}.",
                example,
                "Give a value for each point. Add 0 * u * v to one that does not depend on them.",
            )
        return result

    try:
        return attempt(slice(None))
    except Failure:
        start, stop = 0, len(arguments[0])
        while stop - start > 2:
            middle = (start + stop + 1) // 2
            try:
                attempt(slice(start, middle))
                start = min(middle, stop - 2)
            except Failure:
                stop = middle
        for rows in (slice(start, start + 1), slice(stop - 1, stop), slice(start, stop)):
            attempt(rows)
        raise


def expect(
    problem: str,
    seen: Array | float,
    expected: Array | float,
    allowed: Array | float,
    example: Callable[[int], str],
    remedy: str,
) -> None:
    """Fail where the gap is widest. ``problem`` has two fields: what was seen, and expected."""
    ours, theirs = np.broadcast_arrays(np.atleast_1d(seen), expected)
    with np.errstate(invalid="ignore"):
        gaps = np.abs(ours - theirs)
    if (wrong := ~((ours == theirs) | (gaps <= allowed))).any():
        row = int(np.where(wrong, np.nan_to_num(gaps, nan=np.inf), -1).argmax())
        text = problem.format(f"{ours[row]:.7g}", f"{theirs[row]:.7g}")
        raise Failure(text, example(row), remedy)


def at(copula: Copula, name: str, *arguments: Array) -> Callable[[int], str]:
    """Make the example of ``expect``: a call at the point that fails."""
    return lambda row: call(copula, name, *(values[row] for values in arguments))
