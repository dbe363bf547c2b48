"""The view of a study, of backtests or of any other tests."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from numbers import Real

import pandas as pd

from riskcore.backtesting.studies.rates import RejectionRates, undefined_note
from riskcore.backtesting.studies.study import Study
from riskcore.levels import percent
from riskcore.registry.parameters import fields_of
from riskcore.report.content import Finding, Section, Table, View

_MOST_COLUMNS = 6


def view_of(study: Study) -> View:
    frame, kind = study.to_frame(), study.record["p_values"].replace("_", "-")
    levels = frame.level.map(percent)
    curves = []
    if varied := _varied_parameter(study):
        name, values = varied
        curves = [(name, frame.process.map(values), frame.n.map("{:,} days at ".format) + levels)]

    def nulls() -> Iterator[Section]:
        from riskcore.backtesting.studies.charts import null_distributions

        if charts := list(null_distributions(study)):
            yield Section("Null distributions and their asymptotic laws", charts)

    return view_of_rates(
        study,
        title="Size and power",
        p_values=f"{kind} p-values",
        size_if="the forecasts are right",
        errors="Standard errors, given the null draws,",
        cases=study._cases(),
        curves=curves,
        more=nulls,
    )


def view_of_rates(
    study: RejectionRates,
    *,
    title: str,
    p_values: str,
    size_if: str,
    errors: str,
    cases: "pd.Series[str]",
    curves: Sequence[tuple[str, "pd.Series[float]", "pd.Series[str]"]],
    more: Callable[[], Iterable[Section]] = tuple,
) -> View:
    """Give each case a conclusion and a table, with the tests down and the lengths across.

    ``cases`` names each row's place on all the other axes. Each of ``curves`` is a number to plot
    the rates against: its name, each row's value, and the title of each row's panel.
    """
    frame, significance = study.to_frame(), study.record["significance"]
    by_case = {str(case): rows for case, rows in frame.groupby(cases, sort=False)}

    def sections() -> Iterator[Section]:
        from riskcore.backtesting.studies import charts

        drawn = [
            chart
            for name, x, panels in (*curves, ("days", frame.n, cases))
            if x.groupby(panels).nunique().max() > 1
            for chart in charts.curves(frame, name, x, panels, significance)
        ]
        yield Section("Rejection rates", drawn or list(charts.bars(by_case, significance)))
        yield from more()

    headline = f"A rejection rate is a test's size if {size_if}, and its power if not."
    reasons = [line for case, rows in by_case.items() if (line := _conclusion(case, rows))]
    return View(
        title,
        f"{study.record['replications']:,} replications, {p_values}, "
        f"{percent(significance)} significance",
        [Finding(headline, "neutral", reasons)],
        [table for case, rows in by_case.items() for table in _tables(case, rows, errors)],
        sections,
    )


def _conclusion(case: str, rows: pd.DataFrame) -> str:
    """Compare the tests on the longest samples."""
    rows = rows.dropna()
    if rows.empty:
        return ""
    ranked = rows[rows.n == rows.n.max()].sort_values("rejection_rate", kind="stable")
    least, most = ranked.iloc[0], ranked.iloc[-1]
    head = f"Under {case}, in {most.n:,} days:"
    if least.rejection_rate == most.rejection_rate:
        who = most.test if len(ranked) == 1 else "each test"
        return f"{head} {who} rejects {most.rejection_rate:.1%} of the time."
    return (
        f"{head} {most.test} rejects most often ({most.rejection_rate:.1%}), "
        f"{least.test} least ({least.rejection_rate:.1%})."
    )


def _tables(case: str, rows: pd.DataFrame, errors: str) -> Iterator[Table]:
    lengths = list(rows.n.unique())
    for start in range(0, len(lengths), _MOST_COLUMNS):
        part = rows[rows.n.isin(lengths[start : start + _MOST_COLUMNS])]
        by_test = part.groupby("test", sort=False)
        lines = [
            [str(test), *("" if math.isnan(r) else f"{r:.3f}" for r in own.rejection_rate)]
            for test, own in by_test
        ]
        error = part.standard_error.max()
        legend = "" if math.isnan(error) else f"{errors} are at most {error:.4f}."
        legend += undefined_note(part)
        header = ["Test", *(f"{days:,} days" for days in part.n.unique())]
        align = "<" + ">" * (len(header) - 1)
        yield Table(header, align, lines, f"Rejection rates under {case}", legend)


def _varied_parameter(study: Study) -> tuple[str, dict[str, float]] | None:
    """Find the one number in which the processes differ, and its value in each."""
    processes = study._processes
    kinds = {type(process) for process in processes.values()}
    if len(kinds) != 1:
        return None
    values = {
        field.name: {label: getattr(process, field.name) for label, process in processes.items()}
        for field in fields_of(kinds.pop())
    }
    varied = [(name, by) for name, by in values.items() if len(set(map(repr, by.values()))) > 1]
    if len(varied) == 1 and all(isinstance(value, Real) for value in varied[0][1].values()):
        return varied[0]
    return None
