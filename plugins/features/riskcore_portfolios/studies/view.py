"""The view of a study of copula tests."""

from collections.abc import Iterator

import pandas as pd

from riskcore.levels import percent
from riskcore.report.content import Chart, Finding, Section, Table, View
from riskcore_portfolios.studies.study import CopulaStudy

_MOST_COLUMNS = 4


def view_of(study: CopulaStudy) -> View:
    frame, record = study.to_frame(), study.record
    subject = (
        f"{record['replications']:,} replications, {record['bootstrap']} bootstrap of "
        f"{record['n_boot']:,} draws, {percent(record['significance'])} significance"
    )
    pairings = [cells for _, cells in frame.groupby(["null", "truth"], sort=False)]
    headline = "A rejection rate is a test's size if the null is the truth, and its power if not."
    return View(
        "Size and power of copula tests",
        subject,
        [Finding(headline, "neutral", [_conclusion(cells) for cells in pairings])],
        [table for cells in pairings for table in _tables(cells)],
        lambda: [Section("Rejection rates", [_chart(c, record["significance"]) for c in pairings])],
    )


def _title(cells: pd.DataFrame) -> str:
    return f"Null {cells['null'].iloc[0]}, truth {cells.truth.iloc[0]}"


def _conclusion(cells: pd.DataFrame) -> str:
    last = cells[(cells.n == cells.n.max()) & (cells.tau == cells.tau.max())]
    ranked = last.sort_values("rejection_rate", kind="stable")
    least, most = ranked.iloc[0], ranked.iloc[-1]
    head = f"{_title(cells)}, n = {most.n:,}, tau = {most.tau:g}:"
    if least.rejection_rate == most.rejection_rate:
        who = most.test if len(last) == 1 else "each test"
        return f"{head} {who} rejects {most.rejection_rate:.1%} of the time."
    return (
        f"{head} {most.test} rejects most often ({most.rejection_rate:.1%}), "
        f"{least.test} least ({least.rejection_rate:.1%})."
    )


def _tables(cells: pd.DataFrame) -> Iterator[Table]:
    """Tests and taus down, and lengths across."""
    lengths = list(cells.n.unique())
    for start in range(0, len(lengths), _MOST_COLUMNS):
        part = cells[cells.n.isin(lengths[start : start + _MOST_COLUMNS])]
        rows = [
            [str(test), f"{tau:g}", *(f"{rate:.3f}" for rate in line.rejection_rate)]
            for (tau, test), line in part.groupby(["tau", "test"], sort=False)
        ]
        header = ["Test", "Tau", *(f"n = {n:,}" for n in part.n.unique())]
        legend = f"Standard errors are at most {part.standard_error.max():.3f}."
        yield Table(header, "<" + ">" * (len(header) - 1), rows, _title(cells), legend)


def _chart(cells: pd.DataFrame, significance: float) -> Chart:
    """A group of bars for each length and tau."""
    from riskcore.report import drawing

    figure = drawing.figure(2.8)
    figure.set_layout_engine("constrained")
    axes = figure.add_subplot(title=_title(cells), ylabel="Rejection rate")
    width = 0.8 / cells.test.nunique()
    for i, (test, bars) in enumerate(cells.groupby("test", sort=False)):
        places = [place - 0.4 + (i + 0.5) * width for place in range(len(bars))]
        errors = 2 * bars.standard_error
        axes.bar(places, bars.rejection_rate, width, yerr=errors, ecolor=drawing.INK, label=test)
    labels = [f"n = {n:,}\ntau = {tau:g}" for n, tau in zip(bars.n, bars.tau, strict=True)]
    axes.set_xticks(range(len(labels)), labels)
    axes.axhline(significance, color=drawing.GREY, linestyle="--")
    axes.set_ylim(0, min(1.02, axes.get_ylim()[1]))
    figure.legend(loc="outside right upper")
    return Chart(
        figure, "Whiskers span two standard errors each way. The dashed line is the significance."
    )
