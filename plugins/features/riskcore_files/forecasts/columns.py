"""Which columns of a table hold the P&L, and VaR and ES at which level."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any

import attrs
import numpy as np

from riskcore.errors import InputError
from riskcore.levels import check_level, percent
from riskcore.notices import Notice
from riskcore_files.forecasts.declared import check_days, split_days, split_unit
from riskcore_files.forecasts.period import Period
from riskcore_files.forecasts.remarks import Waivers
from riskcore_files.tables import headers
from riskcore_files.tables.numbers import is_null
from riskcore_files.tables.table import SourceTable

HYPOTHETICAL, RISK_THEORETICAL = "hypothetical", "risk_theoretical"
STRESSED_VAR = "stressed_var"
NO_VAR = "\0"
"""As the column of VaR, it asks for the P&L alone. No header is this."""
_ROLES: tuple[str, ...] = ("returns", "var", "es", "pit", "sigma", HYPOTHETICAL, RISK_THEORETICAL)
_ROLES += (STRESSED_VAR, "comment", "waiver")
_STANDS_IN = "The hypothetical P&L stands for the actual P&L too (--returns-column)."

_BESIDE = r"(?:daily|forecast|level|at|alpha|p|pct|dzienn[ay]|tages|quotidienne|diario|al?|zu)*"
_VAR = re.compile(
    rf"{_BESIDE}(var|valueatrisk|wartosc(zagrozona|narazonana)(ryzyk(o|iem))?|wertimrisiko"
    rf"|risikowert|valeur(a|en|exposeeau)risque|valorenriesgo){_BESIDE}"
)
_ES = re.compile(
    rf"{_BESIDE}(es|cvar|tvar|etl|expectedshortfall|conditionalvar|oczekiwanyniedobor){_BESIDE}"
)
# The words that make a header with "VaR" in it another model's, and those that make it no forecast.
_MODELS = {"challenger", "benchmark", "alternative", "alt", "candidate", "proposed", "parallel"}
_MODELS |= {"new", "old", "model", "hs", "fhs", "historical", "mc", "monte", "parametric"}
_MODELS |= {"garch", "ewma", "normal", "vendor", "b", "v"}
_NO_FORECAST = {"limit", "stressed", "stress", "breach", "exception", "exceptions", "hit", "flag"}
_NO_FORECAST |= {"excess", "usage", "utilisation", "utilization", "name", "id", "version"}
# As rugarch's rolls head VaR: alpha(1%), or alpha.1.. once read.csv has mended the name.
_RUGARCH = re.compile(r"alpha[(.](10|\d(?:\.\d+)?)(?:%\)|\.\.)")
_FIGURE = re.compile(r"(?<![\d])(\d+(?:[.,]\d+|_\d+(?![\d.]))?)(?![\d.,]*[-_ ]?d(?:ays?)?\b)( ?%)?")


@attrs.frozen(kw_only=True)
class ColumnRequest:
    """The levels and columns that the user names."""

    levels: Sequence[float] = ()
    returns: str | None = None
    var: Sequence[str] = ()
    es: Sequence[str] = ()
    pit: str | None = None
    sigma: str | None = None
    hypothetical: str | None = None
    risk_theoretical: str | None = None
    extras: Sequence[str] = ()
    pnl_positive: str | None = None
    """What a positive P&L is, ``gain`` or ``loss``. None leaves it to the header."""
    var_positive: str | None = None
    """The same for VaR and ES. None leaves it to their values."""
    horizon: int | None = attrs.field(default=None, eq=False)
    """The days that a row covers. It changes no figure, so a saved file stays as it was saved."""
    has_var: bool = True
    """False leaves out all forecasts, for a caller that has its own."""
    has_rivals: bool = False
    """The table holds other models too, so no ES, PIT or sigma can be guessed to be this one's."""
    # Like the horizon, these change no figure.
    stressed_var: str | None = attrs.field(default=None, eq=False)
    comment: str | None = attrs.field(default=None, eq=False)
    waiver: str | None = attrs.field(default=None, eq=False)
    waivers: Waivers | None = attrs.field(default=None, eq=False)
    period: Period = attrs.field(factory=Period, eq=False)

    def of_desk(self, name: str) -> "ColumnRequest":
        """Keep one desk's holidays and waivers."""
        if not (self.period or self.waivers):
            return self
        waivers = self.waivers and self.waivers.of_desk(name)
        return attrs.evolve(self, period=self.period.of_desk(name), waivers=waivers)

    @property
    def names(self) -> list[tuple[str, str]]:
        """The role and the name of each column that the user names."""
        lists = {"var": self.var, "es": self.es, "extra": self.extras}
        return [
            (role, str(name))
            for role in (*_ROLES, "extra")
            for name in (lists[role] if role in lists else [getattr(self, role)])
            if name is not None
        ]


