"""The view of a study."""

import math
from collections.abc import Iterator

import pandas as pd

from riskcore.backtesting.studies.study import Study
from riskcore.levels import percent
from riskcore.report.content import Finding, Section, Table, View

_MOST_COLUMNS = 6


def view_of(study: Study) -> View:
    frame, record = study.to_frame(), study.record
    kind = "asymptotic" if record["p_values"] == "asymptotic" else "finite-sample"
    subject = (
        f"{record['replications']:,} replications, {kind} p-values, "
        f"{percent(record['significance'])} significance"
    )
    tables = [
        table
        for _, cell in frame.groupby(["process", "level"], sort=False)
        for table in _tables(cell)
    ]

    def sections() -> Iterator[Section]:
        from riskcore.backtesting.studies import charts as study_charts

        if curves := list(study_charts.power_curves(study)):
            yield Section("Power curves", curves)
        if nulls := list(study_charts.null_distributions(study)):
            yield Section("Null distributions and their asymptotic laws", nulls)

    return View("Size and power", subject, list(_findings(frame)), tables, sections)


def _findings(frame: pd.DataFrame) -> Iterator[Finding]:
    lines = []
    for _, cells in frame.dropna().groupby(["process", "level"], sort=False):
        cell = cells[cells.n == cells.n.max()].sort_values("rejection_rate", kind="stable")
        least, most = cell.iloc[0], cell.iloc[-1]
        head = f"{most.process}, {most.n:,} days at {percent(most.level)}: {most.test} rejects"
        lines.append(
            f"{head} {most.rejection_rate:.1%} of the time."
            if len(cell) == 1
            else f"{head} most often ({most.rejection_rate:.1%}), "
            f"{least.test} least ({least.rejection_rate:.1%})."
        )
    headline = "A rejection rate is a test's size if the forecasts are right, and its power if not."
    yield Finding(headline, "neutral", lines)


def _tables(cell: pd.DataFrame) -> Iterator[Table]:
    """Tests down and lengths across."""
    title = f"Rejection rates under {cell.process.iloc[0]}, at {percent(cell.level.iloc[0])}"
    lengths = list(cell.n.unique())
    for start in range(0, len(lengths), _MOST_COLUMNS):
        part = cell[cell.n.isin(lengths[start : start + _MOST_COLUMNS])]
        rows = [
            [str(test), *("" if math.isnan(r) else f"{r:.3f}" for r in row.rejection_rate)]
            for test, row in part.groupby("test", sort=False)
        ]
        undefined = part.groupby("test", sort=False).undefined.max()
        often = ", ".join(
            f"{test} {share:.0%}" for test, share in undefined[undefined >= 0.01].items()
        )
        error = part.standard_error.max()
        legend = (
            ""
            if math.isnan(error)
            else f"Standard errors, given the null draws, are at most {error:.4f}."
        )
        legend += f" Undefined, and so not rejecting, at most: {often}." if often else ""
        header = ["Test", *(f"{days:,} days" for days in part.n.unique())]
        yield Table(header, "<" + ">" * (len(header) - 1), rows, title, legend)
