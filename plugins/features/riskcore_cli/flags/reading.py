"""The flags that settle how a file is read, which every command that reads one takes."""

import inspect
from collections.abc import Mapping
from typing import Any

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
_OF_THE_LOCALE = ("encoding", "decimal", "date_order", "na_values")


def with_reading_flags(command: Command) -> Command:
    """Put the flags in the place of a parameter ``reading``, which then gets those given."""

    def run(flags: dict[str, Any], /, **given: Any) -> None:
        flags["na_values"] = flags.pop("na_value") or None
        if "column" in given:  # It reads prices or returns, where these say what is a fault.
            span = (given.get("start"), given.get("end"))
            flags |= {
                "kind": _kind_to_check(command.__name__, given),
                "span": span if any(span) else None,
            }
        command(**given, reading={name: v for name, v in flags.items() if v is not None})

    reads = "reading" in inspect.signature(command).parameters
    return with_flags(command, _FLAGS, run, "reading") if reads else command


def _kind_to_check(command: str, given: Mapping[str, Any]) -> str | None:
    if command == "portfolio" and not given["returns"]:
        return None  # It takes no differences, so an error must not advise them.
    if command == "describe" and given["kind"] == "simple":
        return "log"  # It shows returns as they are, even those of -1 or less.
    return given.get("kind")


def for_second_file(reading: Reading, sheet: str | None) -> Reading:
    """Keep what two files of one user share. Where things stand differs from file to file."""
    return {name: reading.get(name) for name in _OF_THE_LOCALE} | {"sheet": sheet}
