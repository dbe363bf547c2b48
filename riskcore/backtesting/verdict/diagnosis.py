"""A verdict's reasons: how wrong the forecasts are, when, and what to look at next."""

import math
from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd
from scipy.special import bdtr, rel_entr

from riskcore import defaults
from riskcore.arrays import Array
from riskcore.backtesting.inputs import BacktestInputs
from riskcore.backtesting.rows import Row
from riskcore.levels import percent, tail_probability
from riskcore.text import counted, place

_OUTSIZED = 10
# At lower levels VaR is so near zero that an ordinary loss is many times it.
_LEAST_LEVEL_FOR_MULTIPLES = 0.9
_MOST_HITS_IN_A_CLUSTER = 100
# Independent hits have gaps whose standard deviation is about their mean.
_REGULAR_GAPS = 0.5

_TOPICS = {
    defaults.COVERAGE: "The number of hits",
    defaults.CLUSTERING: "Clustering",
    defaults.LOSS_SIZE: "ES",
    defaults.PIT_TAIL: "The tail of the PIT",
}
_NO_FAULT = {
    defaults.COVERAGE: "The number of hits is plausible",
    defaults.CLUSTERING: "No clustering of hits was established",
    defaults.LOSS_SIZE: "The losses beyond VaR were not shown to exceed ES",
    defaults.PIT_TAIL: "No misfit in the tail of the PIT was established",
}
_NEXT = {
    "VaR too low": "risk factors or positions that the model lacks, and how calm its window was",
    "VaR too high": "add-ons, floors or a stressed window, and the units and level of VaR",
    "hits clustered": "how fast VaR rose during the cluster",
    "hits too regular": "what recurs on the days of the hits, such as a month's end",
    "ES too low": "the positions behind the worst day, and how ES is computed",
    "tail too thin": "whether the model's distribution allows large losses",
    "tail too wide": "whether the PIT comes from the same distribution as VaR",
}


def p_is(p_value: float) -> str:
    """Write a p-value inside a sentence. Near 1 its digits would read as certainty."""
    if p_value > 0.5:
        return "p > 0.5"
    return "p < 0.0001" if p_value < 1e-4 else f"p = {p_value:.{4 if p_value < 0.1 else 2}f}"


