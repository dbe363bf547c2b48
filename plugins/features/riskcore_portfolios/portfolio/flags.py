"""The flags by which ``riskcore portfolio`` is told what is held, and what to try on it."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import attrs

import riskcore as rc
from riskcore.notices import listing
from riskcore.registry.parameters import check_choice
from riskcore_cli.flags.options import option
from riskcore_cli.flags.reading import Reading, for_second_file

if TYPE_CHECKING:
    import pandas as pd

    from riskcore_files.options import Options
    from riskcore_files.prices.holdings import HoldingsFile

Holdings = Annotated[
    Path | None,
    option(metavar="FILE", help="Holdings by date: a column per asset, or date, asset, amount."),
]
HoldingsIn = Annotated[
    str | None,
    option(metavar="weights|percent|money", help="Their unit, if the file leaves it open."),
]
CommonDays = Annotated[
    bool, option("--common-days", help="With --holdings too, drop the days that an asset lacks.")
]
Groups = Annotated[
    Path | None, option(metavar="FILE", help="Each asset's group, to add up contributions by.")
]
WhatIf = Annotated[
    list[str] | None,
    option(
        metavar="NAME=AMOUNT",
        help="Also forecast with this holding changed. Repeatable. Or a file of all holdings.",
    ),
]
Shock = Annotated[
    list[str] | None,
    option(metavar="NAME=RETURN", help="Stress: this asset returns -10%, say. Repeat for more."),
]
Replay = Annotated[
    list[str] | None,
    option(metavar="START:END", help="Stress: the returns of these dates come again. Repeatable."),
]
Compare = Annotated[
    list[str] | None,
    option(metavar="[MARGIN/]COPULA", help="Rank the model against this one. Repeatable."),
]
ScenariosOut = Annotated[
    Path | None, option(metavar="FILE", help="Write tomorrow's scenarios, a column per asset.")
]
ContributionsOut = Annotated[
    Path | None, option(metavar="FILE", help="Write each day's contributions to VaR and ES.")
]

_NAMED_NUMBER = re.compile(
    r"(?:(?P<name>.+)=)?\s*(?P<number>[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?)\s*(?P<percent>%)?"
)
_DATE = r"\d{4}(?:-\d\d){0,2}"
_SPAN = re.compile(rf"({_DATE})(?::({_DATE}))?")


@attrs.frozen
class Held:
    """What the portfolio holds, as its flags say."""

    weights: list[str] | None
    path: Path | None
    unit: str | None
    groups: Path | None
    reading: Reading

    def __attrs_post_init__(self) -> None:
        if self.weights and self.path:
            raise rc.InputError("--weight and --holdings both say what is held. Give one of them.")
        if self.unit is not None:
            check_choice("--holdings-in", self.unit, ("weights", "percent", "money"))
            if not self.path:
                raise rc.InputError("--holdings-in needs a file: give --holdings FILE too.")

    @property
    def files(self) -> list[Path | None]:
        return [file_of(self.weights), self.path, self.groups]

    def keywords(self, returns: pd.DataFrame) -> dict[str, Any]:
        """Read the files, add to the returns' notices, and give the keywords of ``Portfolio``."""
        import pandas as pd

        from riskcore_files.prices.groups import read_groups

        keywords: dict[str, Any] = {"weights": self._weights()}
        if self.path:
            file = self._read(self.path, returns, self.unit)
            held = file.held
            if isinstance(held, dict) and returns.index.dtype.kind == "M":
                held = pd.DataFrame(held, returns.index[:1])  # held throughout, with gaps allowed
                held.attrs = {"files": file.record}
            elif isinstance(held, dict):  # A statement of holdings leaves out what is not held.
                held = dict.fromkeys(map(str, returns), 0.0) | held
            keywords = {"positions" if file.in_money else "weights": held, "groups": file.groups}
        if self.groups:
            keywords["groups"] = read_groups(self.groups, list(map(str, returns)), self._options)
        return keywords

    def what_if(
        self, given: list[str] | None, returns: pd.DataFrame, in_money: bool
    ) -> Callable[[Any], dict[str, float]] | None:
        """Give the function from today's holdings to those of --what-if."""
        if not given:
            return None
        if not (path := file_of(given)):
            changes = _by_name("--what-if", given, "NAME=0.4, NAME=40% or NAME=250000")
            if in_money and any("%" in text.rpartition("=")[2] for text in given):
                raise rc.InputError("The holdings are in money. Give --what-if amounts of money.")
            _check_known("--what-if", changes, returns)
            return lambda held: held.to_dict() | changes
        file = self._read(path, returns, "money" if in_money and self.unit else None)
        if file.in_money != in_money or (not isinstance(file.held, dict) and len(file.held) > 1):
            unit = "money" if in_money else "weights"
            raise rc.InputError(f"{path}: give --what-if the holdings of one date, as {unit}.")
        whole: Any = file.held if isinstance(file.held, dict) else file.held.iloc[0].dropna()
        _check_known("--what-if", whole, returns)
        return lambda held: dict(whole)

    @property
    def _options(self) -> Options:
        from riskcore_files.options import Options

        return Options(**for_second_file(self.reading, None))

    def _read(self, path: Path, returns: pd.DataFrame, unit: str | None) -> HoldingsFile:
        from riskcore_files.prices.holdings import read_holdings

        file = read_holdings(path, list(map(str, returns)), unit, self._options)
        returns.attrs["notices"] += tuple(file.notices)
        return file

    def _weights(self) -> list[float] | dict[str, float] | None:
        from riskcore_files.prices.weights import read_weights

        if not self.weights:
            return None
        if path := file_of(self.weights):
            return read_weights(path, self._options)
        forms = "0.4, 40% or NAME=0.4"
        names, shares = zip(
            *(_named("--weight", text, forms) for text in self.weights), strict=True
        )
        if not any(names):
            return list(shares)
        if not all(names) or len(set(names)) < len(names):
            raise rc.InputError(
                "Give --weight once for each asset: all as NAME=SHARE, or all as SHARE in the "
                "order of the assets."
            )
        return dict(zip(names, shares, strict=True))


