"""Where two JSON documents differ."""

import math
from collections.abc import Iterator
from typing import Any

import attrs

ABSENT = "(absent)"
# Sums taken in another order, as on another processor, differ in their last digits.
_RELATIVE, _ABSOLUTE = 1e-9, 1e-14
# The keys that say which row of a table this is.
_NAMING = ("series", "model", "test", "process", "rule", "date", "level", "pnl_kind")


@attrs.frozen
class Difference:
    keys: tuple[str, ...]
    """Those that lead to the value."""
    place: str
    """The same for people, with the rows on the way."""
    recorded: Any
    now: Any


def differences(
    recorded: Any, now: Any, keys: tuple[str, ...] = (), place: str = ""
) -> Iterator[Difference]:
    """Walk both. Rows are paired by their names where they have any, and else by position."""
    if isinstance(recorded, dict) and isinstance(now, dict):
        for key in {**recorded, **now}:
            pair = recorded.get(key, ABSENT), now.get(key, ABSENT)
            yield from differences(*pair, (*keys, key), f"{place}.{key}".lstrip("."))
    elif isinstance(recorded, list) and isinstance(now, list):
        old, new = _named(recorded), _named(now)
        if old is None or new is None or (old and new and old.keys().isdisjoint(new)):
            old, new = ({str(n): row for n, row in enumerate(rows, 1)} for rows in (recorded, now))
        if old.keys() == new.keys() and list(old) != list(new):
            yield Difference((*keys, "order"), f"{place}: the order", list(old), list(new))
        for name in {**old, **new}:
            pair = old.get(name, ABSENT), new.get(name, ABSENT)
            yield from differences(*pair, keys, f"{place}[{name}]")
    elif not _equal(recorded, now):
        yield Difference(keys, place, recorded, now)


def _named(rows: list[Any]) -> dict[str, Any] | None:
    if not all(isinstance(row, dict) for row in rows):
        return None
    named = {
        ", ".join(_word(row[k]) for k in _NAMING if row.get(k) is not None): row for row in rows
    }
    return named if len(named) == len(rows) and all(named) else None


def _word(value: object) -> str:
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _equal(recorded: object, now: object) -> bool:
    if isinstance(recorded, bool) or isinstance(now, bool):
        return recorded is now
    if isinstance(recorded, int | float) and isinstance(now, float):
        try:
            return math.isclose(recorded, now, rel_tol=_RELATIVE, abs_tol=_ABSOLUTE * (not now))
        except OverflowError:
            return False
    return recorded == now
