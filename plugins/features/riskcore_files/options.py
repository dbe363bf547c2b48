"""The settings that every reader takes, for what a file leaves open."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any, TypedDict

import attrs

from riskcore.errors import InputError, shown

_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " "}


def _delimiter(given: str | None) -> str | None:
    if given is None:
        return None
    if isinstance(given, str):
        character = _DELIMITERS.get(given.lower(), given)
        if len(character) == 1 and not character.isalnum() and character not in '"\r\n\0.+-':
            with suppress(UnicodeError):
                return character.encode().decode()
    raise InputError(
        f'--delimiter {shown(given)} is not valid: use "tab", "space" or one character such as '
        '";" that is not a letter, a quote or part of a number.'
    )


def _na_values(given: object) -> tuple[str, ...]:
    several = isinstance(given, Iterable) and not isinstance(given, str | bytes | Mapping)
    values = () if given is None else tuple(given) if several else (given,)  # type: ignore[arg-type]
    for value in values:
        if isinstance(value, bool) or not isinstance(value, str | Real):
            raise InputError(f"na_values takes texts and numbers, not a {type(value).__name__}.")
    return tuple(str(value).strip() for value in values)


class Reading(TypedDict, total=False):
    """The keywords that the ``read_`` functions pass on to Options."""

    member: str | None
    sheet: str | int | None
    encoding: str | None
    delimiter: str | None
    header_row: int | None
    decimal: str | None
    date_column: str | None
    time_column: str | None
    date_order: str | None
    na_values: Iterable[str | float] | str | float | None


class SeriesReading(Reading, total=False):
    """The keywords of the functions that read prices or returns."""

    kind: str | None
    span: tuple[str | None, str | None] | None


@attrs.frozen(kw_only=True)
class Options:
    """None means: decide from the file, and refuse if that is not safe."""

    member: str | None = None
    """The file to read within a zip archive."""
    sheet: str | int | None = None
    """A workbook's sheet, by name or by number from 1."""
    encoding: str | None = None
    delimiter: str | None = attrs.field(default=None, converter=_delimiter)
    """One character. It may be given as ``tab``, ``\\t`` or ``space``."""
    header_row: int | None = None
    """The row that names the columns, counted from 1 as an editor does. 0 means there is none."""
    decimal: str | None = None
    date_column: str | None = None
    time_column: str | None = None
    """The times of day, where they stand apart from the dates."""
    date_order: str | None = None
    na_values: tuple[str, ...] = attrs.field(default=(), converter=_na_values)
    """Texts and numbers that stand for a missing value."""
    kind: str | None = None
    """The kind of return that a series holds or is to give, which decides what is impossible."""
    span: tuple[str | None, str | None] | None = None
    """The first and last day of the returns that will be used. A fault outside them is no error."""
    pnl_positive: str | None = None
    """What a positive return is, ``gain`` or ``loss``. None leaves it to the header."""
    role: str = ""
    """Set for a command's second file, whose flags are named like --exog-sheet."""

    def __attrs_post_init__(self) -> None:
        check_flag("--pnl-positive", self.pnl_positive, ("gain", "loss"))
        check_flag("--date-order", self.date_order, ("dmy", "mdy", "ymd"))
        check_flag("--kind", self.kind, ("log", "simple", "difference"))
        check_flag("--decimal", self.decimal, (".", ","))
        if self.header_row is not None and not _is_count(self.header_row, 0):
            raise InputError(
                f"--header-row {shown(self.header_row)} is not valid: give a row's number from 1, "
                "or 0 if there is no header."
            )
        named = {
            "--sheet": self.sheet,
            "--date-column": self.date_column,
            "--time-column": self.time_column,
        }
        for flag, value in named.items():
            if value is not None and not isinstance(value, str) and not _is_count(value, 1):
                raise InputError(
                    f"{flag} {shown(value)} is not valid: give a name, or a number from 1."
                )
        if self.member is not None and not (isinstance(self.member, str) and self.member):
            raise InputError(
                f"--member {shown(self.member)} is not valid: name a file in the archive."
            )
        if self.span is not None and not (
            isinstance(self.span, tuple | list) and len(self.span) == 2
        ):
            raise InputError('span takes a first and a last day, such as ("2021-01-04", None).')
        if self.encoding is not None:
            _check_encoding(self.encoding)

    def flag(self, name: str) -> str:
        """Write the flag by which the user gives an option for this file."""
        own = f"{self.role}-" if self.role and name in ("column", "sheet") else ""
        return f"--{own}{name.replace('_', '-')}"

    @classmethod
    def of(cls, reader: Callable[..., Any], keywords: Reading, taken: type = Reading) -> "Options":
        """Take the keywords that a ``read_`` function did not know, and refuse a misspelt one."""
        fields = list(taken.__annotations__)
        for keyword in keywords:
            if keyword not in fields:
                own = inspect.signature(reader).parameters.values()
                known = [p.name for p in own if p.kind is not p.VAR_KEYWORD] + fields
                close = get_close_matches(keyword, known, n=1)
                hint = f'Did you mean "{close[0]}"?' if close else f"It takes {', '.join(known)}."
                raise InputError(f'{reader.__name__} has no keyword "{keyword}". {hint}')
        return cls(**keywords)


def _is_count(value: object, least: int) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= least


def _check_encoding(encoding: str) -> None:
    try:
        "0".encode(encoding)
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"--encoding {shown(encoding)} is not known. Use a name such as utf-8 or cp1250."
        ) from None


def check_flag(flag: str, value: str | None, choices: tuple[str, ...]) -> None:
    """Refuse a value that is given and is not one of the choices."""
    if value is not None and value not in choices:
        allowed = " or ".join(f'"{choice}"' for choice in choices)
        raise InputError(f"{flag} {shown(value)} is not valid: use {allowed}.")
