"""One answer per level: Holm's correction over a fixed battery of tests.

It rests on P&L, VaR, ES and PIT alone, so it is the same wherever those numbers came from.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cache

import attrs
import numpy as np

from riskcore import defaults
from riskcore.backtesting.backtest import Backtest
from riskcore.backtesting.inputs import BacktestInputs
from riskcore.backtesting.rows import Row, run_test
from riskcore.backtesting.settings import Settings
from riskcore.backtesting.verdict.diagnosis import Diagnosis, p_is
from riskcore.backtesting.verdict.power import Power, power
from riskcore.errors import PluginError
from riskcore.forecasting.forecasts import Forecasts
from riskcore.levels import percent, tail_probability
from riskcore.registry.identity import Identity, identify
from riskcore.registry.kinds import backtests
from riskcore.text import counted

KnownRows = Mapping[tuple[str, float], Row]
"""Rows of the verdict's tests that have been found already, by name and level."""

_LEAST_EXPECTED_HITS = 2


@attrs.frozen(repr=False)
class Verdict:
    """The answer at one level, from a fixed battery of tests.

    Attributes
    ----------
    level : float
        The confidence level.
    status : str
        ``pass``, ``reject``, or ``inconclusive`` if the tests cannot tell.
    p_value : float
        The least of the battery's p-values after Holm's correction.
    hits : int
        The losses beyond VaR.
    expected_hits : float
        How many a correct model would have.
    reasons : tuple of str
        Sentences on how wrong the forecasts are, when, and what to look at next.
    faults : tuple of str
        The questions that the forecasts fail: ``coverage``, ``independence`` or ``shortfall``.
    power : Power
        What a sample of this length could have caught.
    days : int
        The days that have both P&L and VaR at this level.
    diagnosis : tuple of str
        Why it is no pass, in a few words each, such as ``VaR too low`` or ``hits clustered``.

    Examples
    --------
    >>> import numpy as np, riskcore as rc
    >>> pnl = np.random.default_rng(0).normal(0, 1.5, 500)
    >>> verdict = rc.backtest(rc.Forecasts(pnl, {0.99: 2.33}), []).verdict[0.99]
    >>> verdict.status, verdict.expected_hits
    ('reject', 5.0)
    """

    level: float
    status: str
    p_value: float
    hits: int
    expected_hits: float
    reasons: tuple[str, ...]
    faults: tuple[str, ...]
    power: Power
    days: int
    diagnosis: tuple[str, ...]

    def _in_words(self) -> str:
        """Give the cause, and the p-value of a rejection. That of a pass would read as proof."""
        causes = ", ".join(self.diagnosis) or "no test finds a fault"
        return f"{causes} ({p_is(self.p_value)})" if self.status == "reject" else causes

    def __repr__(self) -> str:
        return " ".join(
            [f"{percent(self.level)}: {self.status}: {self._in_words()}.", *self.reasons]
        )


def draws_of(settings: Settings) -> int:
    """The draws behind a verdict: never so few that its tests could not reject."""
    return max(settings.enough_draws(), 999)


def name_in_verdict(test: Backtest, settings: Settings) -> str | None:
    """Give the verdict's name for a test, if it would run the same test in the same way."""
    if settings != _fixed(settings):
        return None
    return next((name for name, (own, _) in _tests().items() if own == test), None)


def p_value_of(inputs: BacktestInputs, level: float, settings: Settings) -> float:
    """Find the verdict's p-value alone."""
    return min(_adjusted(_battery(inputs, level, settings, {})).values())


def verdicts_of(
    inputs: BacktestInputs, settings: Settings, known: KnownRows
) -> tuple[Verdict, ...]:
    """Judge every level. Only the significance, the seed and more draws can change an answer."""
    return tuple(_decide(inputs, level, settings, known) for level in inputs.forecasts.levels)