class Diagnosis:
    """The days of one level that have both P&L and VaR, and what they show."""

    def __init__(self, inputs: BacktestInputs, level: float) -> None:
        self._inputs, self._level, self._p = inputs, level, tail_probability(level)
        forecasts = inputs.forecasts
        self._loss, self._var = -forecasts.returns.to_numpy(), forecasts.var[level].to_numpy()
        es = inputs.column("es", level)
        self._es = np.full(len(forecasts), np.nan) if es is None else es
        self._known = np.isfinite(self._loss) & np.isfinite(self._var)
        self._hit_days = np.flatnonzero(self._loss > self._var)
        self.days, self.hits = int(self._known.sum()), len(self._hit_days)
        self.expected = round(self.days * self._p, 8)

    def of_tests(
        self, rows: Mapping[str, Row], failed: Collection[str]
    ) -> tuple[list[str], list[str]]:
        """Name the cause of each failure in a few words, and give a sentence for every test."""
        explain = {
            defaults.COVERAGE: self._coverage,
            defaults.CLUSTERING: self._clustering,
            defaults.LOSS_SIZE: self._loss_size,
            defaults.PIT_TAIL: self._pit_tail,
        }
        tested = sum(row.status != "skipped" for row in rows.values())
        causes, reasons = [], []
        for name, row in rows.items():
            count = f": {self._count()}" if name == defaults.COVERAGE else ""
            test = f"({row.test}, {p_is(row.p_value)})"
            if name in failed:
                cause, sentence = explain[name]()
                causes.append(cause)
                reasons.append(f"{sentence} {test}.")
            elif row.status == "reject":
                reasons.append(
                    f"{_TOPICS[name]} gives some doubt{count} {test}, but not enough to reject "
                    f"once {tested} tests are allowed for."
                )
            elif row.status == "pass":
                reasons.append(f"{_NO_FAULT[name]}{count} {test}.")
            elif name != defaults.PIT_TAIL or row.status != "skipped":
                reasons.append(f"{_TOPICS[name]} was not tested: {row.test} {row.note}.")
        reasons += [*self._gaps(), *self._beyond_the_pit(), *self._worst_day()]
        if causes:
            reasons.append(f"Look next at {_NEXT[causes[0]]}.")
        return causes, reasons

    def doubts(self) -> dict[str, str]:
        """Give what bars a pass whatever the tests say, in a few words and in a sentence."""
        doubts = {}
        multiples, of_es = self._multiples()
        if (outsized := np.count_nonzero(multiples >= _OUTSIZED)) > 0:
            worst = int(multiples.argmax())
            loss = f"loss of {multiples[worst]:,.0f} times {'ES' if of_es[worst] else 'VaR'}"
            day = self._day(worst)
            others = f", the worst of {outsized:,} such" if outsized > 1 else ""
            doubts[f"{loss} on {day}"] = (
                f"There is a {loss} on {day}{others}. No history passes with one of {_OUTSIZED} "
                "times or more: check that day's P&L and forecast."
            )
        without_es = int(np.isnan(self._es[self._hit_days]).sum())
        if not np.isnan(self._es).all() and 0 < self.hits <= 2 * without_es:
            doubts["ES missing on the hits"] = (
                f"ES is missing on {without_es:,} of the {counted(self.hits, 'hit')}, which are "
                "the days that test it. Fill it in."
            )
        if self._inputs.forecasts.record.get("unsigned"):
            doubts["P&L never negative"] = (
                'The P&L is never negative. If its signs are right, pass pnl_positive="gain".'
            )
        return doubts

    def _count(self) -> str:
        length = counted(self.days, self._inputs.unit)
        return f"{counted(self.hits, 'hit')} in {length}, {self.expected:,.1f} expected"

    def _day(self, position: int) -> str:
        return place(self._inputs.forecasts.returns.index, int(position))

    def _coverage(self) -> tuple[str, str]:
        side = "low" if self.hits > self.expected else "high"
        sentence = f"VaR is too {side}"
        positive = self._var > 0
        ratios = np.where(self._loss > self._var, np.inf, -np.inf)
        np.divide(self._loss, self._var, out=ratios, where=positive)
        factor, low, high = scale_needed(ratios[self._known], self._p, self._inputs.stride)
        if low > 0 and math.isfinite(factor) and self._level >= _LEAST_LEVEL_FOR_MULTIPLES:
            largest = min(high, ratios[self._known & positive].max())
            digits = 3 if 0.95 <= factor < 1.3 else 2
            about, *ends = (f"{float(f'{x:.{digits}g}'):,.10g}" for x in (factor, low, largest))
            span = " to ".join(dict.fromkeys(ends)) + (" or more" if math.isinf(high) else "")
            sentence += f": it would have to be about {about} times as large ({span})"
        return f"VaR too {side}", f"{sentence}. It has {self._count()}"

    def _clustering(self) -> tuple[str, str]:
        days, length = self._hit_days, len(self._loss)
        gaps = np.diff(days, append=days[0] + length)
        if gaps.std() < _REGULAR_GAPS * gaps.mean() * math.sqrt(1 - len(days) / length):
            spacing = counted(round(float(np.median(gaps))), self._inputs.unit)
            return "hits too regular", f"The hits come too regularly, about every {spacing}"
        first, last = densest_run(days, length)
        within = counted(int(days[last] - days[first]) + 1, self._inputs.unit)
        return "hits clustered", (
            f"The hits cluster: {last - first + 1:,} of the {self.hits:,} came in the {within} "
            f"from {self._day(days[first])} to {self._day(days[last])}"
        )

    def _loss_size(self) -> tuple[str, str]:
        days = self._hit_days[self._es[self._hit_days] > 0]
        mean = float(np.mean(self._loss[days] / self._es[days]))
        return "ES too low", f"ES is too low: the losses beyond VaR average {mean:,.2f} times ES"

    def _pit_tail(self) -> tuple[str, str]:
        pit = self._inputs.column("pit", self._level)
        assert pit is not None
        pit = pit[self._known & ~np.isnan(pit)]
        # Under a correct model the depth has mean p.
        depth = np.log(self._p / pit).clip(min=0).mean()
        if depth > self._p:
            return "tail too thin", "The tail is too thin: the PIT falls too far or too often in it"
        return "tail too wide", "The tail is too wide: the PIT stays too far from its end"

    def _gaps(self) -> list[str]:
        unit, sentences = self._inputs.unit, []
        if absent := len(self._loss) - self.days:
            sentences.append(f"The tests leave out {counted(absent, unit)} without P&L or VaR.")
        for name in ("es", "pit"):
            if (gaps := self._inputs.gaps([name], self._level)) is None:
                continue
            if (usable := int(np.sum(~gaps))) < self.days:
                hits = int(gaps[self._hit_days].sum())
                among = f", which leaves out {counted(hits, 'hit')}" if hits else ""
                sentences.append(
                    f"{name.upper()} was tested on the {counted(usable, unit)} that have it{among}."
                )
        return sentences

    def _beyond_the_pit(self) -> list[str]:
        """A rank says that a loss beat the worst scenario, but not by how much."""
        pit = self._inputs.pit
        if pit is None:
            return []
        days = self._hit_days[np.isnan(self._es[self._hit_days])]
        if pit.grid is None:
            raw = self._inputs.forecasts.pit
            days = days[np.asarray(raw)[days] == 0]
        else:
            days = days[pit.values[days] == pit.grid[0]]
        if not days.size:
            return []
        return [
            f"On {counted(days.size, self._inputs.unit)}, first {self._day(days[0])}, the loss "
            "was beyond the worst that the PIT can measure. Only ES at "
            f"{percent(self._level)} could vouch for its size."
        ]

    def _multiples(self) -> tuple[Array, Array]:
        """Give each loss beyond VaR as a multiple of ES, or of VaR where there is none, and which.

        A day without VaR is set against the nearest that is known, so that a gap hides nothing.
        """
        var = self._var
        if np.isnan(var).any():
            var = pd.Series(var).ffill().bfill().to_numpy()
        has_es = ~np.isnan(self._es)
        bound = np.where(has_es, self._es, var)
        usable = (self._loss > var) & (bound > 0)
        usable &= has_es | (self._level >= _LEAST_LEVEL_FOR_MULTIPLES)
        return np.divide(self._loss, bound, out=np.zeros(len(var)), where=usable), has_es

    def _worst_day(self) -> list[str]:
        multiples, of_es = self._multiples()
        if not 0 < multiples.max(initial=0) < _OUTSIZED:
            return []
        worst = int(multiples.argmax())
        return [
            f"The worst {self._inputs.unit} is {self._day(worst)}, with a loss "
            f"of {multiples[worst]:.2f} times {'ES' if of_es[worst] else 'VaR'}."
        ]


