"""What the header of a P&L or VaR column declares beside its name: a unit, or days."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from riskcore.text import counted
from riskcore_files.tables import headers
from riskcore_files.tables.table import SourceTable

_SCALES = {
    "thousands": r"'?000'?s?|k|t(?=eur|usd|chf|€)|thousands?|ths|tsd|tausend|tys|milliers|miles",
    "millions": r"m|mm|mn|mln|mio|millions?|millionen|millones",
    "billions": r"bn|billions?|mrd|mld",
    "percent": r"%|pct|percent|prozent|proc",
    "basis points": r"bps?",
}
_SIGNS = {"$": "usd", "€": "eur", "£": "gbp", "zl": "pln"}
_CURRENCY = r"us\$|[$€£]|usd|eur|gbp|pln|chf|jpy|cad|aud|sek|nok|dkk|czk|huf|cny|hkd|zl"
_SCALE = "|".join(_SCALES.values())
_UNIT = (
    rf"(?:(?:in|en|w)[ _])?(?:(?P<first>{_CURRENCY})[ _,]*)?(?:(?P<scale>{_SCALE})\.?)?"
    rf"(?:[ _]*(?:(?:of|de) )?(?P<last>{_CURRENCY}))?"
)
_BRACKETED = re.compile(rf"[(\[] *{_UNIT} *[)\]]")
# In "VaR 99 %" the sign belongs to the level, and "VaR 1 m" is no unit either.
_TRAILING = re.compile(rf"(?:(?<!\d)[ _,]+|[ _,]+(?!%|m$)|(?<=[a-z])(?=[%$€£])){_UNIT}$")
_SPELT_DAYS = {"one": 1, "two": 2, "five": 5, "ten": 10}
_DAYS = re.compile(
    rf"(?<![\d.,])(?!9[59])(\d{{1,3}}|(?<![a-z])(?:{'|'.join(_SPELT_DAYS)}))[-_ ]?"
    r"(?:d|days?|dni|dniow[ay]|dzien|t|tage?s?|j|jours?|dias?)(?![a-z]|[_ ](?:eur|usd|chf)$)"
)
# The longest of Basel's liquidity horizons. The 250 of "VaR 99% 250d" is a window.
_LONGEST_HORIZON = 120


class Unit(NamedTuple):
    scale: str | None = None
    currency: str | None = None


def split_unit(header: str) -> tuple[str, Unit]:
    """Fold a header and take off its unit: ``PnL ($m)`` gives ``pnl``, millions and USD."""
    text, scale, currency = headers.fold(header[:200]), None, None
    for pattern in (_BRACKETED, _BRACKETED, _TRAILING):
        if match := pattern.search(text):
            text = f"{text[: match.start()]} {text[match.end() :]}".strip()
            currency = match["first"] or match["last"] or currency
            if match["scale"]:
                # A "T" means thousands only before a currency.
                named = (n for n, form in _SCALES.items() if re.fullmatch(form, match["scale"]))
                scale = next(named, "thousands")
    if currency:
        currency = _SIGNS.get(currency.replace("us$", "$"), currency).upper()
    return text, Unit(scale, currency)


@lru_cache(maxsize=1024)
def split_days(header: str) -> tuple[str, int | None]:
    """Take the unit and the horizon off a header: ``10-day PnL ($m)`` gives ``pnl`` and 10."""
    text = split_unit(header)[0]
    spans = [(_SPELT_DAYS.get(m[1]) or int(m[1]), m.span()) for m in _DAYS.finditer(text)]
    days, (start, end) = min(spans, default=(0, (0, 0)))
    if not 1 <= days <= _LONGEST_HORIZON:
        return text, None
    return split_unit(f"{text[:start]} {text[end:]}")[0], days


def check_days(table: SourceTable, columns: Iterable[int], horizon: int | None) -> list[str]:
    """Refuse headers that disagree on the horizon, and tell of one that the user did not give."""
    declared = {days: c for c in columns if (days := split_days(table.headers[c])[1])}
    if not declared:
        return []
    stated = " and ".join(
        f"{table.label(c)} is for {counted(days, 'day')}" for days, c in sorted(declared.items())
    )
    if len(declared) > 1:
        raise table.error(
            f"{stated}. P&L, VaR and ES must cover the same days: pick other columns, or correct "
            "the header."
        )
    (days,) = declared
    if horizon not in (None, days):
        raise table.error(
            f"--horizon is {horizon}, but {stated}. Give --horizon {days}, or correct the header."
        )
    if horizon is None and days > 1:
        return [
            f"By its header, {stated}, but each row was taken as one day. If both P&L and VaR "
            f"cover {days} days, give --horizon {days}, or horizon={days}. One day's P&L needs "
            "one day's VaR."
        ]
    return []


def unit_notices(table: SourceTable, columns: Iterable[int]) -> list[str]:
    """Tell of two columns whose headers declare different units. Nothing is converted."""
    units = {column: _unit(table, column) for column in columns}
    scales = {unit.scale: column for column, unit in reversed(units.items())}
    currencies = {u.currency: column for column, u in reversed(units.items()) if u.currency}
    differing = scales if len(scales) > 1 else currencies
    if len(differing) < 2:
        return []
    stated = (
        f"{table.label(c)} {f'is in {name}' if name else 'states no scale'}"
        for name, c in sorted(differing.items(), key=lambda item: item[1])
    )
    return [
        f"The headers declare different units: {', and '.join(stated)}. The numbers were taken "
        "as they are. Unless their units agree, convert one column."
    ]


def _unit(table: SourceTable, column: int) -> Unit:
    unit = split_unit(table.headers[column])[1]
    # Cells with a percent sign are read as fractions.
    if unit.scale == "percent" and any("%" in cell for cell in table.cells(column)[:100]):
        return unit._replace(scale=None)
    return unit
