"""The flags that say how a file of desks is read, which every command that reads one takes."""

from collections.abc import Mapping
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any

from riskcore.levels import parse_level
from riskcore_cli.flags.options import option
from riskcore_cli.flags.reading import with_reading_flags
from riskcore_cli.flags.sets import Command, Flags, with_flags

DeskReading = Mapping[str, Any]
"""The keywords for ``read_forecasts``, in JSON's types."""
SIDE_FILES = ("calendar", "waivers")

_FLAGS: Flags = {
    "by": (str, "COLUMN|header", "Where a table of many desks has their names."),
    "total": (str, "DESK", "The desk that is the whole firm, unless it is named Total."),
    "horizon": (int, "N", "The days that each row's P&L and VaR cover."),
    "start": (str, "YYYY-MM-DD", "The first day to judge."),
    "end": (str, "YYYY-MM-DD", "The last day to judge."),
    "as_of": (str, "YYYY-MM-DD", "Judge the file as it stood on this day."),
    "calendar": (str, "MARKET|FILE", "Tells holidays from lost rows: NYSE, or a file of dates."),
    "missing": (str, "drop|exception", "What a day without P&L or VaR is."),
    "waivers": (str, "FILE", "Waived exceptions, such as a register with reasons filled in."),
    "returns_column": (str, "NAME", "P&L or returns."),
    "var_column": (list[str], "NAME", "VaR. Repeat it for more levels, or to rank models."),
    "es_column": (list[str], "NAME", "ES. Repeatable."),
    "pit_column": (str, "NAME", "PIT values."),
    "sigma_column": (str, "NAME", "Volatility."),
    "hypothetical_column": (str, "NAME", "Hypothetical P&L."),
    "risk_theoretical_column": (str, "NAME", "Risk-theoretical P&L."),
    "stressed_var_column": (str, "NAME", "Stressed VaR at 99%, for the capital."),
    "comment_column": (str, "NAME", "Comments on exceptions."),
    "waiver_column": (str, "NAME", "Why a day's exceptions are waived."),
    "extra_column": (list[str], "NAME", "A column that a test needs. Repeatable."),
    "pnl_positive": (str, "gain|loss", "What a positive P&L is."),
    "var_positive": (str, "gain|loss", "What a positive VaR or ES is."),
}
_Levels = Annotated[
    list[str] | None, option("--level", "-l", metavar="LEVEL", help="VaR's level. Repeatable.")
]


def with_desk_flags(command: Command) -> Command:
    """Put the flags in the place of a parameter ``reading``, which then gets those given."""

    def run(flags: dict[str, Any], /, *, level: Any, reading: DeskReading, **given: Any) -> None:
        flags["level"] = [parse_level(text) for text in level or ()]
        flags["extra_columns"] = flags.pop("extra_column")
        own = {name: value for name, value in flags.items() if value not in (None, [])}
        command(**given, reading={**own, **reading})

    # The flags of any file come last, where with_reading_flags finds ``reading`` again.
    flagged, keyword = with_flags(command, _FLAGS, run, "reading"), Parameter.KEYWORD_ONLY
    parameters = list(signature(flagged).parameters.values())
    at = list(signature(command).parameters).index("reading")
    parameters.insert(at, Parameter("level", keyword, default=None, annotation=_Levels))
    parameters.append(Parameter("reading", keyword))
    flagged.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    return with_reading_flags(flagged)


def input_files(file: Path, reading: DeskReading) -> list[Path]:
    """List what may be read, so that no output replaces it."""
    return [file, *(Path(reading[name]) for name in SIDE_FILES if name in reading)]
