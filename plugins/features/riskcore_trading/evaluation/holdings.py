"""Running every rule on every asset, here or on workers."""

import time
from collections.abc import Hashable, Sequence
from functools import cache, partial

import numpy as np

from riskcore.arrays import Array
from riskcore.errors import InputError
from riskcore.parallel import spreading
from riskcore.parallel.payload import alone, thread_libraries
from riskcore.size_limits import check_memory
from riskcore.trading.rule import BadPositions, TradingRule
from riskcore_trading.threads import saving

_ACCOUNTS = 24
"""Bytes per rule and bar: the returns, the turnover and the table of returns."""

_libraries = cache(thread_libraries)


def check_size(rules: int, bars: int, assets: int, width: int = 1) -> None:
    """Refuse positions, of ``width`` bytes each, that cannot fit beside their accounts."""
    check_memory(rules * bars * (assets * width + _ACCOUNTS), rules=rules, bars=bars, assets=assets)


def holdings(rules: Sequence[TradingRule], names: Sequence[Hashable], closes: Array) -> Array:
    """Give the positions, assets by rules by bars."""
    (assets, bars), tasks = closes.shape, list(zip(names, closes, strict=True))
    run, positions = partial(_held, rules), np.empty((assets, len(rules), bars), np.int8)
    # Compiled rules find positions faster than a worker could send them back, so time some here.
    with alone(_libraries()):
        for done, task in enumerate(tasks, 1):
            started = time.thread_time()
            held = run(task)
            saved = saving(time.thread_time() - started, held.nbytes)
            positions, left = _put(positions, done - 1, held), assets - done
            # The first asset's time includes imports and compiling.
            if done > 1 and left > 1 and saved * left >= spreading.WORTH_A_FORK:
                break
    rest = spreading.spread(run, tasks[done:], left, seconds=saved * left)
    for asset, held in enumerate(rest, done):
        positions = _put(positions, asset, held)
    return positions


def _put(positions: Array, asset: int, held: Array) -> Array:
    """Store an asset's positions, in a new table if they are the first not to be whole."""
    if held.itemsize > positions.itemsize:
        assets, rules, bars = positions.shape
        check_size(rules, bars, assets, held.itemsize)
        earlier, positions = positions[:asset], np.empty(positions.shape, held.dtype)
        positions[:asset] = earlier
    positions[asset] = held
    return positions


def _held(rules: Sequence[TradingRule], task: tuple[Hashable, Array]) -> Array:
    name, closes = task
    try:
        return TradingRule.positions_of(rules, closes)
    except InputError as error:
        kind = BadPositions if isinstance(error, BadPositions) else InputError
        raise kind(f"{name}: {error}") from None
