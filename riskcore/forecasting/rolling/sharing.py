"""Rolling a pipeline once, though several forecasters have it as a member."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any

import attrs

from riskcore.forecasting.rolling.filtering import FilteredDays
from riskcore.forecasting.rolling.incidents import Incidents

if TYPE_CHECKING:
    from riskcore.forecasting.rolling.fit import RollingFit

# The residuals and laws of a roll that is kept take up to 16 bytes for each day of each window.
_MOST_VALUES = 2**24


@attrs.define
class _Kept:
    rolling: "RollingFit"
    blocks: list[FilteredDays] | None = None
    incidents: Incidents = attrs.Factory(Incidents)


_kept: ContextVar[list[_Kept] | None] = ContextVar("kept", default=None)


def family(rolling: "RollingFit") -> list["RollingFit"]:
    """List a run and its members, at any depth."""
    return [rolling, *(each for member in rolling.members for each in family(member))]


def same(one: "RollingFit", other: "RollingFit") -> bool:
    """Tell whether two runs on the same data give the same blocks."""
    settings = ("window", "refit", "expanding", "first", "levels", "batched", "scored", "in_sample")
    with suppress(Exception):  # a method's fields may be arrays, which == cannot compare
        names = (*settings, "model", "estimator")
        return all(_alike(getattr(one, name), getattr(other, name)) for name in names)
    return False


def _alike(one: Any, other: Any) -> bool:
    """Compare as == does, and also the fields that it leaves out, such as a user's regressor."""
    if one is other or one != other:
        return one is other
    if attrs.has(type(one)):
        return _alike(attrs.astuple(one, recurse=False), attrs.astuple(other, recurse=False))
    return not isinstance(one, tuple | list) or all(map(_alike, one, other))


@contextmanager
def shared(rollings: Iterable["RollingFit"]) -> Iterator[None]:
    """Keep the blocks of every run that occurs twice among these, which have the same data."""
    everyone = [each for rolling in rollings for each in family(rolling)]
    twice = [
        _Kept(one)
        for at, one in enumerate(everyone)
        if any(same(one, other) for other in everyone[:at])
        and len(one.returns) * (len(one.returns) if one.expanding else one.window) <= _MOST_VALUES
    ]
    token = _kept.set([*(_kept.get() or ()), *twice])
    try:
        yield
    finally:
        _kept.reset(token)


def once(
    rolling: "RollingFit", roll: Callable[[Incidents], Iterator[Any]], incidents: Incidents
) -> Iterator[FilteredDays]:
    """Give the blocks of a run: the kept ones if it is shared."""
    for kept in _kept.get() or ():
        if same(kept.rolling, rolling) and _same_data(kept.rolling, rolling):
            if kept.blocks is None:
                kept.incidents = Incidents()
                kept.blocks = list(roll(kept.incidents))
            incidents.take(kept.incidents)
            incidents.unforecast += kept.incidents.unforecast
            return iter(kept.blocks)
    return roll(incidents)


def _same_data(one: "RollingFit", other: "RollingFit") -> bool:
    # A method may run pipelines of its own, on other data, while it is being rolled.
    return one.returns.tobytes() == other.returns.tobytes() and one.exog_hash == other.exog_hash