def file_of(given: list[str] | None) -> Path | None:
    """Give the file that a flag names in place of numbers, if it does."""
    if not given or len(given) > 1 or _NAMED_NUMBER.fullmatch(given[0].strip()):
        return None
    path = Path(given[0])
    return path if path.suffix[1:].isalpha() or path.is_file() else None


def shocks_of(given: list[str] | None) -> dict[str, float]:
    return _by_name("--shock", given or [], "NAME=-10% or NAME=-0.1")


def check_shocked(shocks: Mapping[str, float], returns: pd.DataFrame) -> None:
    """Refuse, before the long run, a shock that the stress would."""
    _check_known("--shock", shocks, returns)
    for name in (name for name, move in shocks.items() if move < -1):
        raise rc.InputError(
            f"--shock {name}={shocks[name]:g} is a loss of more than everything. For percent, "
            f"write {name}={shocks[name]:g}%."
        )


def check_replayed(spans: Sequence[tuple[str, str]], returns: pd.DataFrame) -> None:
    """Likewise dates without returns."""
    from riskcore_portfolios.portfolio.stress import rows_between

    for start, end in spans:
        rows_between(returns.index, start, end)


def span_of(text: str) -> tuple[str, str]:
    """Read START:END, or one day, month or year."""
    if not (match := _SPAN.fullmatch(text.strip())):
        raise rc.InputError(
            f"--replay {text!r} is not valid. Write 2020-02-20:2020-03-23, or 2008-10 for a month."
        )
    return match[1], match[2] or match[1]


def entrant(text: str, margins: list[str]) -> tuple[list[str], str]:
    """Split MARGIN/COPULA at a slash outside brackets. Without one, the ``margins`` stay."""
    for at in (at for at, character in enumerate(text) if character == "/"):
        if text[:at].count("(") == text[:at].count(")"):
            return [text[:at].strip()], text[at + 1 :].strip()
    return margins, text


def check_kind(kind: str) -> None:
    if kind == "difference":
        raise rc.InputError(
            "--kind difference does not suit a portfolio, whose weights are shares of its value. "
            "Add up the profit and loss of the positions, and give that to riskcore forecast."
        )
    check_choice("--kind", kind, ("log", "simple"))


def check_unused(given: Mapping[str, object]) -> None:
    for flag in (flag for flag, value in given.items() if value):
        raise rc.InputError(f"{flag} is for one model, and --compare ranks several. Drop one.")


def _check_known(flag: str, named: Any, returns: pd.DataFrame) -> None:
    if strangers := [name for name, _ in named.items() if name not in returns]:
        raise rc.InputError(
            f"{flag} names {listing(strangers)}, without prices. The assets are "
            f"{listing(list(returns))}."
        )


def _by_name(flag: str, given: Sequence[str], forms: str) -> dict[str, float]:
    named = dict(_named(flag, text, forms) for text in given)
    if "" in named or len(named) < len(given):
        raise rc.InputError(f"Give {flag} at most once for each asset, as {forms}.")
    return named


def _named(flag: str, text: str, forms: str) -> tuple[str, float]:
    # Commas do not separate numbers, since "0,5" is one half in much of the world.
    if not (match := _NAMED_NUMBER.fullmatch(text.strip())):
        or_file = "" if flag == "--shock" else ", or name a file of weights"
        raise rc.InputError(
            f"{flag} {text!r} is not valid. Write {forms}, with a decimal point, and repeat "
            f"{flag} for each asset{or_file}."
        )
    return (match["name"] or "").strip(), float(match["number"]) / (100 if match["percent"] else 1)
