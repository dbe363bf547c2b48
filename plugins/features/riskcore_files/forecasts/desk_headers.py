"""Pairing the columns of a wide table, whose headers each name a desk and what they hold of it."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import combinations_with_replacement
from typing import NamedTuple

import attrs

from riskcore_files.forecasts.columns import ColumnRequest, role_of
from riskcore_files.tables.table import SourceTable, quoted

_WORD = re.compile(r"[^\s_|:/.\-–]+")
_IN_BRACKETS = re.compile(r"\(([^()]*)\)|\[([^\[\]]*)\]")
_EDGES = " _|:/.-–"
_MOST_WORDS = 16


class Part(NamedTuple):
    """A header without its desk's name, and what that says the column holds."""

    header: str
    role: str


@attrs.frozen
class Pairing:
    desks: dict[str, dict[int, Part]]
    """Each desk's columns, in the order of the file. All have P&L and VaR."""
    unpaired: dict[str, str]
    """The desks that have only one of the two, and the message for each."""
    unused: list[int]


def pair_columns(table: SourceTable, wanted: ColumnRequest) -> Pairing:
    """Find the names that have both P&L and VaR. Refuse a header that fits two of them."""
    role = cache(partial(role_of, wanted=wanted))
    readings = [dict(_readings(header, role)) for header in table.headers]
    named: dict[str, dict[int, Part]] = defaultdict(dict)
    for column, found in enumerate(readings):
        for name, part in found.items():
            named[name][column] = part
    desks = _distinct({name: parts for name, parts in named.items() if _is_pair(parts)})
    # In "PnL Rates USD" and "PnL Rates EUR", "Rates" is only what two desks have in common.
    for name, parts in list(desks.items()):
        twice = sum(part.role == "returns" for part in parts.values()) > 1
        if twice and all(sum(other in desks for other in readings[c]) > 1 for c in parts):
            del desks[name]
    unpaired, unused = {}, []
    for column, found in enumerate(readings):
        owners = [name for name in found if name in desks]
        if len(owners) > 1:
            raise table.error(
                f"{table.label(column)} could belong to {quoted(owners[0])} or to "
                f"{quoted(owners[1])}. Rename one of these desks."
            )
        if owners:
            continue
        if role(table.headers[column]) in ("returns", "var"):
            raise table.error(
                f'{table.label(column)} names no desk. Head each column like "Rates PnL" and '
                '"Rates VaR 99", or for a row per desk and day give --by COLUMN.'
            )
        if halves := [name for name, part in found.items() if part.role in ("returns", "var")]:
            name = min(halves, key=len)
            lacking = "P&L" if found[name].role == "var" else "VaR"
            problem = f"{table.label(column)} has no {lacking} column with the same desk's name"
            unpaired[name] = f"{table.name}: {problem}. Add one, or correct the header."
        else:
            unused.append(column)
    return Pairing(dict(sorted(desks.items(), key=lambda desk: min(desk[1]))), unpaired, unused)


def _readings(header: str, role: Callable[[str], str | None]) -> Iterator[tuple[str, Part]]:
    """Yield each run of words that can be a desk's name, because the rest is a known header."""
    header = unicodedata.normalize("NFC", header)
    words = list(_WORD.finditer(header))
    for first, last in combinations_with_replacement(words if len(words) <= _MOST_WORDS else [], 2):
        before, after = header[: first.start()].strip(_EDGES), header[last.end() :].strip(_EDGES)
        if (rest := f"{before} {after}".strip()) and (found := role(rest)):
            name = " ".join(header[first.start() : last.end()].split())
            if bracketed := _IN_BRACKETS.fullmatch(name):
                name = (bracketed[1] or bracketed[2] or "").strip()
            if name:
                yield name, Part(rest, found)


def _is_pair(parts: dict[int, Part]) -> bool:
    roles = {part.role for part in parts.values()}
    return "var" in roles and not roles.isdisjoint(("returns", "hypothetical"))


def _distinct(desks: dict[str, dict[int, Part]]) -> dict[str, dict[int, Part]]:
    """Of names that read the same columns alike, as "FX" and "FX Daily" may, keep the shortest."""
    kept: dict[tuple[tuple[int, str], ...], str] = {}
    for name in sorted(desks, key=len):
        kept.setdefault(tuple((column, part.role) for column, part in desks[name].items()), name)
    return {name: desks[name] for name in kept.values()}