@attrs.frozen
class ChosenColumns:
    """Positions of the columns in use."""

    returns: int
    var: Mapping[float, int]
    es: Mapping[float, int]
    pit: int | None
    sigma: int | None
    extras: Mapping[str, int]
    no_actual_pnl: bool = False
    """The hypothetical P&L stands in for the actual one."""

    @property
    def required(self) -> list[int]:
        return [self.returns, *self.var.values()]

    @property
    def outcomes(self) -> list[int]:
        """The columns of P&L, of whatever kind."""
        further = (self.extras.get(name) for name in (HYPOTHETICAL, RISK_THEORETICAL))
        return list(dict.fromkeys(c for c in (self.returns, *further) if c is not None))

    @property
    def counted(self) -> list[int]:
        """The columns in which a gap bears on a count of exceptions."""
        hypothetical = [self.extras[HYPOTHETICAL]] if HYPOTHETICAL in self.extras else []
        return list(dict.fromkeys([*self.required, *hypothetical]))

    @property
    def optional(self) -> list[int]:
        columns = (*self.es.values(), self.pit, self.sigma, *self.extras.values())
        return [column for column in columns if column is not None]

    def titles(self, table: SourceTable) -> dict[str, Any]:
        """Give each column's header under the name that ``Forecasts.to_frame`` has for it."""
        columns = {
            "return": self.returns,
            **{f"var_{level}": column for level, column in self.var.items()},
            **{f"es_{level}": column for level, column in self.es.items()},
            "pit": self.pit,
            "sigma": self.sigma,
            **self.extras,
        }
        return {role: table.title(c) for role, c in columns.items() if c is not None}


