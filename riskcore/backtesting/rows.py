"""Running one test on one sample. Whatever goes wrong costs this row only."""

import math
from collections.abc import Mapping
from contextlib import suppress
from numbers import Integral
from operator import attrgetter
from typing import Any

import attrs
import numpy as np

from riskcore.arrays import Array
from riskcore.backtesting.backtest import Backtest, Outcome
from riskcore.backtesting.inputs import BacktestInputs, Missing
from riskcore.backtesting.nulls.p_values import p_values
from riskcore.backtesting.nulls.sampling import Null
from riskcore.backtesting.sample import Sample
from riskcore.backtesting.settings import Settings
from riskcore.errors import PluginError, Undefined, cause
from riskcore.fatal import raise_if_fatal
from riskcore.levels import percent
from riskcore.registry.identity import Identity
from riskcore.text import counted, plain

# Streams beside those of the null draws, which count up from 0.
OWN_STREAM, COIN_STREAM = 2**31, 2**31 + 1


@attrs.frozen
class Row:
    """One line of a backtest's table."""

    test: str
    level: float
    question: str
    statistic: float = math.nan
    p_value: float = math.nan
    p_asymptotic: float = math.nan
    method: str | None = None
    status: str = "undefined"
    note: str = ""
    details: Mapping[str, Any] = attrs.Factory(dict)

    @property
    def label(self) -> str:
        """Write ``kupiec at 99%``."""
        return self.test if math.isnan(self.level) else f"{self.test} at {percent(self.level)}"


def run_test(
    test: Backtest,
    identity: Identity,
    inputs: BacktestInputs,
    level: float | None,
    settings: Settings,
) -> Row:
    """Judge the evidence at one level, or with None at all levels together."""
    row = Row(identity.label, math.nan if level is None else level, test.question)
    try:
        with np.errstate(all="ignore"):
            return BacktestRun(row, test, identity, level, settings).on_history(inputs)
    except Missing as missing:
        return attrs.evolve(row, status="skipped", note=str(missing))
    except Undefined as reason:
        return attrs.evolve(row, status="undefined", note=str(reason))
    except (Exception, SystemExit) as error:
        raise_if_fatal(error)
        return attrs.evolve(row, status="error", note=f"{identity} failed: {cause(error)}")


