"""The three ways in which VARLINEX chooses its asymmetry a."""

import math
from collections.abc import Mapping
from functools import lru_cache

import attrs
import numpy as np

import riskcore as rc
from riskcore_quantiles.linex import linex_probability

# The effect of a depends on a/n, and McCausland's ranges are for windows of this length.
PUBLISHED_WINDOW = 1000
_GRID = range(-2000, 3001, 100)
_A_AT_HIGHEST_VIX, _A_AT_LOWEST_VIX = -2000, 1200
_YEAR = 250
_USUAL_TAILS = (0.001, 0.005, 0.01, 0.025, 0.05, 0.1)


@attrs.frozen
class Common:
    """One a for every level."""

    a: float
    remarks: tuple[str, ...] = ()
    vix_range: tuple[float, float, int] | None = None
    """The lowest and highest VIX before the first forecast, and the number of values by then."""

    def at(self, p: float) -> float:
        return self.a

    def extras(self, tails: Mapping[float, float]) -> dict[str, float]:
        return {"a": self.a}

    def notices(self, tails: Mapping[float, float]) -> tuple[str, ...]:
        return self.remarks


@attrs.frozen
class Tuned:
    """For each level, the a that would have given the right number of hits in the last block.

    On the grid −2000, −1900, ..., 3000, a is midway between the first value that gave ⌊block·p⌋
    hits and the first that gave more, or the latter if none gave ⌊block·p⌋. It is 0 in the first
    block. McCausland (2011), section 3.5.1. If no value gave more, the grid's end stands in.

    That rule can put a level's VaR below a lower level's. So a is then lowered until VaR is at
    least that of the next lower of the usual levels, whether or not that one was asked for.

    A day is a hit under a exactly when the expansion's CDF at its outcome is below h(a). So these
    ranks are all the state there is, and they serve every level.
    """

    n: int
    last_block: tuple[float, ...] = ()
    """The ranks of the last whole block, ascending."""
    since: tuple[float, ...] = ()

    def after(self, ranks: list[float], block: int) -> "Tuned":
        """Take in the ranks of more days, which may complete any number of blocks."""
        days = (*self.since, *ranks)
        end = len(days) - len(days) % block
        last = tuple(sorted(days[end - block : end])) if end else self.last_block
        return Tuned(self.n, last, days[end:])

    def at(self, p: float) -> float:
        return _uncrossed(self.last_block, self.n, p) if self.last_block else 0.0

    def extras(self, tails: Mapping[float, float]) -> dict[str, float]:
        return {f"a_{level}": self.at(p) for level, p in tails.items()}

    def notices(self, tails: Mapping[float, float]) -> tuple[str, ...]:
        if not self.last_block:
            return ("a is 0, as there is no whole block of forecasts to tune it on yet",)
        notices = []
        for level, p in tails.items():
            a, stopped = _search(self.last_block, self.n, p)
            where = f"at the {100 * level:.10g}% level"
            if stopped:
                notices.append(f"{where} the search for a stopped at an end of its grid")
            if self.at(p) < a:
                notices.append(f"{where} a was lowered, so that VaR is not below a lower level's")
        return tuple(notices)


@lru_cache(maxsize=512)
def _uncrossed(ranks: tuple[float, ...], n: int, p: float) -> float:
    a = _search(ranks, n, p)[0]
    if wider := next((tail for tail in _USUAL_TAILS if tail > p), None):
        most = linex_probability(n * wider, n, _uncrossed(ranks, n, wider))
        while linex_probability(n * p, n, a) > most:
            a -= _GRID.step / 2 * n / PUBLISHED_WINDOW
    return a


@lru_cache(maxsize=512)
def _search(ranks: tuple[float, ...], n: int, p: float) -> tuple[float, bool]:
    """Return a, and whether the grid was too short to cross the target."""
    target = math.floor(round(len(ranks) * p, 9))
    grid, probabilities = _grid(n, p)
    hits = np.searchsorted(ranks, probabilities)
    equal, more = grid[hits == target], grid[hits > target]
    high = more[0] if more.size else grid[-1]
    low = equal[0] if equal.size else high
    return float(low + high) / 2, more.size in (0, grid.size)


@lru_cache(maxsize=512)
def _grid(n: int, p: float) -> tuple[rc.Array, rc.Array]:
    grid = np.array(_GRID) * n / PUBLISHED_WINDOW
    return grid, np.array([linex_probability(n * p, n, a) for a in grid.tolist()])


def from_vix(
    vix: rc.Array | None, smoothing: int, n: int, known: tuple[float, float, int] | None
) -> Common:
    """Return a = −2000 + 3200 · ln(Vmax/V) / ln(Vmax/Vmin), kept within −2000 and 1200.

    V is the mean of the last ``smoothing`` values. Vmin and Vmax are the extremes before the first
    forecast. McCausland (2011), section 3.5.2, whose printed formula maps to the wrong range.
    """
    if vix is None:
        raise rc.InputError(
            "varlinex(method=vix) needs the VIX. Pass it as exog= in Python or as --exog FILE on "
            "the command line, or use method=violations."
        )
    if len(vix) < smoothing:
        raise rc.InputError(
            f"varlinex(method=vix) averages the last {smoothing:,} values of exog, but there are "
            f"only {len(vix):,} before the first forecast. Give a longer history, or lower "
            "smoothing."
        )
    if vix.min() <= 0:
        raise rc.InputError(
            f"varlinex(method=vix) takes the logarithm of exog, which holds {vix.min():g}. Give "
            "the level of a volatility index, and leave missing values empty."
        )
    lowest, highest, days = known or (float(vix.min()), float(vix.max()), len(vix))
    if lowest == highest:
        raise rc.InputError(
            f"varlinex(method=vix) needs a range of exog, but it is {lowest:g} on every day "
            "before the first forecast. Give a longer history."
        )
    calm = math.log(highest / vix[-smoothing:].mean()) / math.log(highest / lowest)
    remarks = []
    if days < _YEAR:
        remarks.append(
            f"exog has only {days} values before the first forecast, too few for a reliable "
            "range; give its whole history"
        )
    if not 0 <= calm <= 1:
        side, limit = ("above", "lowest") if calm < 0 else ("below", "highest")
        remarks.append(
            f"the mean of exog is {side} its range before the first forecast, so a was held at "
            f"its {limit}"
        )
    a = _A_AT_HIGHEST_VIX + (_A_AT_LOWEST_VIX - _A_AT_HIGHEST_VIX) * min(max(calm, 0), 1)
    return Common(a * n / PUBLISHED_WINDOW, tuple(remarks), (lowest, highest, days))
