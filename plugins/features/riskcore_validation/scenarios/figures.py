"""VaR and ES of every desk and of the firm, on every day of some vectors."""

from collections.abc import Mapping, Sequence
from functools import cache

import attrs
import numpy as np

from riskcore.arrays import Array
from riskcore.text import counted, day_name
from riskcore_validation.scenarios.conventions import Convention, Tail
from riskcore_validation.scenarios.days import ScenarioDay


@attrs.frozen(eq=False)
class Figures:
    """By level, a row per day and a column per desk, and last the firm's. NaN: no vector."""

    var: Mapping[float, Array]
    es: Mapping[float, Array]
    notices: Sequence[str]


def figures_of(
    days: Sequence[ScenarioDay], desks: int, levels: Sequence[float], convention: Convention
) -> Figures:
    """Sort each vector once, and read all levels off it."""
    var, es = ({level: np.full((len(days), desks + 1), np.nan) for level in levels} for _ in "ve")
    tail_of = cache(lambda n, level: Tail(convention, n, level))
    notices: dict[str, None] = {}
    for row, day in enumerate(days):
        ordered, columns = day.with_total(), np.append(day.desks, desks)
        ordered.sort(axis=1)
        for level in levels:
            tail = tail_of(len(day.scenarios), level)
            var[level][row, columns], es[level][row, columns], said = tail.figures(ordered)
            notices |= dict.fromkeys(said)
    return Figures(var, es, list(notices))


def absences(days: Sequence[ScenarioDay], names: Sequence[str]) -> list[str]:
    """Tell of the days on which the firm's vector is the sum of only some of the desks."""
    desks = np.unique(np.concatenate([day.desks for day in days]))
    if not (partial := [day for day in days if len(day.desks) < len(desks)]):
        return []
    first = partial[0]
    absent = names[np.setdiff1d(desks, first.desks)[0]]
    return [
        f"Some desk has no vector on {counted(len(partial), 'day')}, first "
        f'"{absent}" on {day_name(first.date)}. There the total is of the other desks alone.'
    ]
