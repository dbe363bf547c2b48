"""The register: a row for each exception, with what people wrote of it."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.atomic import Name
from riskcore.forecasting.forecasts import Forecasts
from riskcore.text import day_name
from riskcore_files.forecasts.remarks import exceptions_of, holds_for

_KINDS = np.array(["actual", "hypothetical"], object)
# Readers take a cell that says "missing" for an empty one.
_IN_A_FILE = {"series": "desk", "missing": "data_missing"}


def register_of(forecasts: Forecasts) -> pd.DataFrame:
    """List one history's exceptions, oldest first."""
    return register_of_book({"": forecasts}).drop(columns="series")


def register_of_book(histories: Mapping[Any, Forecasts]) -> pd.DataFrame:
    """List each history's exceptions in turn, after a column ``series``."""
    names: list[Any] = []
    dates, parts, written = [], [], []
    for name, forecasts in histories.items():
        days, figures = _exceptions(forecasts)
        names += [name] * len(days)
        dates.append(forecasts.returns.index.take(days))
        parts.append(figures)
        written += _remarks(forecasts, dates[-1], figures)
    level, kind, loss, var = np.concatenate(parts, axis=1)
    comments, waivers = np.array(written, object).reshape(-1, 2).T
    return pd.DataFrame(
        {
            "series": pd.Series(names, dtype=object),
            "date": dates[0].append(dates[1:]),
            "level": level,
            "pnl_kind": _KINDS[kind.astype(int)],
            "loss": loss,
            "var": var,
            "excess": loss - var,
            "multiple": np.divide(loss, var, out=np.full(len(var), np.nan), where=var > 0),
            "missing": np.isnan(loss + var),
            "waived": waivers != "",
            "waiver": waivers,
            "comment": comments,
        }
    )


def _exceptions(forecasts: Forecasts) -> tuple[Array, Array]:
    """Give the positions of the exceptions, and rows of their level, kind, loss and VaR."""
    found = exceptions_of(forecasts)
    days, which = np.nonzero(np.transpose([marked for _, _, marked in found.values()]))
    levels = np.array([level for level, _ in found])
    kinds = np.array([kind != "actual" for _, kind in found])
    pnl, var = (np.array([each[part] for each in found.values()])[which, days] for part in (0, 1))
    return days, np.array([levels[which], kinds[which], 0.0 - pnl, var])


def _remarks(forecasts: Forecasts, dates: "pd.Index[Any]", figures: Array) -> list[tuple[str, str]]:
    """Give each exception's comment and waiver. Of two, that of a file apart holds."""
    if not (remarks := forecasts.record.get("remarks")):
        return [("", "")] * len(dates)
    by_date = defaultdict(list)
    for remark in reversed(remarks):
        by_date[remark["date"]].append(remark)
    written = []
    for day, level, kind in zip(dates, figures[0], _KINDS[figures[1].astype(int)], strict=True):
        own = [remark for remark in by_date[day_name(day)] if holds_for(remark, level, kind)]
        comment, waiver = (
            next((remark[key] for remark in own if remark[key]), "")
            for key in ("comment", "waiver")
        )
        written.append((comment, waiver))
    return written


def write_register(register: pd.DataFrame, path: Name) -> None:
    """Write a register that ``waivers=`` reads back. A reason alone says what is waived."""
    from riskcore_files.formats.writers.frames import write_frame

    table = register.drop(columns="waived").rename(columns=_IN_A_FILE)
    table["data_missing"] = np.where(register["missing"], "yes", "no")
    write_frame(table[["date", *table.columns.drop("date")]], path, "Exceptions")
