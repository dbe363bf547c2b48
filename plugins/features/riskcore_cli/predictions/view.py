"""The view of the predictions for many series. Its size has a bound."""

import math
from collections.abc import Iterator

import pandas as pd

from riskcore.forecasting.many.view import failure_findings, more_note, rows_of
from riskcore.forecasting.view import unit_of
from riskcore.levels import percent
from riskcore.report.content import Chart, Finding, Section, Table, View, number
from riskcore.text import day_name
from riskcore_cli.predictions.book import BookPrediction

_ON_SCREEN = 20
_LEVELS_ABREAST = 2


def view_of(book: BookPrediction) -> View:
    frame = book.to_frame()
    levels, model, horizon = list(frame.level.unique()), frame.model[0], int(frame.horizon[0])
    top = frame[frame.level == levels[-1]]
    period = "day" if horizon == 1 else f"{horizon} days"
    unit = unit_of(book.kind, book.record)
    legend = f"VaR and ES are losses, {unit}, over the {period} after the last return."
    tables = [
        _figures(
            frame, levels[at : at + _LEVELS_ABREAST], f"{legend}{more_note(len(top), _ON_SCREEN)}"
        )
        for at in range(0, len(levels), _LEVELS_ABREAST)
    ]
    worst = top.iloc[int(top["var"].argmax())]
    headline = (
        f'The highest {percent(levels[-1])} VaR is {number(worst["var"])}, of "{worst.series}". '
        f"The median is {number(top['var'].median())}."
    )
    findings = [Finding(headline, "neutral"), *failure_findings(book.failed)]

    def sections() -> Iterator[Section]:
        from riskcore.report.figures import bars

        losses = top.set_index("series")[["var", "es"]].sort_values("var", ascending=False)
        losses = losses.set_axis(["VaR", "ES"], axis=1).dropna(axis=1, how="all")
        figure = bars(losses, f"Highest {percent(levels[-1])} VaR first")
        yield Section("The next forecasts", [Chart(figure, legend)])

    return View("Forecast", f"{model}: {len(top):,} series", findings, tables, sections)


def _figures(frame: pd.DataFrame, levels: list[float], legend: str) -> Table:
    parts = [rows_of(frame[frame.level == level].head(_ON_SCREEN)) for level in levels]
    rows = [
        [
            str(own[0].series),
            day_name(own[0].as_of),
            *(_figure(value) for row in own for value in (row.var, row.es)),
        ]
        for own in zip(*parts, strict=True)
    ]
    header = [f"{measure} {percent(level)}" for level in levels for measure in ("VaR", "ES")]
    return Table(["Series", "As of", *header], "<<" + ">" * len(header), rows, legend=legend)


def _figure(value: float) -> str:
    return "undefined" if math.isnan(value) else number(value)