def scale_needed(ratios: Array, p: float, stride: int = 1) -> tuple[float, float, float]:
    """Estimate the upper p-quantile of loss / VaR, with a 95% interval from order statistics.

    Its upper end is infinite in a sample that could well lie wholly below that quantile. Of
    overlapping periods, only one in ``stride`` counts toward the interval's precision.
    """
    largest_first = np.r_[np.inf, np.sort(ratios)[::-1], -np.inf]
    separate = max(len(ratios) // stride, 1)
    below = bdtr(np.arange(separate + 1), separate, p)
    fewest, most = np.searchsorted(below, [0.025, 0.975])
    ranks = [math.floor(round(len(ratios) * p, 8)) + 1, most * stride + 1, fewest * stride]
    estimate, low, high = largest_first[np.minimum(ranks, len(ratios) + 1)]
    return float(estimate), float(low), float(high)


def densest_run(hit_days: Array, days: int) -> tuple[int, int]:
    """Find the first and last hit of the run that a constant rate explains worst, by likelihood."""
    hits, best = len(hit_days), (-math.inf, 0, len(hit_days) - 1)
    for count in range(2, min(hits, _MOST_HITS_IN_A_CLUSTER) + 1):
        spans = hit_days[count - 1 :] - hit_days[: hits - count + 1] + 1
        first = int(spans.argmin())
        expected = hits * spans[first] / days
        ratio = rel_entr(count, expected) + rel_entr(hits - count, hits - expected)
        if count > expected:
            best = max(best, (float(ratio), first, first + count - 1))
    return best[1], best[2]
