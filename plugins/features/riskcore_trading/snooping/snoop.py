"""``snoop``: does the best of many rules beat the benchmark by more than luck would?"""

import math
from collections.abc import Hashable, Mapping
from numbers import Real
from typing import Any

import attrs
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from riskcore import parallel
from riskcore.arrays import Array
from riskcore.errors import InputError, shown
from riskcore.frames import takes_polars
from riskcore.levels import check_significance
from riskcore.notices import Notice, code_of, listing
from riskcore.registry.identity import identify, versions
from riskcore.registry.kinds import snooping_tests
from riskcore.registry.parameters import check_count
from riskcore.results import Result
from riskcore.text import counted, day_name
from riskcore.trading.snooping_test import SnoopingTest
from riskcore_trading.snooping.block_length import default_block
from riskcore_trading.snooping.bootstrap import check_size, resample
from riskcore_trading.snooping.inputs import FEWEST_BARS, SnoopingInputs, checked_inputs
from riskcore_trading.snooping.p_values import p_values_of
from riskcore_trading.snooping.performance import performance_of

_SAFE_BARS, _SAFE_BLOCKS = 500, 250
LEFT_OUT, SHORT_SAMPLE = "rules_left_out", "short_snooping_sample"
SAMPLES = {"in": "In sample", "out": "Out of sample"}


@attrs.frozen(eq=False, repr=False)
class Snooping(Result):
    """Whether some rule beats the benchmark by more than luck, and which.

    Attributes
    ----------
    test : str
        The label of the test.
    statistic : float
        The largest of the rules' statistics. It is NaN if no rule could be tested.
    p_value : float
        Of the hypothesis that no rule beats the benchmark.
    superior : tuple
        The column labels of the rules that do, best first. For an array they are positions.
    draws : array
        The largest statistic of each bootstrap sample.
    by : mapping to Snooping
        The same test on the bars of each regime.
    samples : mapping to Snooping
        Given a split, the same test on the bars ``in`` and ``out`` of sample, each with its ``by``.
    notices : tuple of str
        What was left out or is doubtful.
    record : mapping
        The settings and versions, with the ``block`` length that was used.

    Examples
    --------
    >>> import numpy as np
    >>> import riskcore as rc
    >>> returns = np.random.default_rng(0).normal([0, 0.003], 0.01, (500, 2))
    >>> rc.snoop(returns, 0, n_boot=99, block=1)
    <step_spa: p = 0.0100, 1 of 2 rules superior>
    """

    _view_name = "riskcore_trading.snooping.view:view_of"

    test: str
    statistic: float
    p_value: float
    superior: tuple[Hashable, ...]
    draws: Array
    by: Mapping[Hashable, "Snooping"]
    samples: Mapping[str, "Snooping"]
    notices: tuple[str, ...]
    record: Mapping[str, Any]
    _rows: pd.DataFrame

    def to_frame(self) -> pd.DataFrame:
        """Give each rule's part in the test.

        Returns
        -------
        DataFrame
            Per ``rule``: ``performance``, its mean log return over the benchmark's; ``statistic``;
            ``p_value``, which allows for all the rules; and whether it is ``superior``.
        """
        return self._rows.copy()

    def _summary(self) -> Mapping[str, Any]:
        return {
            "test": self.test,
            "statistic": self.statistic,
            "p_value": self.p_value,
            "superior": list(_best_first(self._rows).rule),
            "by": {day_name(label): result.to_dict() for label, result in self.by.items()},
            "samples": {sample: result.to_dict() for sample, result in self.samples.items()},
        }

    def __repr__(self) -> str:
        rules = counted(len(self._rows), "rule")
        return f"<{self.test}: p = {self.p_value:.4f}, {len(self.superior):,} of {rules} superior>"


@attrs.frozen
class _SnoopingOptions:
    test: SnoopingTest
    n_boot: int
    block: float | None
    significance: float
    seed: int


