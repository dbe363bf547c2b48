"""The flags by which ``forecast`` and ``compare`` take many series, and reading those."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import attrs

import riskcore as rc
from riskcore.registry.parameters import check_choice
from riskcore_cli.flags.options import option
from riskcore_cli.flags.reading import Reading
from riskcore_cli.inputs import features, series

if TYPE_CHECKING:
    from riskcore.forecasting.many.panel import Panel
    from riskcore.forecasting.series import Series
    from riskcore_files.prices.features import FeatureRequest
    from riskcore_files.prices.reading import Located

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

    def read(
        self, pipelines: Iterable[rc.Pipeline], exog: series.SecondFile
    ) -> tuple[Series | Panel, Any]:
        """Read one series and the ``exog`` of these pipelines, or many if a flag asks for that.

        The features that differ from series to series are in the panel.
        """
        wanted = features.request_of(pipelines, exog, self.reading, self.holds_returns, self.by)
        if self.all_columns or self.by is not None or len(self.columns) > 1:
            return self._many(wanted)
        source = (self.path, self._column, self.holds_returns, self.kind)
        with _pointing_to_flags():
            _, returns, place = series.read_located(*source, self.reading, self.dividends)
        returns = series.between(returns, self.start, self.end)
        return returns, series.exog_of(returns, place, wanted)

    @property
    def _column(self) -> str | None:
        return self.columns[0] if self.columns else None

    def _many(self, wanted: FeatureRequest) -> tuple[Panel, Any]:
        from riskcore.forecasting.many.failures import attempt, successes
        from riskcore_files.formats.source import open_table
        from riskcore_files.options import Options
        from riskcore_files.prices.panel import read_long, read_wide
        from riskcore_files.prices.reading import PRICES, RETURNS

        self._check()
        options, quantity = Options(**self.reading), RETURNS if self.holds_returns else PRICES
        table = open_table(self.path, options)
        if self.by is None:
            panel = read_wide(table, self.columns, quantity, options, _as_found)
        else:
            panel = read_long(table, self.by, self._column, quantity, options, _as_found)
        outcomes = (
            (name, attempt(partial(self._one, wanted, name), place, rc.InputError))
            for name, place in panel.series.items()
        )
        failed = dict(panel.failed)
        made = dict(successes(outcomes, failed))
        panel = attrs.evolve(panel, series={n: one[0] for n, one in made.items()}, failed=failed)
        own = {name: exog for name, (_, exog) in made.items() if exog is not None}
        if len(own) == len(made) and len(set(map(id, own.values()))) == 1:
            return panel, next(iter(own.values()))
        return attrs.evolve(panel, own_exog=own or None), None

    def _one(self, wanted: FeatureRequest, name: str, place: Located) -> tuple[Series, Any]:
        returns = self._returns(name, place.series)
        return returns, series.exog_of(returns, place, wanted, name)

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


def _as_found(place: Located) -> Located:
    return place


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
