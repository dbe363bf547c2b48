"""The view of a study of copula tests."""

from riskcore.backtesting.studies.view import view_of_rates
from riskcore.report.content import View
from riskcore_portfolios.studies.study import CopulaStudy


def view_of(study: CopulaStudy) -> View:
    frame, record = study.to_frame(), study.record
    pairings = frame.truth + ", null " + frame["null"]
    return view_of_rates(
        study,
        title="Size and power of copula tests",
        p_values=f"{record['bootstrap']} bootstrap of {record['n_boot']:,} draws",
        size_if="the samples are of the null's family",
        errors="Standard errors",
        cases=pairings + frame.tau.map(", tau = {:g}".format),
        curves=[("tau", frame.tau, pairings + frame.n.map(", {:,} days".format))],
    )