@attrs.frozen
class BacktestRun:
    """One test at one level."""

    blank: Row
    test: Backtest
    identity: Identity
    level: float | None
    settings: Settings

    def on_history(self, inputs: BacktestInputs) -> Row:
        """Give a rule all the rows, and a statistical test those that it can use."""
        gaps = inputs.gaps_for(self.test, self.level)
        if self.test.is_rule or (gaps is None and inputs.stride == 1):
            return self._on_sample(inputs)
        days = np.arange(len(inputs.forecasts)) if gaps is None else np.flatnonzero(~gaps)
        if not days.size:
            raise Missing("needs a day that has all its inputs")
        if inputs.stride > 1:
            row = self._on_interleaved(inputs, days)
        else:
            row = self._on_sample(inputs.take(days))
        if row.method == "rule":  # One that does not declare itself must count the gaps too.
            with suppress(Missing, Undefined):
                return self._on_sample(inputs)
        return row if gaps is None else _noted(row, self._left_out(inputs, gaps))

    def _on_interleaved(self, inputs: BacktestInputs, days: Array) -> Row:
        """Test each series of periods that do not overlap, and correct by Bonferroni's bound."""
        count = min(inputs.stride, len(days))
        draws = self.settings.enough_draws(count)
        run = attrs.evolve(self, settings=attrs.evolve(self.settings, n_sims=draws))
        rows = []
        for first in range(count):
            try:
                rows.append(run._on_sample(inputs.take(days[first::count])))
            except Undefined as reason:
                rows.append(attrs.evolve(self.blank, note=str(reason)))
        if not (tested := [row for row in rows if not math.isnan(row.p_value)]):
            return _noted(rows[0], f"the periods overlap, so they were split into {count} series")
        worst = min(tested, key=attrgetter("p_value"))
        asymptotic = np.minimum(count * np.fmin.reduce([row.p_asymptotic for row in tested]), 1)
        note = f"the worst of {count} series of periods that do not overlap; p-value times {count}"
        row = _noted(attrs.evolve(worst, p_asymptotic=float(asymptotic)), note)
        return _with_p_value(row, min(count * worst.p_value, 1), str(worst.method), self.settings)

    def _on_sample(self, inputs: BacktestInputs) -> Row:
        row, sample = self._assessed(inputs)
        if row.method is not None:
            return row
        try:
            null = inputs.null(self.test, sample, self.level, self.settings.null)
            return _ranked(row, self.test, null, self.settings)
        except Undefined as reason:
            return attrs.evolve(row, note=str(reason))

    def _assessed(self, inputs: BacktestInputs) -> tuple[Row, Sample]:
        """Ask the test all that it can say itself. The row has a method if that settles it."""
        test, sample = self.test, inputs.sample(self.test, self.level)
        statistic = float(test.statistic(sample))
        if math.isnan(statistic):
            raise Undefined(f"the statistic of {self.identity} is not a number on this sample")
        rng = np.random.default_rng((self.settings.seed, OWN_STREAM))
        outcome = test.assess(statistic, sample, self.settings.n_sims, rng) or Outcome()
        asymptotic = test.asymptotic(statistic, sample)
        index = inputs.forecasts.returns.index
        details = {
            key: plain(index[int(value)])
            if key.endswith("_day") and isinstance(value, Integral)
            else value
            for key, value in outcome.details.items()
        }
        row = attrs.evolve(
            self.blank,
            statistic=statistic,
            p_asymptotic=math.nan if asymptotic is None else float(asymptotic),
            note=outcome.note,
            details=details,
        )
        if outcome.status is not None:
            row = attrs.evolve(row, method="rule", status=outcome.status)
        elif outcome.p_value is not None:
            row = _with_p_value(row, outcome.p_value, outcome.method, self.settings)
        return row, sample

    def _left_out(self, inputs: BacktestInputs, gaps: Array) -> str:
        forecasts = inputs.forecasts
        hits = int(forecasts.hits[self.level or forecasts.levels[0]].to_numpy()[gaps].sum())
        note = f"on the {np.sum(~gaps):,} of {counted(len(gaps), inputs.unit)} without a gap"
        return f"{note}, which leaves out {counted(hits, 'hit')}" if hits else note


def _noted(row: Row, note: str) -> Row:
    return attrs.evolve(row, note="; ".join(filter(None, [row.note, note])))


def _ranked(row: Row, test: Backtest, null: Null, settings: Settings) -> Row:
    coin = (
        np.random.default_rng((settings.seed, COIN_STREAM)) if settings.ties == "random" else None
    )
    ranked = p_values(test, np.array([row.statistic]), null, settings.n_sims, settings.seed, coin)
    notes = [row.note, null.note]
    if not ranked.exact and ranked.draws < settings.n_sims:
        few = f"only {ranked.draws:,} null draws define the statistic"
        if 1 / (ranked.draws + 1) > settings.significance:
            raise Undefined(f"{few}: raise n_sims")
        notes.append(few if ranked.draws < settings.n_sims / 2 else "")
    row = attrs.evolve(row, note="; ".join(filter(None, notes)))
    return _with_p_value(
        row, ranked.values[0], "exact" if ranked.exact else "monte_carlo", settings
    )


def _with_p_value(row: Row, p_value: float, method: str, settings: Settings) -> Row:
    if not 0 <= p_value <= 1:
        raise PluginError(f"its p-value is {p_value}, which is not a probability")
    status = "reject" if p_value <= settings.significance else "pass"
    return attrs.evolve(row, p_value=float(p_value), method=method, status=status)
