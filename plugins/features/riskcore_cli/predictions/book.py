"""Tomorrow's figures for many series, made without holding their histories."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeVar

import attrs
import pandas as pd

from riskcore.forecasting.forecasts import Forecasts
from riskcore.forecasting.many.panel import Panel
from riskcore.forecasting.many.running import check_keywords, each_series, shared_record
from riskcore.forecasting.pipeline import Pipeline
from riskcore.forecasting.series import Series, is_dated
from riskcore.notices import listing, merged
from riskcore.results import Result
from riskcore.text import day_name

K = TypeVar("K")

_COLUMNS = ("series", "model", "as_of", "horizon", "level", "var", "es")


@attrs.frozen(eq=False)
class _Outlook:
    """What is kept of a prediction, which itself holds the returns that made it."""

    rows: list[tuple[Any, ...]]
    details: Mapping[str, Any]
    notices: tuple[str, ...]
    record: Mapping[str, Any]
    last_date: Any


@attrs.frozen(eq=False, repr=False)
class BookPrediction(Result):
    """VaR and ES of each series, for the period after its own last return."""

    _view_name = "riskcore_cli.predictions.view:view_of"

    failed: Mapping[Any, str]
    notices: tuple[str, ...]
    record: Mapping[str, Any]
    kind: str
    _outlooks: Mapping[Any, _Outlook]

    def to_frame(self) -> pd.DataFrame:
        """A row per series and level: ``series``, then the columns of a single prediction."""
        rows = [(name, *row) for name, one in self._outlooks.items() for row in one.rows]
        return pd.DataFrame(rows, columns=list(_COLUMNS))

    def _summary(self) -> Mapping[str, Any]:
        series = [
            {
                "series": name,
                **one.details,
                "notices": one.notices,
                "returns_sha256": one.record["returns_sha256"],
            }
            for name, one in self._outlooks.items()
        ]
        return {"failed": self.failed, "series": series}

    def __repr__(self) -> str:
        return f"<Predictions for {len(self._outlooks):,} series; {len(self.failed):,} failed>"


def predict_each(
    pipeline: Pipeline,
    panel: Panel,
    keywords: Mapping[str, Any],
    keep: Callable[[Forecasts], K] | None,
    receive: Callable[[Any, K], None],
) -> BookPrediction:
    """Predict every series. With ``keep``, roll its history too.

    ``keep`` takes the history in the worker, and ``receive`` gets the name and what was kept.
    """
    check_keywords(**keywords)
    failed: dict[Any, str] = {}
    outlooks = {}
    run = partial(_run, pipeline, keywords, keep)
    for name, (outlook, kept) in each_series(run, panel, failed):
        outlooks[name] = outlook
        if kept is not None:
            receive(name, kept)
    first = next(iter(outlooks.values()))
    own = merged({name: one.notices for name, one in outlooks.items()})
    notices = (*panel.notices, *own, *_ended_early(outlooks))
    record = shared_record(panel, first.record)
    units = {(one.details["kind"], "unit" in one.record) for one in outlooks.values()}
    if len(units) > 1:
        record["unit"] = "as given"
    return BookPrediction(failed, notices, record, first.details["kind"], outlooks)


def _run(
    pipeline: Pipeline,
    keywords: Mapping[str, Any],
    keep: Callable[[Forecasts], K] | None,
    returns: Series,
    **own: Any,
) -> tuple[_Outlook, K | None]:
    keywords = {**keywords, **own}
    history = pipeline.forecast(returns, **keywords) if keep else None
    made = (history and history.prediction) or pipeline.predict(returns, **keywords)
    rows = [
        (made.name, made.as_of, made.horizon, level, var, made.es.get(level, float("nan")))
        for level, var in made.var.items()
    ]
    last_date = made.as_of if is_dated(returns.index) else None
    notices = (history or made).notices
    kept = keep(history) if keep and history else None
    return _Outlook(rows, made._summary(), notices, made.record, last_date), kept


def _ended_early(outlooks: Mapping[Any, _Outlook]) -> list[str]:
    ends = {name: one.last_date for name, one in outlooks.items() if one.last_date is not None}
    last = max(ends.values(), default=None)
    if not (early := [name for name, end in ends.items() if end != last]):
        return []
    return [
        f"{listing(early)}: The returns end before {day_name(last)}, so the forecast is for an "
        "earlier day than the others'."
    ]
