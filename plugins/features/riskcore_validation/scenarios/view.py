"""The view of the risk in scenario vectors."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from riskcore.levels import percent
from riskcore.report.content import Chart, Finding, Section, Table, View, number
from riskcore.text import day_name
from riskcore_validation.scenarios.risk import ScenarioRisk

_MOST_BARS = 20
_COLUMNS = {
    "var": "VaR",
    "var_contribution": "In firm's VaR",
    "es": "ES",
    "es_contribution": "In firm's ES",
    "es_benefit": "ES saved",
}


def view_of(risk: ScenarioRisk) -> View:
    table = risk.to_frame()
    day = table if risk.date is None else table[table.date == risk.date]
    levels = {level: day[day.level == level] for level in risk.record["levels"]}
    on = "" if risk.date is None else f" on {day_name(risk.date)}"
    legend = (
        "VaR and ES are of each desk alone, as losses in the file's units. A desk's part in the "
        "firm's figure is its loss in the scenarios that make that figure. Conventions: "
        f"--quantile {risk.record['quantile']}, --shortfall {risk.record['shortfall']}."
    )
    tables = [
        _table(rows, f"At {percent(level)}{on}", legend if level == max(levels) else "")
        for level, rows in levels.items()
    ]

    def sections() -> Iterator[Section]:
        if len(day) > len(levels):
            yield Section("Contributions", [_bars(*each) for each in levels.items()])
        if table.date.nunique() > 1:
            yield Section("History", [_history(a, table[table.level == a]) for a in levels])
        if len(table) == len(levels):
            yield Section("Risk", [_bars(*each) for each in levels.items()])

    findings = [_finding(level, rows, on) for level, rows in levels.items()]
    return View("Scenario vectors", risk._span, findings, tables, sections)


def _finding(level: float, rows: pd.DataFrame, on: str) -> Finding:
    desks, firm = rows.iloc[:-1], rows.iloc[-1]
    headline = f"At {percent(level)}{on}, VaR is {number(firm['var'])} and ES {number(firm.es)}."
    if len(desks) < 2 or firm.es <= 0:
        return Finding(headline, "neutral")
    largest = desks.iloc[int(desks.es_contribution.argmax())]
    reasons = [
        f'"{largest.desk}" contributes most to ES: {largest.es_contribution / firm.es:.0%}.',
        f"Diversification saves {number(firm.es_benefit)} of ES, or "
        f"{firm.es_benefit / desks.es.sum():.0%} of the desks' sum.",
    ]
    if firm.var_benefit < -1e-9 * abs(firm["var"]):
        reasons.append("The firm's VaR is above the sum of the desks'. VaR can be, and ES cannot.")
    return Finding(headline, "neutral", reasons)


def _table(rows: pd.DataFrame, title: str, legend: str) -> Table:
    names = list(_COLUMNS) if len(rows) > 1 else ["var", "es"]
    cells = [[desk, *map(number, own)] for desk, *own in rows[["desk", *names]].to_numpy()]
    header = ["Desk", *(_COLUMNS[name] for name in names)]
    return Table(header, "<" + ">" * len(names), cells, title, legend)


def _bars(level: float, rows: pd.DataFrame) -> Chart:
    from riskcore.report import drawing

    desks = rows.iloc[: max(len(rows) - 1, 1)].nlargest(_MOST_BARS, "es").iloc[::-1]
    figure = drawing.figure(1.2 + 0.32 * len(desks))
    axes, places = figure.subplots(), np.arange(len(desks))
    axes.barh(places + 0.2, desks.es, 0.38, color=drawing.GREY, label="ES alone")
    axes.barh(places - 0.2, desks.es_contribution, 0.38, color=drawing.BLUE, label="In the firm's")
    axes.set_yticks(places, list(map(drawing.name, desks.desk)))
    axes.xaxis.set_major_formatter(lambda value, _: f"{value:,.10g}")
    axes.set_title(f"ES at {percent(level)}")
    axes.legend(loc="lower right")
    figure.set_layout_engine("constrained")
    some = f" The {_MOST_BARS} largest are shown." if len(rows) - 1 > _MOST_BARS else ""
    return Chart(figure, f"Each desk's ES alone, and its contribution to the firm's.{some}")


def _history(level: float, rows: pd.DataFrame) -> Chart:
    from riskcore.report import drawing

    firm = rows.drop_duplicates("date", keep="last")
    figure = drawing.figure(2.8)
    axes = figure.subplots()
    if len(firm) < len(rows):
        summed = firm.es + firm.es_benefit
        axes.plot(firm.date, summed, color=drawing.GREY, label="Sum of the desks' ES")
    axes.plot(firm.date, firm.es, color=drawing.ORANGE, label="ES")
    axes.plot(firm.date, firm["var"], color=drawing.BLUE, label="VaR")
    axes.yaxis.set_major_formatter(lambda value, _: f"{value:,.10g}")
    axes.set_title(f"The firm at {percent(level)}")
    figure.legend(loc="outside upper right", ncols=3)
    figure.set_layout_engine("constrained")
    return Chart(figure, "The firm's VaR and ES by day, from the desks that have a vector.")
