"""Checking the assets' returns, which may start late or end early, and setting up their margins."""

from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.dependence.observations import as_frame
from riskcore.errors import InputError
from riskcore.forecasting.many.panel import Panel, with_features
from riskcore.forecasting.options import ForecastOptions
from riskcore.forecasting.pipeline import Pipeline
from riskcore.forecasting.returns import as_returns, check_returns
from riskcore.forecasting.series import Series, notices_of
from riskcore.notices import listing
from riskcore.text import counted, place
from riskcore_portfolios.portfolio.book import GRACE, spells
from riskcore_portfolios.portfolio.rolling.margins import Margin


def as_table(returns: Any, dated: bool) -> pd.DataFrame:
    """Check the returns. Under fixed weights, only the ends of a column may be missing."""
    frame = as_frame(returns, ragged=True)
    priced = frame.notna().to_numpy()
    started, to_come = np.maximum.accumulate(priced), np.maximum.accumulate(priced[::-1])[::-1]
    if not dated and (started & to_come & ~priced).any():
        try:
            as_frame(frame)
        except InputError as error:
            raise InputError(f"{error} Or give holdings by date, which allow gaps.") from None
    if not (traded := priced.any(axis=1)).all():
        raise InputError(
            f"No asset has a return at {place(frame.index, int(traded.argmin()))}, so that row is "
            'not finite. Drop such rows: returns.dropna(how="all").'
        )
    names = [str(name) for name in frame]
    if len(set(names)) < len(names):
        raise InputError(f"Two columns' names read the same: {', '.join(names)}. Rename one.")
    return frame


def gap_notices(frame: pd.DataFrame) -> list[str]:
    """Say how days without a return are read."""
    priced, names = frame.notna().to_numpy(), np.array([str(name) for name in frame])
    gaps = np.maximum.accumulate(priced) & ~priced
    if not gaps.any():
        return []
    first = place(frame.index, int(gaps.any(axis=1).argmax()))
    return [
        f"{listing(names[gaps.any(axis=0)].tolist())}: a return is missing on "
        f"{counted(int(gaps.any(axis=1).sum()), 'day')}, first {first}. The price then counts as "
        f"unchanged, and after {GRACE} such days in a row the asset counts as cash."
    ]


def features_of(frame: pd.DataFrame, exog: Any, pipelines: Sequence[Pipeline]) -> list[Any]:
    """Give each asset its own part of ``exog``, or all of it."""
    read = [name for pipeline in pipelines for name in (*pipeline.needs, *pipeline.optional)]
    names: Any = dict.fromkeys(frame.columns)
    panel = with_features(Panel(names, {}, (), {}), exog, None, read)
    return [panel.exog if panel.own_exog is None else panel.own_exog.get(name) for name in names]


@attrs.define
class Asset:
    """One column. It has a margin for each spell that is as long as the window."""

    name: str
    column: int
    pipeline: Pipeline
    exog: Any
    signs: tuple[float, ...]
    """The side that its margin is fitted for, and any other that it is held on."""
    margins: list[Margin] = attrs.Factory(list)
    notices: list[str] = attrs.Factory(list)
    record: dict[str, Any] = attrs.Factory(dict)
    versions: dict[str, str] = attrs.Factory(dict)

    def read(self, returns: Series, kind: str, levels: tuple[float, ...]) -> Array:
        """Set up the margins, and give the simple returns, with 0 where there is none."""
        simple = np.zeros(len(returns))
        if "notices" in returns.attrs:
            returns.attrs = {**returns.attrs, "notices": ()}  # those of the table are given once
        try:
            for spell in spells(returns.notna().to_numpy()):
                rows = returns.iloc[spell.start : spell.stop]
                seen = as_returns(rows.dropna(), kind)
                series = rows.fillna(0.0)
                series.attrs = seen.attrs
                values = series.to_numpy()
                simple[spell.start : spell.stop] = np.expm1(values) if kind == "log" else values
                if len(spell) >= self.pipeline.window:
                    self.margins += self._margins(series, spell.start, kind, levels)
                    check_returns(series)
                self.notices += notices_of(series)
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None
        return simple

    def _margins(
        self, series: Series, offset: int, kind: str, levels: tuple[float, ...]
    ) -> Iterator[Margin]:
        pipeline = self.pipeline
        for mirror, sign in enumerate(self.signs):
            # Valuing a position converts its returns to simple ones, and refuses percent.
            options = ForecastOptions(value=1.0, short=sign < 0)
            task = pipeline._task(series, levels, self.exog, kind, options, pipeline.window)
            margin = Margin(self.name, self.column, offset, sign, task.rolling, bool(mirror))
            yield margin
            said = [
                *notices_of(task.returns),
                *(n for m in pipeline._identities() for n in m.notices),
            ]
            self.notices += [notice for notice in task.notices if notice not in said]
            self.versions |= task.record["versions"]
            if not mirror:
                kept = ("pipeline", "chosen", "window", "refit", "expanding", "exog_sha256")
                self.record = {key: task.record[key] for key in kept if key in task.record}
            if not margin.is_one_sided:
                return
