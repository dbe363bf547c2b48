"""Compiled accounting, six times as fast as numpy's. ``positions`` is assets by rules by bars."""

import numpy as np

from riskcore.arrays import Array
from riskcore.compilation import jit

_CACHED_BARS = 1024


@jit(nogil=True)
def add_accounts(
    positions: Array,
    first: int,
    market: Array,
    members: Array,
    cost: float,
    interest: float,
    net: Array,
    turnover: Array,
) -> int:
    """Average the members' net returns and turnover, and count their losses of 100% or more.

    ``net`` and ``turnover`` come as zeros, and have a row per rule from ``first`` on.
    """
    bars, ruins = market.shape[1], 0
    for start in range(0, bars, _CACHED_BARS):
        stop = min(start + _CACHED_BARS, bars)
        for rule in range(len(net)):
            earned, traded = net[rule, start:stop], turnover[rule, start:stop]
            for asset in members:
                held, moves = positions[asset, first + rule], market[asset, start:stop]
                # The first bar is apart, since before the very first there is no position.
                position = np.float64(held[start])
                change = abs(position - (held[start - 1] if start else 0))
                gain = _net(position, change, moves[0], cost, interest)
                earned[0] += gain
                traded[0] += change
                ruins += gain <= -1
                now, before = held[start + 1 :], held[start:]
                ruins += _add_bars(now, before, moves[1:], cost, interest, earned[1:], traded[1:])
            for bar in range(len(earned)):
                earned[bar] /= len(members)
                traded[bar] /= len(members)
    return ruins


@jit(inline="always")
def _net(position: np.float64, change: np.float64, move: float, cost: float, rate: float) -> float:
    return position * move + (1 - abs(position)) * rate - cost * change


@jit
def _add_bars(
    held: Array, before: Array, moves: Array, cost: float, rate: float, earned: Array, traded: Array
) -> int:
    # Indices that start at 0 spare numba its check for negative ones, so the loop vectorises.
    ruins = 0
    for bar in range(len(moves)):
        position = np.float64(held[bar])
        change = abs(position - np.float64(before[bar]))
        gain = _net(position, change, moves[bar], cost, rate)
        earned[bar] += gain
        traded[bar] += change
        ruins += gain <= -1
    return ruins


@jit(fastmath={"reassoc"})
def add_activity(
    positions: Array, first: int, members: Array, start: int, stop: int, trades: Array, size: Array
) -> None:
    """Count changes of position and sum absolute positions, for the rules from ``first`` on."""
    for asset in members:
        for rule in range(len(trades)):
            every = positions[asset, first + rule]
            held, later = every[start:stop], every[start + 1 : stop]
            changes = int(held[0] != (every[start - 1] if start else 0))
            total = abs(np.float64(held[0]))
            for bar in range(len(later)):
                changes += later[bar] != held[bar]
                total += abs(np.float64(later[bar]))
            trades[rule] += changes
            size[rule] += total