@takes_polars
def snoop(
    returns: pd.DataFrame | ArrayLike,
    benchmark: ArrayLike,
    test: str | SnoopingTest = "step_spa",
    n_boot: int = 1000,
    *,
    block: float | None = None,
    significance: float = 0.05,
    seed: int = 0,
    by: ArrayLike | None = None,
    split: Hashable | None = None,
    jobs: int | None = None,
    scheduler: Any = None,
) -> Snooping:
    """Test whether any rule beats the benchmark, allowing for how many were tried.

    A rule's performance on a bar is ``log(1 + rule) − log(1 + benchmark)``, with no adjustment for
    risk. The stationary bootstrap draws the same bars for all rules. A rule that never trades, or
    that matches the benchmark, is left out with a notice.

    Parameters
    ----------
    returns : DataFrame, Series or array
        Simple net returns as fractions: a row per bar, at least 20, and a column for every rule
        that was tried.
    benchmark : Series, array or float
        Simple returns of the same bars, or one number for all, such as 0. Nothing is aligned.
    test : str or SnoopingTest, default "step_spa"
        A test from ``rc.snooping_tests``, as a spec or an instance.
    n_boot : int, default 1000
        The number of bootstrap draws.
    block : float, optional
        The mean block length in bars. By default it is the mean over the rules of arch's
        ``optimal_block_length``, and at least 1.
    significance : float, default 0.05
        The accepted chance of calling any rule superior that is not. It is below 0.5.
    seed : int, default 0
        Seeds the bootstrap.
    by : Series or array, optional
        A regime for each bar, known before the bar starts. Each regime's bars are then tested too.
        Those p-values do not allow for trying several regimes.
    split : date or other label, optional
        The first row of ``returns`` out of sample, such as an evaluation's ``split``. The bars
        before it and from it on are then tested apart too, as in McCausland (2011), tables 2.41
        and 2.42. Each such test allows for all the rules, but not for the other tests.
    jobs : int, optional
        The most cores to use, by default all. It does not change the result.
    scheduler : str or distributed.Client, optional
        A Dask cluster, which is used only where the work outweighs sending it.

    Returns
    -------
    Snooping
        The ``p_value``, and the rules that are ``superior``.

    Examples
    --------
    >>> import numpy as np
    >>> import riskcore as rc
    >>> returns = np.random.default_rng(0).normal(0, 0.01, (500, 20))
    >>> returns[:, 7] += 0.003
    >>> rc.snoop(returns, 0, n_boot=99, block=1).superior
    (7,)
    """
    n_boot, seed = check_count("n_boot", n_boot, 1), check_count("seed", seed, 0)
    significance = check_significance(significance, below=0.5)
    _check_draws(n_boot, significance)
    inputs = checked_inputs(returns, benchmark, by, split)
    check_size(n_boot, len(inputs.names))
    _check_block(block, len(inputs.benchmark))
    settings = _SnoopingOptions(snooping_tests.create(test), n_boot, block, significance, seed)
    with parallel.using(jobs, scheduler):
        whole = _test_with_regimes(inputs, slice(0, len(inputs.benchmark)), settings)
        samples = {
            sample: _test_with_regimes(inputs, span, settings)
            for sample, span in inputs.samples.items()
        }
    notices = (
        *inputs.notices,
        *identify(snooping_tests, settings.test).notices,
        *_notices_with(whole, {SAMPLES[sample]: part for sample, part in samples.items()}),
    )
    record = {**whole.record, "split": inputs.split} if samples else whole.record
    return attrs.evolve(whole, samples=samples, notices=notices, record=record)


def _test_with_regimes(inputs: SnoopingInputs, span: slice, settings: _SnoopingOptions) -> Snooping:
    result = _test(inputs, span, settings)
    within = {
        label: bars[(span.start <= bars) & (bars < span.stop)]
        for label, bars in inputs.regimes.items()
    }
    by = {label: _test(inputs, bars, settings) for label, bars in within.items() if len(bars)}
    return attrs.evolve(result, by=by, notices=_notices_with(result, by))


