"""What the catalogue asks of a published table, whatever kind of figure it holds."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import attrs
import pandas as pd

from riskcore_studies.price_files import PriceFile

AGREES, DIFFERS, NOT_RUN = "agrees", "differs", "not run"


@attrs.frozen
class Request:
    """What the user asked for. Each table reads the fields that concern it."""

    quick: bool = False
    seed: int = 0
    prices: Mapping[str, PriceFile] = attrs.Factory(dict)
    """By the printed series that each file stands for."""
    exog: PriceFile | None = None


def outcome(agrees: bool, reason: str | None = None) -> dict[str, Any]:
    """Return the last two columns of a cell that was run."""
    return {"status": AGREES if agrees else DIFFERS, "reason": None if agrees else reason}


@attrs.frozen(eq=False)
class TableComparison:
    """One table beside ours."""

    cells: pd.DataFrame
    """A row per printed figure. ``reason`` is missing where a cell differs for no known reason."""
    shown: pd.DataFrame
    """The same rows, formatted, in at most 60 columns. The catalogue adds the outcome."""
    reading: str
    """The design that was run, and what was assumed where the work is silent."""
    method: Sequence[str]
    """Sentences that tables of one kind share: the rule of agreement, the legend."""
    record: Mapping[str, Any]
    notices: Sequence[str] = ()


class Reproduction(Protocol):
    """A published table that riskcore can compute."""

    @property
    def number(self) -> str:
        """As the work prints it."""

    @property
    def title(self) -> str:
        """What it holds, in at most 55 characters."""

    @property
    def series(self) -> Sequence[str]:
        """The printed series, of which it needs the prices of at least one. Empty if simulated."""

    @property
    def needs_exog(self) -> bool:
        """Whether it needs the VIX too."""

    def run(self, request: Request) -> TableComparison:
        """Compute the table. Its cells need the columns ``status`` and ``reason``."""


@attrs.frozen
class Work:
    """A publication. Its tables are named ``<name>-<number>``."""

    name: str
    citation: str
    tables: Sequence[Reproduction]
    series: Mapping[str, Sequence[str]] = attrs.Factory(dict)
    """The series of its tables, each with the other names that mean it."""
    shown_with: Mapping[str, str] = attrs.Factory(dict)
    """The numbers of the printed tables that are part of another, each with that one's number."""
