"""Any copula, reflected so that its tails lie in other corners."""

from collections.abc import Mapping
from typing import Any, Self

import attrs
import numpy as np

from riskcore.arrays import Array
from riskcore.dependence import numerics
from riskcore.dependence.copula import Copula
from riskcore.errors import InputError, shown

# Whether u, and whether v, is replaced by its complement.
_FLIPS = {0: (False, False), 90: (True, False), 180: (True, True), 270: (False, True)}


def rotate(copula: Copula, degrees: int) -> Copula:
    """Rotate a copula. A second rotation combines with the first."""
    if isinstance(degrees, bool) or degrees not in tuple(_FLIPS):
        raise InputError(f"rotation={shown(degrees)} is not valid: use 0, 90, 180 or 270.")
    base, flips = copula, _FLIPS[degrees]
    if isinstance(copula, Rotated):
        before = _FLIPS[copula.rotation]
        base, flips = copula.base, (flips[0] != before[0], flips[1] != before[1])
    total = next(angle for angle, those in _FLIPS.items() if those == flips)
    return Rotated(base, total) if total else base


@attrs.frozen
class Rotated(Copula):
    """A rotation of ``base``, whose parameters it shows as its own."""

    base: Copula
    rotation: int

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "base" or name not in ("name", *self.base.bounds):
            raise AttributeError(name)
        return getattr(self.base, name)

    def _without_options(self) -> tuple[Copula, dict[str, Any]]:
        return self.base, {"rotation": self.rotation}

    def cdf(self, u: Array, v: Array) -> Array:
        mass = self.base.cdf(self._u(u), self._v(v))
        value = {90: v - mass, 180: u + v - 1 + mass, 270: u - mass}[self.rotation]
        return np.asarray(np.clip(value, np.maximum(u + v - 1, 0), np.minimum(u, v)))

    def log_density(self, u: Array, v: Array) -> Array:
        return self.base.log_density(self._u(u), self._v(v))

    def h(self, u: Array, v: Array) -> Array:
        return self._v(self.base.h(self._u(u), self._v(v)))

    def h2(self, u: Array, v: Array) -> Array:
        return self._u(self.base.h2(self._u(u), self._v(v)))

    def h_inverse(self, u: Array, w: Array) -> Array:
        return self._v(self.base.h_inverse(self._u(u), self._v(w)))

    def h2_inverse(self, w: Array, v: Array) -> Array:
        return self._u(self.base.h2_inverse(self._u(w), self._v(v)))

    def simulate(self, n: int, rng: np.random.Generator) -> Array:
        u, v = self.base.simulate(n, rng).T
        return np.column_stack([self._u(u), self._v(v)])

    def tau(self) -> float:
        return self._sign * self.base.tau()

    def rho(self) -> float:
        return self._sign * self.base.rho()

    def tail_dependence(self) -> tuple[float, float]:
        if self.rotation == 180:
            lower, upper = self.base.tail_dependence()
            return upper, lower
        # Some families hold their own mirror images, and know their limits exactly.
        mirror = self.base.with_tau(self.tau())
        same = numerics.agree(self.log_density, mirror.log_density)
        return mirror.tail_dependence() if same else super().tail_dependence()

    @property
    def params(self) -> Mapping[str, float]:
        return self.base.params

    @property
    def bounds(self) -> Mapping[str, tuple[float, float]]:
        return self.base.bounds

    def with_params(self, **params: float) -> Self:
        return type(self)(self.base.with_params(**params), self.rotation)

    def with_tau(self, tau: float) -> Self:
        return type(self)(self.base.with_tau(self._sign * tau), self.rotation)

    def fit(self, u: Array, v: Array, method: str = "mpl") -> Self:
        return attrs.evolve(self, base=self.base.fit(self._u(u), self._v(v), method))

    @property
    def _sign(self) -> int:
        return 1 if self.rotation == 180 else -1

    def _u(self, u: Array) -> Array:
        return numerics.inside(1 - u) if _FLIPS[self.rotation][0] else u

    def _v(self, v: Array) -> Array:
        return numerics.inside(1 - v) if _FLIPS[self.rotation][1] else v