def hypothetical_verdicts(
    forecasts: Forecasts, settings: Settings, actual: tuple[Verdict, ...]
) -> tuple[Verdict, ...]:
    """Judge the hypothetical P&L, if there is one."""
    if (hypothetical := forecasts._hypothetical) is None:
        return ()
    if np.array_equal(hypothetical.returns, forecasts.returns, equal_nan=True):
        return actual
    return verdicts_of(BacktestInputs(hypothetical), settings, {})


def _decide(inputs: BacktestInputs, level: float, settings: Settings, known: KnownRows) -> Verdict:
    rows = _battery(inputs, level, settings, known)
    adjusted = _adjusted(rows)
    failed = [name for name, p_value in adjusted.items() if p_value <= settings.significance]
    found, p = Diagnosis(inputs, level), tail_probability(level)
    causes, reasons = found.of_tests(rows, failed)
    doubts = found.doubts()
    least = _LEAST_EXPECTED_HITS * inputs.stride
    if not failed and found.expected < least:
        needed = counted(math.ceil(round(least / p, 8)), inputs.unit)
        doubts["sample too short"] = f"The sample is too short to tell: a pass needs {needed}."
    # Overlapping periods are tested in several series, each at its share of the size.
    share = settings.significance / min(len(adjusted), 3) / inputs.stride
    reach = power(max(found.days // inputs.stride, 1), p, share)
    if not failed:
        reasons.append(reach.in_words("separate period" if inputs.stride > 1 else inputs.unit))
    return Verdict(
        level=level,
        status="reject" if failed else "inconclusive" if doubts else "pass",
        p_value=min(adjusted.values()),
        hits=found.hits,
        expected_hits=found.expected,
        reasons=(*doubts.values(), *reasons),
        faults=tuple(dict.fromkeys(rows[name].question for name in failed)),
        power=reach,
        days=found.days,
        diagnosis=(*causes, *doubts),
    )


def _fixed(settings: Settings) -> Settings:
    return Settings(settings.significance, draws_of(settings), settings.seed)


@cache
def _tests() -> dict[str, tuple[Backtest, Identity]]:
    created = {name: backtests.create(name) for name in defaults.VERDICT_TESTS}
    return {name: (test, identify(backtests, test)) for name, test in created.items()}


def _battery(
    inputs: BacktestInputs, level: float, settings: Settings, known: KnownRows
) -> dict[str, Row]:
    rows = {}
    for name, (test, identity) in _tests().items():
        if (row := known.get((name, level))) is None:
            row = run_test(test, identity, inputs, level, _fixed(settings))
        if row.status == "error":
            raise PluginError(f"There is no verdict, because {row.note}")
        rows[name] = row
    return rows


def _adjusted(rows: Mapping[str, Row]) -> dict[str, float]:
    # An undefined test is corrected for as if it had run, since the outcomes made it undefined.
    p_values = {
        name: 1.0 if math.isnan(row.p_value) else row.p_value
        for name, row in rows.items()
        if row.status != "skipped" or name == defaults.COVERAGE
    }
    return dict(zip(p_values, holm(list(p_values.values()), weights(len(p_values))), strict=True))


def weights(tests: int) -> list[float]:
    """Share the size equally, but leave the first test, the count of hits, at least a third.

    Its p-value moves in large steps: at 250 days and 99%, a quarter would let a seventh hit pass.
    """
    return [max((tests - 1) / 2, 1.0)] + [1.0] * (tests - 1)


def holm(p_values: Sequence[float], weights: Sequence[float]) -> list[float]:
    """Adjust p-values so that the chance of any false rejection is at most the size."""
    adjusted, remaining, highest = [1.0] * len(p_values), sum(weights), 0.0
    for i in sorted(range(len(p_values)), key=lambda i: p_values[i] / weights[i]):
        highest = max(highest, p_values[i] * remaining / weights[i])
        adjusted[i], remaining = min(highest, 1.0), remaining - weights[i]
    return adjusted
