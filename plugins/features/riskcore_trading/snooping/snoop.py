"""``snoop``: does the best of many rules beat the benchmark by more than luck would?"""

import math
from collections.abc import Hashable, Mapping
from numbers import Real
from typing import Any

import attrs
import numpy as np
import pandas as pd

from riskcore import parallel
from riskcore.arrays import Array
from riskcore.errors import InputError, shown
from riskcore.registry.identity import identify, versions
from riskcore.registry.kinds import snooping_tests
from riskcore.registry.parameters import check_count
from riskcore.results import Result
from riskcore.text import counted, day_name
from riskcore.trading.snooping_test import SnoopingTest
from riskcore_trading.snooping.block_length import default_block
from riskcore_trading.snooping.bootstrap import check_size, resample
from riskcore_trading.snooping.inputs import FEWEST_BARS, Contest, read_contest
from riskcore_trading.snooping.p_values import judge
from riskcore_trading.snooping.performance import performance_of

_SAFE_BARS, _SAFE_BLOCKS = 500, 250
_MOST_NAMED = 5


@attrs.frozen(eq=False, repr=False)
class Snooping(Result):
    """A small ``p_value`` says that some rule beats the benchmark by more than luck."""

    _view_name = "riskcore_trading.snooping.view:view_of"

    test: str
    statistic: float
    """The largest of the rules' statistics; NaN if no rule could be tested."""
    p_value: float
    superior: tuple[Hashable, ...]
    """The column labels of the rules that beat the benchmark, best first."""
    draws: Array
    """The statistic on each bootstrap sample."""
    by: Mapping[Hashable, "Snooping"]
    """The same test on the bars of each regime."""
    notices: tuple[str, ...]
    record: Mapping[str, Any]
    _rows: pd.DataFrame

    def to_frame(self) -> pd.DataFrame:
        """Return ``rule``, ``performance``, ``statistic``, ``p_value``, ``superior`` per rule."""
        return self._rows.copy()

    def _summary(self) -> Mapping[str, Any]:
        return {
            "test": self.test,
            "statistic": self.statistic,
            "p_value": self.p_value,
            "superior": list(_best_first(self._rows).rule),
            "by": {day_name(label): result.to_dict() for label, result in self.by.items()},
        }

    def __repr__(self) -> str:
        rules = counted(len(self._rows), "rule")
        return f"<{self.test}: p = {self.p_value:.4f}, {len(self.superior):,} of {rules} superior>"


@attrs.frozen
class _Settings:
    test: SnoopingTest
    n_boot: int
    block: float | None
    significance: float
    seed: int


def snoop(
    returns: Any,
    benchmark: Any,
    test: Any = "step_spa",
    n_boot: int = 1000,
    *,
    block: float | None = None,
    significance: float = 0.05,
    seed: int = 0,
    by: Any = None,
    jobs: int | None = None,
    scheduler: Any = None,
) -> Snooping:
    """Test whether any rule beats the benchmark, allowing for how many were tried.

    ``returns`` has simple net returns, a column per rule tried. ``benchmark`` has those of the
    same bars, or is one number, such as 0. ``block`` is the bootstrap's mean block length. ``by``
    labels each bar with a regime, and each regime is then tested too. ``jobs`` is the most cores to
    use, and ``scheduler`` a Dask cluster's address or client. Neither changes the result.
    """
    n_boot, seed = check_count("n_boot", n_boot, 1), check_count("seed", seed, 0)
    _check_significance(significance, n_boot)
    contest = read_contest(returns, benchmark, by)
    check_size(n_boot, len(contest.names))
    _check_block(block, len(contest.benchmark))
    settings = _Settings(snooping_tests.create(test), n_boot, block, significance, seed)
    with parallel.using(jobs, scheduler):
        whole = _run(contest, slice(None), settings)
        regimes = {label: _run(contest, bars, settings) for label, bars in contest.regimes.items()}
    notices = [*contest.notices, *identify(snooping_tests, settings.test).notices, *whole.notices]
    for label, result in regimes.items():
        notices += [f"{day_name(label)}: {n}" for n in result.notices if n not in whole.notices]
    return attrs.evolve(whole, by=regimes, notices=tuple(notices))


def _check_significance(significance: object, n_boot: int) -> None:
    if not (isinstance(significance, Real) and 0 < float(significance) < 0.5):
        raise InputError(
            f"significance={shown(significance)} is not valid. It is the chance of calling a rule "
            "superior when none is: use a number between 0 and 0.5, such as 0.05."
        )
    if n_boot < (least := math.ceil(round(1 / float(significance), 9)) - 1):
        raise InputError(
            f"n_boot={n_boot} can never reject at significance {float(significance):g}. "
            f"Use at least {least:,}."
        )


def _check_block(block: object, bars: int) -> None:
    valid = isinstance(block, Real) and not isinstance(block, bool) and 1 <= float(block) <= bars
    if block is not None and not valid:
        raise InputError(
            f"block={shown(block)} is not valid: use a mean length from 1 to {bars:,} bars, or "
            "None to have it estimated."
        )


def _run(contest: Contest, chosen: slice | Array, settings: _Settings) -> Snooping:
    benchmark = contest.benchmark[chosen]
    bars, block = len(benchmark), settings.block
    estimate = block is None and bars >= FEWEST_BARS
    performance, survey = performance_of(contest.returns[:, chosen], benchmark, estimate)
    means, idle, twin, tested = survey.means, survey.idle, survey.twin, survey.tested
    statistics, p_values = np.full((2, len(means)), np.nan)
    statistic, p_value, draws = math.nan, 1.0, np.empty(0)
    if bars < (least := max(FEWEST_BARS, math.ceil(block or 0))):
        notices = [f"Not tested: it has {counted(bars, 'bar')}, and the bootstrap needs {least:,}."]
    else:
        notices = [
            *_left_out(contest, twin, "for matching the benchmark, or differing by a constant"),
            *_left_out(contest, idle & ~twin, "for never trading (constant returns)"),
        ]
        if tested.any():
            block = default_block(survey.blocks[tested]) if block is None else float(block)
            rng = np.random.default_rng(settings.seed)
            sample = resample(performance, block, settings.n_boot, rng)
            del performance  # A test's tables can then take its place in memory.
            found = judge(settings.test, sample)
            statistics[tested], p_values[tested] = found.statistics, found.p_values
            statistic, p_value = float(found.statistics.max()), float(found.p_values.min())
            draws = found.maxima
            notices += _too_short(bars, block)
    rows = pd.DataFrame(
        {
            "rule": contest.names,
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
    superior = tuple(contest.labels[row] for row in _best_first(rows).index)
    return Snooping(
        who.label, statistic, p_value, superior, draws, {}, tuple(notices), record, rows
    )


def _best_first(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows.superior].sort_values("statistic", ascending=False, kind="stable")


def _left_out(contest: Contest, which: Array, reason: str) -> list[str]:
    names = [f'"{contest.names[rule]}"' for rule in np.flatnonzero(which)]
    more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    notice = f"Left {counted(len(names), 'rule')} out of the snooping test {reason}"
    return [f"{notice}: {', '.join(names[:_MOST_NAMED])}{more}."] if names else []


def _too_short(bars: int, block: float) -> list[str]:
    needed = max(_SAFE_BARS, math.ceil(_SAFE_BLOCKS * block))
    notice = (
        f"The sample is short: with {bars:,} bars in blocks of {block:.3g}, the snooping test may "
        f"call a rule superior more often than its significance says. Use {needed:,} bars or more, "
        "or distrust a narrow rejection."
    )
    return [notice] if bars < needed else []
