"""A printed table of size or power, compared cell by cell."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import attrs
import pandas as pd

from riskcore_studies import agreement, experiments, figures
from riskcore_studies.agreement import Effort
from riskcore_studies.experiments import Experiment, Rates
from riskcore_studies.figures import Line
from riskcore_studies.reproduction import AGREES, DIFFERS, NOT_RUN, Request, TableComparison

FULL, QUICK = Effort(10_000, 9999), Effort(1000, 1999)
# Every table has 10,000 replications. The draws of their nulls are unstated, and taken as equal.
_PUBLISHED = 10_000
_UNDEFINED = (
    "In riskcore a test does not reject a sample on which it is undefined, such as one without a "
    "hit. The printed figure fits the rate among the other samples."
)


@attrs.frozen
class Check:
    """A second experiment that may explain a difference. It never makes a cell agree."""

    experiment: Experiment
    reason: str
    """Given only to the cells that this experiment does reproduce."""


@attrs.frozen(eq=False)
class Plan:
    """How one printed line is reproduced."""

    name: str
    experiment: Experiment
    check: Check | None = None
    known: Mapping[int, str] = attrs.Factory(dict)
    """By number of days, why the printed figure cannot be expected."""
    obstacle: str | None = None
    """Why the line cannot be run at all."""


@attrs.frozen
class RateTable:
    """Rejection rates at four lengths: a line per test and value of ``parameter``."""

    work: str
    number: str
    title: str
    reading: str
    plan: Callable[[Line], Plan]
    parameter: str = ""
    series = ()
    needs_exog = False

    def run(self, request: Request) -> TableComparison:
        effort = QUICK if request.quick else FULL
        plans = {line: self.plan(line) for line in figures.lines(self.work, self.number)}
        runnable = {line: plan for line, plan in plans.items() if not plan.obstacle}
        rates, notices = experiments.run(
            (plan.experiment for plan in runnable.values()), effort, request.seed
        )
        checks = [
            plan.check.experiment
            for line, plan in runnable.items()
            if plan.check and plan.check.experiment not in rates
            if _differs(line, plan.experiment, rates[plan.experiment])
        ]
        checked, more = experiments.run(checks, effort, request.seed)
        cells = pd.DataFrame(
            _cell(line, days, plan, rates | checked)
            for line, plan in plans.items()
            for days in line.figures
        )
        printed = [figure for line in plans for figure in line.figures.values()]
        method = [
            agreement.RULE,
            f"Ours: {effort.replications:,} replications of 95% VaR, tested at 5%; "
            f"{effort.null_draws:,} draws for a shared null, and ties broken at random. "
            "s.e. is the error of ours alone.",
        ]
        method += [f"{_short(test)} is {test}." for test in cells.test.unique() if "(" in test]
        if request.quick:
            method.append("--quick widens the tolerance, so more cells agree than in a full run.")
        if cells.check.notna().any():
            method.append("check is the rate under a second reading, tried where a cell differs.")
        shown = self._shown(cells, printed)
        record = attrs.asdict(effort)
        return TableComparison(cells, shown, self.reading, method, record, [*notices, *more])

    def _shown(self, cells: pd.DataFrame, printed: list[str]) -> pd.DataFrame:
        columns: dict[str, Any] = {"test": cells.test.map(_short)}
        if self.parameter:
            columns[self.parameter] = cells.parameter.map("{:g}".format)
        columns |= {"days": cells.n, "printed": printed}
        columns |= {"ours": _digits(cells.ours, 3), "s.e.": _digits(cells.standard_error, 4)}
        if cells.check.notna().any():
            columns["check"] = _digits(cells.check, 3)
        return pd.DataFrame(columns)


def _short(spec: str) -> str:
    """A star stands for the parameters, which would not fit in 80 columns."""
    name, bracket, _ = spec.partition("(")
    return f"{name}*" if bracket else name


def _digits(values: "pd.Series[float]", places: int) -> list[str]:
    return ["" if math.isnan(value) else f"{value:.{places}f}" for value in values]


def _published(experiment: Experiment) -> Effort:
    """The works simulate the null of every power table, even where riskcore enumerates it."""
    return Effort(_PUBLISHED, None if experiment.p_values == "asymptotic" else _PUBLISHED)


def _agrees(line: Line, days: int, experiment: Experiment, rates: Rates) -> bool:
    theirs = _published(experiment)
    return agreement.agrees(line.figures[days], theirs, rates.by_days[days], rates.effort)


def _differs(line: Line, experiment: Experiment, rates: Rates) -> bool:
    if rates.failure is not None:
        return False
    return not all(_agrees(line, days, experiment, rates) for days in line.figures)


def _cell(line: Line, days: int, plan: Plan, rates: Mapping[Experiment, Rates]) -> dict[str, Any]:
    cell = {
        "test": plan.name,
        "symbol": line.symbol,
        "process": plan.experiment.process,
        "parameter": float(line.parameter or "nan"),
        "n": days,
        "printed": float(line.figures[days]),
        **dict.fromkeys(("ours", "standard_error", "undefined", "tolerance", "check"), math.nan),
        "replications": 0,
    }
    if plan.obstacle:
        return cell | {"status": NOT_RUN, "reason": plan.obstacle}
    ours = rates[plan.experiment]
    if ours.failure is not None:
        return cell | {"status": NOT_RUN, "reason": ours.failure}
    rate, theirs = ours.by_days[days], _published(plan.experiment)
    cell |= {
        "ours": rate,
        "undefined": ours.undefined[days],
        "replications": ours.effort.replications,
        "standard_error": math.sqrt(ours.effort.variance(rate)),
        "tolerance": agreement.tolerance(line.figures[days], theirs, rate, ours.effort),
    }
    if _agrees(line, days, plan.experiment, ours):
        return cell | {"status": AGREES, "reason": None}
    reason = plan.known.get(days)
    if plan.check and (second := rates[plan.check.experiment]).failure is None:
        cell["check"] = second.by_days[days]
        if _agrees(line, days, plan.check.experiment, second):
            reason = plan.check.reason
    if reason is None and _fits_without_undefined(line.figures[days], theirs, ours, days):
        reason = _UNDEFINED
    return cell | {"status": DIFFERS, "reason": reason}


def _fits_without_undefined(printed: str, theirs: Effort, ours: Rates, days: int) -> bool:
    rate, defined = ours.by_days[days], 1 - ours.undefined[days]
    if defined == 0:
        return False
    # A few undefined samples that tip a cell over the edge of the tolerance explain nothing.
    halves_gap = abs(rate / defined - float(printed)) < abs(rate - float(printed)) / 2
    return halves_gap and agreement.agrees(printed, theirs, rate / defined, ours.effort)
