"""The view of a stress period."""

from collections.abc import Iterator

import pandas as pd

from riskcore.levels import percent
from riskcore.report.content import Chart, Finding, Section, Table, View, number
from riskcore.text import counted, day_name
from riskcore_validation.stress_period.search import StressPeriod

_NOUNS = {"var": "VaR", "es": "ES"}


def view_of(worst: StressPeriod) -> View:
    periods, measure, days = worst.to_frame(), worst.record["measure"], worst.record["days"]
    noun, level = _NOUNS[measure], percent(worst.level)
    length = "twelve months" if days is None else counted(days, "day")
    tied = periods[periods[measure] == getattr(worst, measure)]
    # Vectors need not say how many days a scenario covers.
    horizon = worst.record.get("horizon", 1 if "returns_sha256" in worst.record else None)
    over = f" over {counted(horizon, 'day')}" if horizon else ""
    reasons = [f"In them, VaR{over} is {number(worst.var)} and ES {number(worst.es)}."]
    if len(tied) > 1:
        reasons.append(
            f"{len(tied):,} periods have this {noun}. They end from {day_name(tied.end.iloc[0])} "
            f"to {day_name(tied.end.iloc[-1])}."
        )
    span = f"{day_name(worst.start)} to {day_name(worst.end)}"
    finding = Finding(f"The worst {length} by {noun} at {level} are {span}.", "neutral", reasons)
    shown = {"Worst": periods[periods.end == worst.end].iloc[0], "Latest": periods.iloc[-1]}
    rows = [
        [name, *map(day_name, row[["start", "end", "days"]]), *map(number, row[["var", "es"]])]
        for name, row in shown.items()
    ]
    tables = [Table(["Period", "From", "To", "Days", "VaR", "ES"], "<<<>>>", rows)]
    if worst.desks is not None:
        cells = [[name, number(var), number(es)] for name, var, es in worst.desks.itertuples()]
        tables.append(Table(["Desk", "VaR", "ES"], "<>>", cells, "In the firm's worst period"))

    def sections() -> Iterator[Section]:
        yield Section("Every period", [_chart(worst, periods, length)])

    tried = f"{counted(len(periods), 'period')} of {length}"
    subject = f"{worst._name}, {tried}" if worst._name else tried
    return View("Stress period", subject, [finding], tables, sections)


def _chart(worst: StressPeriod, periods: pd.DataFrame, length: str) -> Chart:
    from riskcore.report import drawing

    figure, ends = drawing.figure(2.8), drawing.time_axis(pd.Index(periods.end))
    axes = figure.subplots()
    axes.plot(ends, periods.es, color=drawing.ORANGE, label="ES")
    axes.plot(ends, periods["var"], color=drawing.BLUE, label="VaR")
    axes.axvline(ends[periods.end == worst.end][0], color=drawing.RED, label="The worst period")
    axes.yaxis.set_major_formatter(lambda value, _: f"{value:,.10g}")
    axes.set_title(f"VaR and ES at {percent(worst.level)}")
    figure.legend(loc="outside upper right", ncols=3)
    figure.set_layout_engine("constrained")
    return Chart(figure, f"Historical VaR and ES of the {length} that end on each day.")
