"""The flags by which ``forecast`` and ``compare`` take many series, and reading those."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import attrs

import riskcore as rc
from riskcore.registry.parameters import check_choice
from riskcore_cli.flags.options import option
from riskcore_cli.flags.reading import Reading
from riskcore_cli.inputs import series

if TYPE_CHECKING:
    from riskcore.forecasting.many.panel import Panel
    from riskcore.forecasting.series import Series

Columns = Annotated[
    list[str] | None,
    option("--column", metavar="NAME", help="The column to read. Repeat it for several series."),
]
AllColumns = Annotated[bool, option("--all-columns", help="Each column is a series.")]
By = Annotated[
    str | None, option(metavar="COLUMN", help="The column of names, in a long table of series.")
]


@attrs.frozen
class SeriesRequest:
    """Which returns a command is to work on, as its flags say."""

    path: Path
    columns: list[str]
    all_columns: bool
    by: str | None
    holds_returns: bool
    kind: str
    start: str | None
    end: str | None
    reading: Reading
    dividends: series.SecondFile

    def read(self) -> Series | Panel:
        """Read one series, or many if a flag asks for that."""
        if self.all_columns or self.by is not None or len(self.columns) > 1:
            return self._many()
        source = (self.path, self._column, self.holds_returns, self.kind)
        with _pointing_to_flags():
            _, returns = series.read(*source, self.reading, self.dividends)
        return series.between(returns, self.start, self.end)

    @property
    def _column(self) -> str | None:
        return self.columns[0] if self.columns else None

    def _many(self) -> Panel:
        from riskcore.forecasting.many.failures import attempt, successes
        from riskcore_files.formats.source import open_table
        from riskcore_files.options import Options
        from riskcore_files.prices.panel import read_long, read_wide
        from riskcore_files.prices.reading import PRICES, RETURNS

        self._check()
        options, quantity = Options(**self.reading), RETURNS if self.holds_returns else PRICES
        table = open_table(self.path, options)
        if self.by is None:
            panel = read_wide(table, self.columns, quantity, options)
        else:
            panel = read_long(table, self.by, self._column, quantity, options)
        outcomes = (
            (name, attempt(partial(self._returns, name), one, rc.InputError))
            for name, one in panel.series.items()
        )
        failed = dict(panel.failed)
        made = dict(successes(outcomes, failed))
        return attrs.evolve(panel, series=made, failed=failed)

    def _returns(self, name: str, read: Series) -> Series:
        from riskcore.forecasting.tags import MADE_AS

        read.name = name
        returns = read if self.holds_returns else rc.to_returns(read, self.kind)
        # The panel's record names the file, and pandas copies attrs at every step.
        kept = ("notices", "kind", MADE_AS)
        returns.attrs = {key: returns.attrs[key] for key in kept if key in returns.attrs}
        return series.between(returns, self.start, self.end)

    def _check(self) -> None:
        from riskcore_files.prices.returns import KINDS

        check_choice("--kind", self.kind, KINDS)
        series.span(self.start, self.end)
        if any(flag is not None for flag in attrs.astuple(self.dividends)):
            raise rc.InputError(
                "--dividends, --dividends-column and --dividends-sheet are for one series. For "
                "many, give prices that are adjusted for dividends, or total returns (--returns)."
            )
        if self.all_columns and (self.columns or self.by is not None):
            other = "--column" if self.columns else "--by"
            raise rc.InputError(f"--all-columns and {other} both choose the series. Give one.")
        if self.by is not None and len(self.columns) > 1:
            raise rc.InputError("With --by, one column holds all the series. Give --column once.")


@contextmanager
def _pointing_to_flags() -> Iterator[None]:
    from riskcore_files.dates.timeline import RepeatedDate
    from riskcore_files.prices.reading import SeveralColumns
    from riskcore_files.tables.one_series import SeveralAssets

    try:
        yield
    except SeveralColumns as error:
        advice = "For several series, repeat --column or give --all-columns."
        raise rc.InputError(f"{error} {advice}") from None
    except SeveralAssets as error:
        raise rc.InputError(f"{error.problem} To take each, give --by {error.column}.") from None
    except RepeatedDate as error:
        raise rc.InputError(f"{error} For a long table of many series, give --by COLUMN.") from None


def exit_if_failed(failed: Mapping[Any, str], path: Path) -> None:
    """End with status 2, after the output, if some series have no result."""
    if failed:
        raise rc.InputError(f"{len(failed):,} of the series in {path} failed. The output says why.")
