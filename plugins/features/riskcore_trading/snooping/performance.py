"""The rules' performance d = log(1 + rule) − log(1 + benchmark), and which can be tested."""

import attrs
import numpy as np

from riskcore.arrays import Array
from riskcore_trading.snooping.block_length import optimal_blocks
from riskcore_trading.threads import in_threads, slices

_TILE = 256


@attrs.frozen(eq=False)
class Screening:
    """One entry per rule."""

    means: Array
    idle: Array
    """Whether its returns are constant."""
    twin: Array
    """Whether its d is constant."""
    blocks: Array
    """Its optimal block length, or NaN if that was not asked for."""

    @property
    def tested(self) -> Array:
        return ~(self.idle | self.twin)


def performance_of(returns: Array, benchmark: Array, estimate: bool) -> tuple[Array, Screening]:
    """Give d of the rules that can be tested, and screen all. Tables are rules by bars."""
    rules, bars = returns.shape
    performance, base = np.empty((rules, bars)), np.log1p(benchmark)
    idle, twin = np.empty((2, rules), bool)
    screening = Screening(np.empty(rules), idle, twin, np.full(rules, np.nan))
    # Returns worked out from an account's value, or kept in single precision, carry rounding error.
    rounding = 1e-13 + 1e-6 * np.ptp(base)

    if not returns.flags.c_contiguous:
        # Read along a rule, such a table would give one value per line of the cache.
        for some in slices(rules, 1, _TILE):
            for span in slices(bars, 1, _TILE):
                performance[some, span] = returns[some, span]
        returns = performance

    def fill(part: slice) -> None:
        logs = np.log1p(returns[part], out=performance[part])
        idle[part] = np.ptp(logs, axis=1) <= 1e-13
        logs -= base
        twin[part] = np.ptp(logs, axis=1) <= rounding
        screening.means[part] = logs.mean(axis=1)
        if estimate:
            screening.blocks[part] = optimal_blocks(logs - screening.means[part, None])

    in_threads(fill, slices(rules, bars), performance.size)
    kept = np.flatnonzero(screening.tested)
    for row in np.flatnonzero(kept != np.arange(len(kept))):
        performance[row] = performance[kept[row]]
    return performance[: len(kept)], screening
