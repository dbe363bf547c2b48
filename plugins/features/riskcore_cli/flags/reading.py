"""The flags that settle how a file is read, which every command that reads one takes."""

import inspect
from collections.abc import Mapping
from typing import Any

from riskcore.errors import InputError
from riskcore_cli.flags.sets import Command, Flags, with_flags

Reading = Mapping[str, Any]
"""The keywords for a ``read_`` function."""

_FLAGS: Flags = {
    "member": (str, "NAME", "The file to read in a zip archive."),
    "sheet": (str, "NAME", "The sheet of a workbook, by name or number."),
    "encoding": (str, "NAME", "The file's text encoding."),
    "delimiter": (str, "CHAR", 'What separates the columns, such as ";" or tab.'),
    "header_row": (int, "N", "The row that names the columns; 0 for none."),
    "decimal": (str, "MARK", 'The decimal mark: "." or ",".'),
    "date_column": (str, "NAME", "The column of dates, or none."),
    "time_column": (str, "NAME", "The column of times, if apart from the dates."),
    "date_order": (str, "dmy|mdy|ymd", "The order within dates."),
    "na_value": (list[str], "TEXT", "A code for a missing value, such as -99. Repeatable."),
}
_SIGN: Flags = {"pnl_positive": (str, "gain|loss", "What a positive return in the file is.")}
_OF_THE_LOCALE = ("encoding", "decimal", "date_order", "na_values")


def with_reading_flags(command: Command, *, may_read_returns: bool = False) -> Command:
    """Put the flags in the place of a parameter ``reading``, which then gets those given."""
    own = inspect.signature(command).parameters
    of_returns = "returns" in own or (may_read_returns and "prices" not in own)
    signed = of_returns and "pnl_positive" not in own

    def run(flags: dict[str, Any], /, **given: Any) -> None:
        flags["na_values"] = flags.pop("na_value") or None
        if flags.get("pnl_positive") and given.get("returns") is False:
            raise InputError("--pnl-positive is for a file of returns. Give --returns too.")
        if "column" in given:  # It reads prices or returns, where these say what is a fault.
            span, kind = (given.get("start"), given.get("end")), given.get("kind")
            flags |= {"kind": kind, "span": span if any(span) else None}
        command(**given, reading={name: v for name, v in flags.items() if v is not None})

    if "reading" not in own:
        return command
    return with_flags(command, {**_SIGN, **_FLAGS} if signed else _FLAGS, run, "reading")


def for_second_file(reading: Reading, sheet: str | None) -> Reading:
    """Keep what two files of one user share. Where things stand differs from file to file."""
    return {name: reading.get(name) for name in _OF_THE_LOCALE} | {"sheet": sheet}
