"""The view of a pair's measures of dependence."""

import math
from collections.abc import Iterator

from riskcore.dependence.fitting.view import ranks_and_lambda
from riskcore.levels import percent
from riskcore.report.content import Finding, Section, Table, View, number
from riskcore.text import counted
from riskcore_portfolios.measures.measures import DependenceMeasures


def view_of(measures: DependenceMeasures) -> View:
    tail = percent(measures.threshold)
    values = {
        "Kendall's tau-b": measures.tau,
        "Spearman's rho": measures.rho,
        "Linear correlation": measures.correlation,
        f"Lower tail dependence at {tail}": measures.lower_tail,
        f"Upper tail dependence at {tail}": measures.upper_tail,
        "Quadrant dependence": measures.quadrant,
    }
    legend = (
        f"Independent series have a tail dependence of {measures.threshold:g} at this threshold. "
        "Quadrant dependence is 1 if C(u, v) exceeds uv everywhere, and −1 if it falls short."
    )
    rows = [[name, number(value, 3)] for name, value in values.items()]
    shares = (("lowest", measures.lower_tail), ("highest", measures.upper_tail))
    reasons = [
        f"When one series is in its {side} {tail}, so is the other on {share:.0%} of days."
        for side, share in shares
        if not math.isnan(share)
    ]

    def sections() -> Iterator[Section]:
        yield Section("Ranks", [ranks_and_lambda(measures._points, measures.record["series"])])

    return View(
        "Dependence",
        f"Series {' and '.join(measures.record['series'])}, {counted(measures.n, 'day')}",
        [Finding(f"Kendall's tau is {measures.tau:.3f}.", "neutral", reasons)],
        [Table(["Measure", "Value"], "<>", rows, legend=legend)],
        sections,
    )
