"""The operations of ``lanes`` in numpy, which run under ``NUMBA_DISABLE_JIT=1``."""

import numpy as np

import riskcore as rc
from riskcore_models.kernels.layout import LANES

Lanes = rc.Array | np.float64

sqrt = np.sqrt


def compact() -> None:
    """There is no compiler to instruct."""


def read(table: rc.Array, row: int, column: int) -> Lanes:
    return table[row, column : column + LANES].copy()


def write(table: rc.Array, row: int, column: int, value: Lanes) -> None:
    table[row, column : column + LANES] = value


def repeat(value: float) -> Lanes:
    """A number broadcasts, and unlike an array is not changed by ``+=`` under another name."""
    return np.float64(value)


def total(value: Lanes) -> np.float64:
    return np.float64(np.broadcast_to(value, LANES).sum())


def multiplied(value: Lanes) -> np.float64:
    return np.float64(np.broadcast_to(value, LANES).prod())


def is_negative(value: Lanes) -> Lanes:
    return 1.0 * (value < 0)


def exponent(value: Lanes) -> Lanes:
    return np.frexp(value)[1] - 1.0


def mantissa(value: Lanes) -> Lanes:
    return 2 * np.frexp(value)[0]
