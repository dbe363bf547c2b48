"""Judging a file's P&L against the VaR, ES and PIT of scenario vectors."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import attrs

from riskcore.errors import InputError
from riskcore.forecasting.forecasts import Forecasts
from riskcore.forecasting.many.book import Book
from riskcore.levels import ByLevel
from riskcore.notices import listing
from riskcore_cli.flags.reading import for_second_file
from riskcore_files.forecasts.columns import NO_VAR
from riskcore_files.forecasts.reading import read_forecasts
from riskcore_files.forecasts.remarks import Waivers, with_waivers
from riskcore_files.formats.intake import Pipes
from riskcore_files.options import Options
from riskcore_validation.flags import DeskReading
from riskcore_validation.scenarios.reading import read_scenarios
from riskcore_validation.scenarios.vectors import ScenarioVectors

_LEVELS = (0.975, 0.99)
_REPLACED = ("var_column", "es_column", "pit_column", "sigma_column", "var_positive")


def read_with_vectors(
    file: Path, reading: DeskReading, vectors_file: Path, flags: Mapping[str, Any]
) -> Forecasts | Book:
    """Read the P&L as for any backtest, and take its forecasts from the vectors."""
    if given := [name for name in _REPLACED if name in reading]:
        flag = f"--{given[0].replace('_', '-')}"
        raise InputError(f"With --scenarios, VaR, ES and PIT are the vectors'. Leave out {flag}.")
    own = {name: value for name, value in reading.items() if name not in ("level", "waivers")}
    levels = reading.get("level") or _LEVELS
    with Pipes().kept():
        pnl = read_forecasts(file, var_column=NO_VAR, **own)
        # Any VaR of the file's own is only reconciled, so a fault in it stops nothing.
        with suppress(InputError):
            one_level = levels if len(levels) == 1 else None
            reported = read_forecasts(file, one_level, **own | {"missing": "exception"})
            pnl = _with_reported(pnl, reported)
        vectors = _vectors(vectors_file, reading, flags)
    timing = flags.get("applies_to")
    book = vectors.forecasts(pnl, levels, applies_to=timing, missing=reading.get("missing"))
    desks = dict(book)
    if "waivers" in reading:
        waivers = Waivers.read(reading["waivers"], Options(**for_second_file(reading, None)))
        desks = {
            name: with_waivers(desk, waivers.of_desk(name) if isinstance(pnl, Book) else waivers)
            for name, desk in desks.items()
        }
        book = attrs.evolve(book, record={**book.record, "waivers": waivers.record})
        if isinstance(pnl, Book) and (
            strangers := sorted({*waivers.desks} - {*book, *book.failed})
        ):
            unused = (
                f"{waivers.record['file']} names desks that were not judged, so those rows were "
                f"not used: {listing(strangers)}."
            )
            book = attrs.evolve(book, notices=(*book.notices, unused))
    if isinstance(pnl, Book):
        return attrs.evolve(book, desks=desks)
    (desk,) = desks.values()
    return desk._replace(name=pnl.name, notices=(*book.notices, *desk.notices))


def _with_reported(pnl: Any, reported: Any) -> Any:
    if isinstance(pnl, Forecasts):
        days = pnl.returns.index
        var, es = (
            ByLevel({level: own.reindex(days) for level, own in by_level.items()})
            for by_level in (reported.var, reported.es)
        )
        return pnl._replace(var=var, es=es)
    both = {name: _with_reported(pnl[name], reported[name]) for name in pnl if name in reported}
    return attrs.evolve(pnl, desks={**pnl, **both})


def _vectors(path: Path, reading: DeskReading, flags: Mapping[str, Any]) -> ScenarioVectors:
    """The two files share their locale and their sign, and may share the header of the desks."""
    keywords = {
        **for_second_file(reading, flags.get("scenarios_sheet")),
        **{k: v for k, v in flags.items() if k not in ("applies_to", "scenarios_sheet")},
        "pnl_positive": reading.get("pnl_positive"),
    }
    try:
        return read_scenarios(path, **keywords)
    except InputError:
        if "by" in reading:
            with suppress(InputError):
                return read_scenarios(path, by=reading["by"], **keywords)
        raise