def select_columns(
    table: SourceTable, request: ColumnRequest, notices: list[str], *, keep_empty: bool = False
) -> ChosenColumns:
    """Take the columns that are named, and guess the others where only one fits."""
    named = _named_columns(table, request)
    extras = named.pop("extra", [])
    taken = {column for columns in named.values() for column in columns}
    free = [column for column in table.columns if column not in taken]
    bare = [split_days(header)[0] for header in table.headers]

    def candidates(role: str, *meanings: re.Pattern[str]) -> list[int]:
        if role in named:
            return named[role]
        if not request.has_var and role in ("var", "es", "pit", "sigma"):
            return []
        names = {c: _name(table.headers[c], role) for c in free}
        return [c for c in free if any(headers.means(names[c], m) for m in meanings)]

    def covering(days: int, role: str, columns: list[int]) -> list[int]:
        """Keep the columns for this many days, or failing those, the ones that do not say."""
        stated = {column: split_days(table.headers[column])[1] for column in columns}
        fitting = [c for c in columns if stated[c] == days or (days == 1 and not stated[c])]
        return columns if role in named else fitting or [c for c in columns if not stated[c]]

    returns, var = candidates("returns", headers.PNL, headers.RETURN), candidates("var", _VAR)
    if all(headers.means(bare[c], headers.HYPOTHETICAL) for c in returns):
        returns = candidates("returns", headers.ACTUAL, headers.LOSS) or returns
    # Beside a P&L, "realized" is a part of it, or a volatility.
    if not returns and not candidates(HYPOTHETICAL, headers.HYPOTHETICAL):
        returns = candidates("returns", headers.REALISED)
    # Without --horizon, one day is meant, unless all the P&L or all the VaR is for more.
    days = request.horizon or max(
        min((split_days(table.headers[c])[1] or 1 for c in found), default=1)
        for found in (returns, var)
    )
    returns = covering(days, "returns", returns) or returns
    var = covering(days, "var", var) or var
    optional = [
        covering(days, HYPOTHETICAL, candidates(HYPOTHETICAL, headers.HYPOTHETICAL)),
        covering(days, RISK_THEORETICAL, candidates(RISK_THEORETICAL, headers.RISK_THEORETICAL)),
        covering(days, "es", candidates("es", _ES)),
        candidates("pit", headers.PIT),
        candidates("sigma", headers.SIGMA),
        extras,
    ]
    hypothetical, theoretical, es, pit, sigma, extras = (
        optional if keep_empty else _with_values(table, optional, notices)
    )
    if request.has_rivals:
        if unowned := [column for column in (*es, *pit, *sigma) if column not in taken]:
            notices.append(f"Left out, for belonging to no one model: {table.listing(unowned)}.")
        es, pit, sigma = named.get("es", []), [], []
    if "returns" not in named:
        actual = [c for c in returns if not headers.means(bare[c], headers.HYPOTHETICAL)]
        returns = actual or hypothetical or returns
    elif not hypothetical and headers.means(bare[returns[0]], headers.HYPOTHETICAL):
        hypothetical = returns
    if not returns and not request.has_var:
        raise table.error(
            f"cannot tell which column holds the P&L. The columns are {table.listing()}. Name it "
            "with --returns-column."
        )
    if not returns or (request.has_var and not var):
        lacking = [what for what, found in (("the P&L", returns), ("VaR", var)) if not found]
        raise table.error(
            f"cannot tell which column holds {' or '.join(lacking)}. The columns are "
            f"{table.listing()}. Name them with --returns-column and --var-column, and if there "
            "are any, --es-column, --pit-column and --sigma-column."
        )
    all_var = _var_levels(table, var, request)
    kept = {a: column for a, column in all_var.items() if a in (request.levels or all_var)}
    implied = list(kept if "es" in named else all_var)
    pnl = _only(table, returns, "returns")
    stands_in = hypothetical == returns or headers.means(bare[pnl], headers.HYPOTHETICAL)
    if hypothetical == returns and not theoretical:
        hypothetical = []
    elif hypothetical == returns:
        notices.append(_STANDS_IN)
    further = {HYPOTHETICAL: hypothetical, RISK_THEORETICAL: theoretical}
    selection = ChosenColumns(
        returns=pnl,
        var=kept,
        es=_es_levels(table, es, implied, kept, "es" in named, notices),
        pit=_only(table, pit, "pit") if pit else None,
        sigma=_only(table, sigma, "sigma") if sigma else None,
        extras={table.title(column): column for column in extras}
        | {role: _only(table, found, role) for role, found in further.items() if found},
        no_actual_pnl=stands_in,
    )
    amounts = [*selection.outcomes, *selection.es.values(), *kept.values()]
    notices.extend(check_days(table, amounts, request.horizon))
    notices.extend(
        f"rugarch rounds the level in a header. If {table.label(column)} is VaR at 97.5%, rename "
        "it alpha(2.5%)."
        for level, column in kept.items()
        if level in (0.97, 0.98) and _RUGARCH.fullmatch(table.headers[column])
    )
    if not request.var:
        notices.extend(_unjudged(table, kept, set(free) - {*var, *extras}))
    return selection


def _unjudged(table: SourceTable, var: Mapping[float, int], free: Collection[int]) -> list[str]:
    """Point to the columns that look like another model's VaR."""
    notices: list[str] = []
    for level, own in var.items():
        rivals = [c for c in sorted(free) if _is_rival(table.headers[c], level, len(var) == 1)]
        if rivals:
            flags = " ".join(f"--var-column {table.listing([c])}" for c in (own, *rivals))
            if any(_split(table.headers[c])[1] is None for c in (own, *rivals)):
                flags += f" --level {percent(level).removesuffix('%')}"
            told = f"Not judged, though it may be a challenger's VaR: {table.listing(rivals)}."
            notices.append(Notice(f"{told} To rank the models, give {flags}.", "challenger"))
    return notices


def _is_rival(header: str, level: float, only_level: bool) -> bool:
    name, stated = _split(header)
    words = set(re.findall(r"[a-z]+", name))
    fits = stated == level or (stated is None and only_level)
    plain = "var" in words and (split_days(header)[1] or 1) == 1
    return fits and plain and bool(words & _MODELS) and not words & _NO_FORECAST


