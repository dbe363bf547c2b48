"""The notices of thousands of series, in a few lines."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

_MOST_LINES, _MOST_NAMES = 20, 5
_PARTICULARS = re.compile(r'"[^"]*"|-?\d[\d,.:e+-]*( (day|row)s?\b)?')


def digest(notices: Mapping[Any, Iterable[str]]) -> list[str]:
    """Give each kind of notice once. Those that differ only in figures or names are one kind."""
    kinds: dict[str, dict[Any, list[str]]] = {}
    for name, own in notices.items():
        for notice in own:
            kinds.setdefault(_PARTICULARS.sub("#", notice), {}).setdefault(name, []).append(notice)
    lines = []
    for holders in kinds.values():
        first, *others = names = list(holders)
        who = "All series" if others and len(names) == len(notices) else listing(names)
        if any(holders[other] != holders[first] for other in others):
            who += f', for example "{first}"'
        lines += [f"{who}: {notice}" for notice in holders[first]]
    if (more := len(lines) - _MOST_LINES) > 0:
        lines[_MOST_LINES:] = [f"{more:,} more notices are in the JSON, under each series."]
    return lines


def by_series(notices: Mapping[Any, Iterable[str]]) -> list[str]:
    """Give each notice once, after the names of its series. Very many are cut to a digest."""
    holders: dict[str, list[str]] = {}
    for name, own in notices.items():
        for notice in own:
            holders.setdefault(notice, []).append(str(name))
    if sum(map(len, holders.values())) > _MOST_LINES:
        return digest(notices)
    return [f"{', '.join(names)}: {notice}" for notice, names in holders.items()]


def listing(names: Sequence[Any]) -> str:
    """Name the first few series, and count the rest."""
    more = f" and {len(names) - _MOST_NAMES:,} more" if len(names) > _MOST_NAMES else ""
    return ", ".join(f'"{name}"' for name in names[:_MOST_NAMES]) + more
