"""Risk spectra: the weight φ(p) that a spectral measure gives to the p-quantile."""

import math
from collections.abc import Callable
from numbers import Real

import attrs
import numpy as np

from riskcore.arrays import Array
from riskcore.errors import InputError, Undefined, cause, shown
from riskcore.fatal import raise_if_fatal
from riskcore_statistics.measures.quadrature import EDGES, beyond, cell_integrals

_GREATEST_AVERSION = 1e6
_CHECKED = np.union1d(EDGES, np.arange(1, 10_000) / 10_000)


@attrs.frozen
class Exponential:
    """φ(p) = R·exp(−Rp) / (1 − exp(−R)). Małecka (2016), eq. 1.29, with its exponent corrected."""

    aversion: float

    def __call__(self, p: Array) -> Array:
        return np.asarray(self.aversion * np.exp(-self.aversion * p) / -math.expm1(-self.aversion))

    def weights(self, n: int) -> Array:
        """Integrate φ over each of n equal parts of (0, 1)."""
        first = math.expm1(-self.aversion / n) / math.expm1(-self.aversion)
        return np.asarray(first * np.exp(-self.aversion * np.arange(n) / n))

    def check(self) -> None:
        """Every risk aversion that ``as_spectrum`` accepts is admissible."""


@attrs.frozen
class Custom:
    """A user's function, which is called with one p at a time and never with 0 or 1."""

    function: Callable[[float], float]

    def __call__(self, p: Array) -> Array:
        return np.array([self._at(point) for point in p.tolist()])

    def weights(self, n: int) -> Array:
        """Integrate φ over each of n equal parts of (0, 1)."""
        steps = np.arange(1, n) / n
        edges = np.union1d(EDGES, steps)
        cells = cell_integrals(self, edges, 1e-14)
        weights = np.bincount(steps.searchsorted(edges[:-1], side="right"), cells, n)
        weights[0] += beyond(cells, 1.0)
        weights[-1] += self._at(edges[-1]) * (1 - edges[-1])
        return weights

    def check(self) -> None:
        """Refuse a spectrum that is not admissible. Małecka (2016), definition 1.11."""
        p, values = _CHECKED, self(_CHECKED)
        slack = 1e-12 * max(1.0, abs(float(np.median(values))))
        if (negative := values < -slack).any():
            at = negative.argmax()
            raise InputError(
                f"The spectrum is negative at p = {p[at]:.6g}, where it is {values[at]:.6g}. "
                "Give weights of 0 or more."
            )
        if (rising := np.diff(values) > slack + 1e-12 * values[:-1]).any():
            at = np.where(rising, np.diff(values), 0).argmax()
            raise InputError(
                f"The spectrum increases from {values[at]:.10g} at p = {p[at]:.12g} to "
                f"{values[at + 1]:.10g} at p = {p[at + 1]:.12g}. It must not increase: p near 0 is "
                "the worst outcome. If yours is a function of the confidence level, give it 1 − p."
            )
        try:
            total = float(self.weights(1)[0])
        except Undefined:
            total = math.inf
        if abs(total - 1) > 1e-6:
            remedy = "Divide it by that." if 0 < total < math.inf else "Give one that does."
            raise InputError(
                f"The spectrum integrates to {total:.9g} over p from 0 to 1, and must integrate "
                f"to 1. {remedy}"
            )

    def _at(self, p: float) -> float:
        try:
            value = float(self.function(p))
        except Exception as error:
            raise_if_fatal(error)
            raise InputError(
                f"The spectrum fails at p = {p:.6g}: {cause(error)}. Give a function that takes "
                "one p between 0 and 1 and returns one number."
            ) from error
        if not math.isfinite(value):
            raise InputError(f"The spectrum is {value} at p = {p:.6g}. Give finite weights.")
        return value


def as_spectrum(given: object) -> Exponential | Custom:
    """Read a risk aversion or a function."""
    if callable(given):
        return Custom(given)
    aversion = math.nan if isinstance(given, bool) or not isinstance(given, Real) else float(given)
    if not 0 < aversion <= _GREATEST_AVERSION:
        raise InputError(
            f"spectrum={shown(given)} is not valid. Give a risk aversion above 0 and at most "
            f"{_GREATEST_AVERSION:,.0f}, such as 25, or a function of p."
        )
    return Exponential(aversion)