def stressed_var_column(table: SourceTable, request: ColumnRequest) -> int | None:
    """Find stressed VaR at 99%, which only the capital needs."""
    if request.stressed_var is not None:
        column = table.find(request.stressed_var, flag_of(STRESSED_VAR))
        if _split(table.headers[column])[1] not in (None, 0.99):
            raise table.error(f"capital needs stressed VaR at 99%, not {table.label(column)}.")
        return column
    found = [
        column
        for column, header in enumerate(table.headers)
        if headers.means(_split(header)[0], headers.STRESSED_VAR)
        and _split(header)[1] in (None, 0.99)
    ]
    return found[0] if len(found) == 1 else None


def without_empty(
    table: SourceTable, selection: ChosenColumns, empty: Collection[int], notices: list[str]
) -> ChosenColumns:
    """Leave out the columns in which one desk has no value, as long as a P&L and a VaR remain."""
    var = {level: c for level, c in selection.var.items() if c not in empty}
    extras = {name: c for name, c in selection.extras.items() if c not in empty}
    stands_in = selection.returns in empty
    if not empty or (selection.var and not var) or (stands_in and HYPOTHETICAL not in extras):
        return selection
    notices.append(f"Left out, for holding no values: {table.listing(sorted(empty))}.")
    es = {level: c for level, c in selection.es.items() if c not in empty}
    notices.extend(_without_var(table, es.pop(level), level) for level in es.keys() - var.keys())
    if stands_in:
        notices.append(_STANDS_IN)
    return ChosenColumns(
        returns=extras[HYPOTHETICAL] if stands_in else selection.returns,
        var=var,
        es=es,
        pit=None if selection.pit in empty else selection.pit,
        sigma=None if selection.sigma in empty else selection.sigma,
        extras=extras,
        no_actual_pnl=selection.no_actual_pnl or stands_in,
    )


def _without_var(table: SourceTable, column: int, level: float) -> str:
    return f"Left out {table.label(column)}: ES needs VaR at its level, {percent(level)}."


def _named_columns(table: SourceTable, request: ColumnRequest) -> dict[str, list[int]]:
    named: dict[str, list[int]] = {}
    roles: dict[int, str] = {}
    for role, name in request.names:
        column = table.find(name, flag_of(role))
        first = roles.setdefault(column, role)
        # The hypothetical P&L may be the only P&L there is.
        if role not in (first, "extra") and (first, role) != ("returns", HYPOTHETICAL):
            raise table.error(
                f"{table.label(column)} is named for two things, by {flag_of(first)} and "
                f"{flag_of(role)}. Change one of them."
            )
        if column not in named.setdefault(role, []):
            named[role].append(column)
    return named


def role_of(header: str, request: ColumnRequest) -> str | None:
    """Say what a header alone suggests that its column holds: a role, or ``date``."""
    for role, name in request.names:
        if headers.fold(name) == headers.fold(header):
            return role
    for role, meaning in (
        ("var", _VAR),
        ("es", _ES),
        (HYPOTHETICAL, headers.HYPOTHETICAL),
        (RISK_THEORETICAL, headers.RISK_THEORETICAL),
        ("returns", headers.PNL),
        ("returns", headers.RETURN),
        ("returns", headers.LOSS),
        ("pit", headers.PIT),
        ("sigma", headers.SIGMA),
        ("date", headers.DATE),
        (STRESSED_VAR, headers.STRESSED_VAR),
        ("comment", headers.COMMENT),
        ("waiver", headers.WAIVER),
    ):
        if len(header) <= 100 and headers.means(_name(header, role), meaning):
            return role
    return None


@lru_cache(maxsize=1024)
def _name(header: str, role: str) -> str:
    """Take off a header whatever a column of this role may declare beside its name."""
    if role in ("var", "es", STRESSED_VAR):
        return _split(header)[0]
    # The days of "volatility 20d" are a window.
    return (split_unit if role in ("pit", "sigma", "date") else split_days)(header)[0]


def _with_values(
    table: SourceTable, groups: list[list[int]], notices: list[str]
) -> list[list[int]]:
    """Leave out the columns that are empty throughout, as a template's unused ones are."""

    def is_empty(column: int) -> bool:
        if isinstance(typed := table.typed(column), np.ndarray):
            return bool(np.isnan(typed).all())
        return all(map(is_null, table.cells(column)))

    if empty := sorted(filter(is_empty, {column for group in groups for column in group})):
        notices.append(f"Left out, for holding no values: {table.listing(empty)}.")
    return [[column for column in group if column not in empty] for group in groups]


