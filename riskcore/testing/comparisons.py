"""How a check fails: what was wrong, an input that proves it, and how to fix it."""

import sysconfig
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Real
from types import FrameType

import numpy as np
import pandas as pd

from riskcore.errors import cause
from riskcore.fatal import raise_if_fatal

# Frames of these packages are never the plugin's own.
_LIBRARIES = {"riskcore", "numpy", "scipy", "pandas", "attr", "attrs", "numba", "arch", "joblib"}


class Failure(Exception):
    """What a check raises when a method breaks a rule of its kind.

    Parameters
    ----------
    problem : str
        What was wrong, as a sentence.
    example : str
        The input that proves it, as lines of Python in which ``np`` and ``rc`` are numpy and
        riskcore: a dozen values or so, or a recipe with a seed.
    remedy : str
        How to fix it, as a sentence.

    Examples
    --------
    >>> import riskcore as rc
    >>> print(rc.testing.Failure("The weights sum to 2.", "risks = [1, 1]", "Divide by their sum."))
    The weights sum to 2.
    Example: risks = [1, 1]
    Fix: Divide by their sum.
    """

    def __init__(self, problem: str, example: str, remedy: str) -> None:
        super().__init__(problem, example, remedy)
        self.problem, self.example, self.remedy = problem, example, remedy

    def __str__(self) -> str:
        return f"{self.problem}\nExample: {self.example}\nFix: {self.remedy}"


class Remark(Failure):
    """Advice. The check still counts as passed."""


class Skipped(Exception):
    """The check cannot judge this method. The message says why."""


@contextmanager
def given(
    example: str, remedy: str = "Correct that line, so that it copes with this input."
) -> Iterator[None]:
    """Turn an error in the block into a Failure with this input and the plugin's file and line."""
    try:
        yield
    except (Failure, Skipped):
        raise
    except (Exception, SystemExit) as error:
        raise_if_fatal(error)
        raise Failure(raised(error), example, remedy) from error


@contextmanager
def under(circumstance: str, remedy: str) -> Iterator[None]:
    """Say when a Failure in the block happened. The remedy is for an error of the plugin."""
    try:
        yield
    except Failure as failure:
        problem = f"{circumstance}: {failure.problem[:1].lower()}{failure.problem[1:]}"
        remedy = remedy if failure.__cause__ else failure.remedy
        raise Failure(problem, failure.example, remedy) from failure


def raised(error: BaseException) -> str:
    """Say what was raised, and where in the plugin."""
    place = place_of(error)
    return f"It raised {cause(error).rstrip('.')}{f' at {place}' if place else ''}."


def place_of(error: BaseException) -> str | None:
    """Give the file and line of the plugin's innermost frame, in the error or what caused it."""
    place = None
    seen: list[BaseException] = []
    link: BaseException | None = error
    while link is not None and link not in seen:
        seen.append(link)
        for frame, line in traceback.walk_tb(link.__traceback__):
            if _is_a_plugins(frame):
                place = f"{frame.f_code.co_filename}, line {line}"
        link = link.__cause__
    return place


def _is_a_plugins(frame: FrameType) -> bool:
    file = frame.f_code.co_filename
    package = str(frame.f_globals.get("__name__")).partition(".")[0]
    standard = file.startswith(sysconfig.get_path("stdlib")) and "-packages" not in file
    return not (package in _LIBRARIES or standard or file.startswith(("<attrs", "<frozen")))


def one_number(source: str, value: object, example: str) -> float:
    """Fail unless a method's answer is a single number."""
    if isinstance(value, np.ndarray | np.generic) and not value.ndim:
        value = value.item()
    if not isinstance(value, Real):
        seen = f"an array of shape {value.shape}" if isinstance(value, np.ndarray) else repr(value)
        raise Failure(f"{source} gave {seen:.60}.", example, "Return one number.")
    return float(value)


def valid_number(source: str, value: object, example: str, *, infinite: bool = False) -> float:
    """As ``one_number``, and fail on NaN, or on infinity unless that is allowed."""
    number = one_number(source, value, example)
    if np.isnan(number) or (np.isinf(number) and not infinite):
        remedy = 'Return a number, or raise rc.Undefined("why") where there is none.'
        raise Failure(f"{source} gave {number}.", example, remedy)
    return number


def difference(seen: pd.DataFrame, expected: pd.DataFrame, tolerance: float) -> str | None:
    """Describe the first difference of two tables, relative to each column's size, if any.

    NaN equals NaN. The result reads "sigma in row 3 is 0.2, not 0.1".
    """
    if not (seen.columns.equals(expected.columns) and len(seen) == len(expected)):
        return (
            f"{len(seen)} rows of {list(seen.columns)} against {len(expected)} rows "
            f"of {list(expected.columns)}"
        )
    for name in expected:
        ours, theirs = seen[name].to_numpy(float), expected[name].to_numpy(float)
        finite = np.abs(theirs[np.isfinite(theirs)])
        floor = tolerance * (np.median(finite) + 1e-3 * finite.mean()) if finite.size else 0.0
        agree = np.isclose(ours, theirs, rtol=tolerance, atol=floor, equal_nan=True)
        if not agree.all():
            row = int(agree.argmin())
            where = f" in row {row}" if len(expected) > 1 else ""
            return f"{name}{where} is {ours[row]:.10g}, not {theirs[row]:.10g}"
    return None


def expect_equal(
    seen: pd.DataFrame,
    expected: pd.DataFrame,
    tolerance: float,
    problem: str,
    remedy: str,
    *,
    example: str,
) -> None:
    """Fail with the first difference of two tables. ``problem`` has no full stop."""
    if found := difference(seen, expected, tolerance):
        raise Failure(f"{problem}: {found}.", example, remedy)
