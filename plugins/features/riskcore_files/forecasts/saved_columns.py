"""One history of forecasts as the columns of format 1. ``saved`` reads them back."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.dates import dates_of
from riskcore.errors import InputError
from riskcore.forecasting.forecasts import Forecasts
from riskcore.forecasting.series import Index, is_dated
from riskcore.text import plain
from riskcore_files.forecasts import gaps, saved
from riskcore_files.formats.writers.plan import Kind
from riskcore_files.tables.table import quoted

# Excel holds 32,767 characters in a cell.
_LONGEST_DETAILS = 32_000
_FIGURES = ("return", "var_", "es_", "pit", "sigma", saved.EXTRA, saved.PARAM, saved.MISSING)
_CONSTANTS = (saved.FORMAT, saved.NAME, saved.KIND, saved.HORIZON, saved.INDEX, saved.DETAILS)


def labels_of(index: Index) -> tuple[Kind, Any, str]:
    """Return what the first column holds, its values, and the name of the index's type."""
    if pd.api.types.is_integer_dtype(index):
        return "integer", index.to_numpy(np.int64), "integer"
    if not is_dated(index):
        return "text", [str(label) for label in index], "text"
    dates = dates_of(index)
    assert dates is not None
    if dates.tz is not None and saved.time_type(str(dates.dtype)) is None:
        dates = dates.tz_convert("UTC")
    return "time", dates, str(index.dtype if isinstance(index, pd.PeriodIndex) else dates.dtype)


def columns_of(forecasts: Forecasts, index_type: str, many: bool) -> dict[str, Any]:
    """Return the columns that follow the dates. ``many`` says that others share the table."""
    days = len(forecasts)
    figures = _figures(forecasts)
    columns: dict[str, Any] = dict(figures)
    for key, positions in gaps.positions(forecasts).items():
        columns[saved.POSITIONS[key]] = np.isin(np.arange(days), positions).astype(np.int64)
    columns |= {
        saved.FORMAT: np.full(days, saved.VERSION),
        saved.NAME: [forecasts.name or ""] * days,
        saved.KIND: [forecasts.kind or ""] * days,
        saved.HORIZON: np.full(days, forecasts.horizon),
        saved.INDEX: [index_type] * days,
    }
    respaced = any(saved.spaced(header) != header for header in figures)
    details = _details(forecasts, list(figures) if many or respaced else None)
    for number, piece in enumerate(_pieces(details), 1):
        # At both ends it survives cutting either, without making every row a kilobyte long.
        cells = [""] * days
        cells[0] = cells[-1] = piece
        columns[saved.details_column(number)] = cells
    return columns


def in_order(kinds: Mapping[str, Kind]) -> list[str]:
    """Sort the headers of several histories into the order that one history has."""
    groups = (*_FIGURES, *_CONSTANTS)

    def place(header: str) -> tuple[int, float]:
        group = next(n for n, start in enumerate(groups) if header.startswith(start))
        return group, float(header.split("_")[1]) if groups[group] in ("var_", "es_") else 0

    return sorted(kinds, key=place)


def kind_of(values: Any) -> Kind:
    if isinstance(values, list):
        return "text"
    return "number" if values.dtype.kind == "f" else "integer"


def _figures(forecasts: Forecasts) -> dict[str, Array]:
    params = pd.DataFrame() if forecasts.params is None else forecasts.params
    named = [
        ("return", forecasts.returns),
        *((f"var_{level}", var) for level, var in forecasts.var.items()),
        *((f"es_{level}", es) for level, es in forecasts.es.items()),
        ("pit", forecasts.pit),
        ("sigma", forecasts.sigma),
        *((f"{saved.EXTRA}{name}", values) for name, values in forecasts.extras.items()),
        *((f"{saved.PARAM}{name}", values) for name, values in params.items()),
    ]
    seen = set()
    for header, _ in named:
        if (spaced := saved.spaced(header)) in seen:
            raise InputError(f"Two columns would be headed {quoted(spaced)}. Rename one of them.")
        seen.add(spaced)
    return {h: values.to_numpy(float, na_value=np.nan) for h, values in named if values is not None}


def _details(forecasts: Forecasts, columns: Sequence[str] | None) -> str:
    # Positions would be wrong once rows are cut, so they have columns of their own.
    record = {key: value for key, value in forecasts.record.items() if key not in saved.POSITIONS}
    document = {
        "days": len(forecasts),
        "series": forecasts.returns.name,
        "notices": forecasts.notices,
        "record": record,
        **({} if columns is None else {"columns": columns}),
    }
    # A spreadsheet set to split at semicolons would start a new cell at one.
    return json.dumps(plain(document)).replace(";", r"\u003b")


def _pieces(details: str) -> Iterator[str]:
    """Cut the details into cells. None ends in a space, which a reader might trim."""
    start = 0
    while start < len(details):
        piece = details[start : start + _LONGEST_DETAILS]
        piece = piece.rstrip() or piece
        yield (saved.CONTINUED if start else "") + piece
        start += len(piece)