@lru_cache(maxsize=1024)
def _split(header: str) -> tuple[str, float | None]:
    """Separate a level from the rest of a header: ``VaR 99%`` gives ``var`` and 0.99."""
    roll = _RUGARCH.fullmatch(header)
    text = f"var {roll[1]}%" if roll else split_days(header)[0]
    levels = [(m, a) for m in _FIGURE.finditer(text) if (a := _level(m[1], bool(m[2])))]
    if len(levels) != 1:
        return text, None
    match, level = levels[0]
    return f"{text[: match.start()]} {text[match.end() :]}", level


def _level(figure: str, is_percent: bool) -> float | None:
    value = float(re.sub("[,_]", ".", figure))
    if re.fullmatch(r"9\d[1-9]", figure):
        value /= 1000
    elif is_percent or value >= 80:
        value /= 100
    elif value >= 1:
        return None
    with suppress(InputError):
        # VaR 1% and VaR 99% are two names for the same thing.
        return check_level(1 - value if 0 < value <= 0.1 else value)
    return None


def named_levels(
    table: SourceTable, columns: Sequence[int], asked: Sequence[float]
) -> dict[int, float]:
    """Give the level of each column of VaR: its header's, or else the one that is asked for."""
    levels = {}
    for column in columns:
        level = _split(table.headers[column])[1]
        if level is None and len(asked) != 1:
            raise table.error(
                f"the header of {table.label(column)} does not say at which level VaR is. Add "
                "the level to it, or give that one level: --level 99, or level=0.99."
            )
        levels[column] = level or asked[0]
    return levels


def _var_levels(
    table: SourceTable, columns: Sequence[int], request: ColumnRequest
) -> dict[float, int]:
    asked = request.levels
    if not request.var and any(_split(table.headers[column])[1] is None for column in columns):
        _only(table, columns, "var")
    levels, found = named_levels(table, columns, asked), {}
    for level in sorted(set(levels.values())):
        alike = [column for column in columns if levels[column] == level]
        if request.var and len(alike) > 1:
            raise table.error(
                f"{table.listing(alike)} are all VaR at {percent(level)}. Rival models are ranked "
                "one level at a time: give --var-column only one of them."
            )
        found[level] = _only(table, alike, "var")
    if absent := [level for level in asked if level not in found]:
        raise table.error(
            f"--level is {_percents(absent)}, but the headers give VaR at {_percents(found)} "
            f"({table.listing(found.values())}). Leave out --level, or correct the header."
        )
    if request.var and asked and (unasked := [c for c in columns if levels[c] not in asked]):
        raise table.error(
            f"--level is {_percents(asked)}, but --var-column also names "
            f"{table.listing(unasked)}. Give --level for each, or leave that column out."
        )
    return found


def _es_levels(
    table: SourceTable,
    columns: Sequence[int],
    implied: Sequence[float],
    var: Mapping[float, int],
    named: bool,
    notices: list[str],
) -> dict[float, int]:
    """Pair each ES with its VaR. ``implied`` are the levels that a bare ``ES`` could be at."""
    found: dict[float, int] = {}
    for column in columns:
        label, level = table.label(column), _split(table.headers[column])[1]
        if level is None and len(implied) > 1:
            raise table.error(
                f"the header of {label} does not say at which level ES is. "
                "Add the level to it, or give --es-column with one --level."
            )
        level = level or implied[0]
        if level in var:
            found[level] = _only(table, [found[level], column], "es") if level in found else column
        elif named:
            raise table.error(
                f"{label} is ES at {percent(level)}, but VaR is at {_percents(var)}. "
                "Name VaR at that level with --var-column, or leave out --es-column."
            )
        elif level not in implied:
            notices.append(_without_var(table, column, level))
    return found


def _only(table: SourceTable, columns: Sequence[int], role: str) -> int:
    if len(columns) > 1:
        raise table.error(
            f"several columns could be meant: {table.listing(columns)}. "
            f"Pick one with {flag_of(role)}."
        )
    return columns[0]


def flag_of(role: str) -> str:
    return f"--{role.replace('_', '-')}-column"


def _percents(levels: Iterable[float]) -> str:
    return ", ".join(map(percent, levels))
