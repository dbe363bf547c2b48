"""One conclusion for a desk: the worst of its verdicts and of the rules."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate

import attrs

from riskcore.backtesting.rows import Row
from riskcore.backtesting.verdict.decision import Verdict
from riskcore.levels import percent

WORST_FIRST = ("error", "reject", "inconclusive", "warning", "pass")
_OPENINGS = {
    "error": "Incomplete",
    "reject": "Rejected",
    "inconclusive": "Inconclusive",
    "warning": "Passed, with a warning",
}
_MILDER = {"reject": "Rejected", "inconclusive": "Unsettled", "warning": "Warning", "pass": "Met"}


@attrs.frozen(repr=False)
class Headline:
    """One conclusion for a desk: the worst of its verdicts and of the regulatory rules.

    Attributes
    ----------
    status : str
        ``pass``, ``warning``, ``inconclusive``, ``reject``, or ``error`` if a test could not run.
    text : str
        One short sentence, with what has that status.
    rest : tuple of str
        What did not fit in it, and then a sentence for each of the milder statuses.

    Examples
    --------
    >>> import numpy as np, riskcore as rc
    >>> pnl = np.random.default_rng(0).normal(0, 1.5, 500)
    >>> rc.backtest(rc.Forecasts(pnl, {0.99: 3.5}), []).headline.text
    "Passed, with a warning: Basel's amber zone, with 5 exceptions."
    """

    status: str
    text: str
    rest: tuple[str, ...]

    def __repr__(self) -> str:
        return " ".join([self.text, *self.rest])


def headline_of(
    verdicts: Sequence[Verdict],
    hypothetical: Sequence[Verdict],
    rows: Iterable[Row],
    room: float = 110,
) -> Headline:
    """Of the rows, only the rules and the tests that failed to run bear on it.

    The text keeps within ``room`` characters, if its first phrase does.
    """
    phrases: dict[str, list[str]] = {status: [] for status in WORST_FIRST}
    for status, phrase in (*_of_rows(rows), *_of_verdicts(verdicts, hypothetical)):
        if phrase not in phrases[status]:
            phrases[status].append(phrase)
    if not any(phrases[status] for status in WORST_FIRST[:-1]):
        *rules, tests = phrases["pass"]
        met = (f"Met: {'; '.join(rules)}.",) if rules else ()
        return Headline("pass", f"Passed: {tests}.", met)
    (worst, own), *milder = ((status, each) for status, each in phrases.items() if each)
    fitting = max(1, sum(length <= room for length in accumulate(map(len, own))))
    others = [("Also", own[fitting:]), *((_MILDER[status], each) for status, each in milder)]
    rest = tuple(f"{opening}: {'; '.join(each)}." for opening, each in others if each)
    return Headline(worst, f"{_OPENINGS[worst]}: {'; '.join(own[:fitting])}.", rest)


def _of_rows(rows: Iterable[Row]) -> Iterator[tuple[str, str]]:
    # The highest level is the one that the regulator asks about first.
    for row in sorted(rows, key=lambda row: 0 if math.isnan(row.level) else -row.level):
        if row.method == "rule":
            yield row.status, str(row.details.get("summary", f"{row.label} gives {row.status}"))
        elif row.status == "error":
            yield "error", f"{row.test} could not be run"


def _of_verdicts(
    verdicts: Sequence[Verdict], hypothetical: Sequence[Verdict]
) -> Iterator[tuple[str, str]]:
    """Say each thing once, with all the levels and P&Ls that it holds for."""
    where: dict[tuple[str, str], dict[str, list[str]]] = {}
    for kind, own in (("actual", verdicts), ("hypothetical", hypothetical)):
        for verdict in reversed(own):
            for cause in verdict.diagnosis or ["no test finds a fault"]:
                levels = where.setdefault((verdict.status, cause), {}).setdefault(kind, [])
                levels.append(percent(verdict.level))
    for (status, cause), by_kind in where.items():
        places = {kind: f"at {' and '.join(levels)}" for kind, levels in by_kind.items()}
        if not hypothetical or places.get("actual") == places.get("hypothetical"):
            yield status, f"{cause} {places['actual']}"
        else:
            each = (f"{place} for the {kind} P&L" for kind, place in places.items())
            yield status, f"{cause} {', and '.join(each)}"
