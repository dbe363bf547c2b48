"""``riskcore forecast`` for many series. No history is kept once it is written and judged."""

from collections.abc import Iterator, Mapping
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import attrs

from riskcore import defaults, progress
from riskcore.backtesting.runner import BacktestFindings, BacktestRunner
from riskcore.backtesting.settings import Settings
from riskcore.forecasting.forecasts import Forecasts
from riskcore.forecasting.many.book import Book
from riskcore.forecasting.many.failures import SeriesFailure
from riskcore.forecasting.many.panel import Panel, own_days
from riskcore.forecasting.pipeline import Pipeline
from riskcore_cli import output, stderr
from riskcore_cli.inputs import many, series
from riskcore_cli.predictions.book import predict_each
from riskcore_files.forecasts.export import open_writer

_Kept = tuple[Forecasts | None, BacktestFindings | SeriesFailure | None]


def forecast_many(
    pipeline: Pipeline,
    panel: Panel,
    keywords: Mapping[str, Any],
    prices: Path,
    out: Path | None,
    json: bool,
    report: Path | None,
) -> None:
    """Print tomorrow's figures. Histories are rolled only for ``out`` or ``report``."""
    runner = BacktestRunner.choosing(None, Settings(seed=keywords["seed"])) if report else None
    outcomes: dict[Any, BacktestFindings | SeriesFailure] = {}
    with open_writer(out, many=True) if out else nullcontext() as writer:

        def receive(name: Any, kept: _Kept) -> None:
            history, outcome = kept
            if writer is not None and history is not None:
                writer.add(name, history)
            if outcome is not None:
                outcomes[name] = outcome

        keep = partial(_keep, out is not None, runner) if out or report else None
        with series.about(prices):
            result = predict_each(pipeline, panel, keywords, keep, receive)
    page = None
    if runner is not None:
        source = Book({}, result.failed, panel.notices, result.record)
        ranked = resolve_name(defaults.RANK_BOOK)
        page = ranked(outcomes, _RolledAgain(pipeline, panel, keywords, outcomes), runner, source)
    output.deliver(result, json, report, page=page)
    if out:
        stderr.say(f"History: {out}")
    many.exit_if_failed(result.failed, prices)


def _keep(whole: bool, runner: BacktestRunner | None, history: Forecasts) -> _Kept:
    return history if whole else None, None if runner is None else runner(history)


@attrs.frozen(eq=False)
class _RolledAgain(Mapping[Any, Forecasts]):
    """The histories, for the few that a report draws or tests further."""

    pipeline: Pipeline
    panel: Panel
    keywords: Mapping[str, Any]
    names: Mapping[Any, object]

    def __getitem__(self, name: Any) -> Forecasts:
        with progress.shown_on(None):
            exog = (self.panel.own_exog or {}).get(name, self.keywords["exog"])
            keywords = {**self.keywords, "exog": exog}
            return self.pipeline.forecast(own_days(self.panel.series[name]), **keywords)

    def __iter__(self) -> Iterator[Any]:
        return iter(self.names)

    def __len__(self) -> int:
        return len(self.names)
