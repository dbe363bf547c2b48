"""Notices: telling them apart without reading them, and saying those of many series once."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

_MOST_LINES, _MOST_NAMES = 20, 5
_PARTICULARS = re.compile(r'"[^"]*"|-?\d[\d,.:e+-]*( (day|row)s?\b)?')


class Notice(str):
    """A sentence for people, with a ``code`` for programs. Its wording is free to change."""

    code: str

    def __new__(cls, text: str, code: str = "") -> Self:
        notice = super().__new__(cls, text)
        notice.code = code
        return notice


def code_of(notice: str) -> str:
    """Give a notice's code. A plain string, as a plugin or a saved file may give, has none."""
    return notice.code if isinstance(notice, Notice) else ""


def merged(notices: Mapping[Any, Iterable[str]], everyone: str = "All series: ") -> list[str]:
    """Give each notice once, after the names that it is about, or ``everyone`` if that is all.

    If that would take too many lines, one example stands for each kind of notice.
    """
    owned = [(name, notice) for name, own in notices.items() for notice in dict.fromkeys(own)]
    groups = _grouped(owned, exactly=True)
    if len(groups) > _MOST_LINES:
        groups = _grouped(owned, exactly=False)
    lines: list[str] = []
    for holders in groups:
        first, *others = names = list(holders)
        all_have_it = len(names) == len(notices) and (bool(others) or not everyone)
        who = everyone if all_have_it else f"{listing(names)}: "
        if any(holders[other] != holders[first] for other in others):
            who += f'For example "{first}": '
        lines += [Notice(who + notice, code_of(notice)) for notice in holders[first]]
    if (more := len(lines) - _MOST_LINES) > 0:
        lines[_MOST_LINES:] = [f"{more:,} more notices are in the JSON, under each series."]
    return lines


def listing(names: Sequence[Any]) -> str:
    """Name the first few series, and count the rest."""
    more = f" and {len(names) - _MOST_NAMES:,} more" if len(names) > _MOST_NAMES else ""
    return ", ".join(f'"{name}"' for name in names[:_MOST_NAMES]) + more


def _grouped(owned: Iterable[tuple[Any, str]], *, exactly: bool) -> list[dict[Any, list[str]]]:
    """Notices are of one kind if they have one code, or else differ only in figures and names."""
    groups: dict[str, dict[Any, list[str]]] = {}
    for name, notice in owned:
        key = notice if exactly else code_of(notice) or _PARTICULARS.sub("#", notice)
        groups.setdefault(key, {}).setdefault(name, []).append(notice)
    return list(groups.values())