def _notices_with(whole: Snooping, parts: Mapping[Hashable, Snooping]) -> tuple[str, ...]:
    return whole.notices + tuple(
        Notice(f"{day_name(label)}: {notice}", code_of(notice))
        for label, part in parts.items()
        for notice in part.notices
        if notice not in whole.notices
    )


def _check_draws(n_boot: int, significance: float) -> None:
    if n_boot < (least := math.ceil(round(1 / significance, 9)) - 1):
        raise InputError(
            f"n_boot={n_boot} can never reject at significance {significance:g}. "
            f"Use at least {least:,}."
        )


def _check_block(block: object, bars: int) -> None:
    valid = isinstance(block, Real) and not isinstance(block, bool) and 1 <= float(block) <= bars
    if block is not None and not valid:
        raise InputError(
            f"block={shown(block)} is not valid: use a mean length from 1 to {bars:,} bars, or "
            "None to have it estimated."
        )


def _test(inputs: SnoopingInputs, chosen: slice | Array, settings: _SnoopingOptions) -> Snooping:
    benchmark = inputs.benchmark[chosen]
    bars, block = len(benchmark), settings.block
    estimate = block is None and bars >= FEWEST_BARS
    performance, screening = performance_of(inputs.returns[:, chosen], benchmark, estimate)
    means, idle, twin, tested = screening.means, screening.idle, screening.twin, screening.tested
    statistics, p_values = np.full((2, len(means)), np.nan)
    statistic, p_value, draws = math.nan, 1.0, np.empty(0)
    if bars < (least := max(FEWEST_BARS, math.ceil(block or 0))):
        notices = [f"Not tested: it has {counted(bars, 'bar')}, and the bootstrap needs {least:,}."]
    else:
        notices = [
            *_left_out(inputs, twin, "for matching the benchmark, or differing by a constant"),
            *_left_out(inputs, idle & ~twin, "for never trading (constant returns)"),
        ]
        if tested.any():
            block = default_block(screening.blocks[tested]) if block is None else float(block)
            rng = np.random.default_rng(settings.seed)
            sample = resample(performance, block, settings.n_boot, rng)
            del performance  # A test's tables can then take its place in memory.
            found = p_values_of(settings.test, sample)
            statistics[tested], p_values[tested] = found.statistics, found.p_values
            statistic, p_value = float(found.statistics.max()), float(found.p_values.min())
            draws = found.maxima
            notices += _too_short(bars, block)
    rows = pd.DataFrame(
        {
            "rule": inputs.names,
            "performance": means,
            "statistic": statistics,
            "p_value": p_values,
            "superior": (p_values <= settings.significance) & (means > 0),
        }
    )
    who = identify(snooping_tests, settings.test)
    record = {
        "test": who.spec,
        "bars": bars,
        "n_boot": settings.n_boot,
        "block": block,
        "significance": settings.significance,
        "seed": settings.seed,
        "versions": versions([who]),
    }
    superior = tuple(inputs.labels[row] for row in _best_first(rows).index)
    return Snooping(
        who.label, statistic, p_value, superior, draws, {}, {}, tuple(notices), record, rows
    )


def _best_first(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows.superior].sort_values("statistic", ascending=False, kind="stable")


def _left_out(inputs: SnoopingInputs, which: Array, reason: str) -> list[str]:
    names = [inputs.names[rule] for rule in np.flatnonzero(which)]
    notice = f"Left {counted(len(names), 'rule')} out of the snooping test {reason}"
    return [Notice(f"{notice}: {listing(names)}.", LEFT_OUT)] if names else []


def _too_short(bars: int, block: float) -> list[str]:
    needed = max(_SAFE_BARS, math.ceil(_SAFE_BLOCKS * block))
    notice = (
        f"The sample is short: with {bars:,} bars in blocks of {block:.3g}, the snooping test may "
        f"call a rule superior more often than its significance says. Use {needed:,} bars or more, "
        "or distrust a narrow rejection."
    )
    return [Notice(notice, SHORT_SAMPLE)] if bars < needed else []
