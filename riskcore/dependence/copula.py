"""The interface of bivariate copula families."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, Self

import attrs
import numpy as np

from riskcore.arrays import Array
from riskcore.dependence import numerics
from riskcore.dependence.fitting import estimation
from riskcore.registry.method import Method
from riskcore.registry.parameters import bounded_fields

DEFINING = ("cdf", "log_density", "h")
DERIVED = (
    *("h2", "h_inverse", "h2_inverse", "simulate", "cdf_at", "rosenblatt"),
    *("tau", "rho", "tail_dependence", "lambda_function", "with_tau", "fit"),
)


def drop_shortcuts(
    family: type, base: type, defining: Sequence[str], derived: Sequence[str]
) -> None:
    """If a class replaces a defining method, put back the base's way to derive the others.

    The closed forms of the classes behind it describe another copula.
    """
    spaces = [vars(ancestor) for ancestor in family.__mro__]

    def places(name: str) -> list[int]:
        return [
            place
            for place, space in enumerate(spaces)
            if name in space and not getattr(space[name], "__isabstractmethod__", False)
        ]

    replacing = min((at[0] for at in map(places, defining) if len(at) > 1), default=len(spaces))
    for name in derived:
        if places(name)[0] > replacing and getattr(family, name) is not getattr(base, name):
            setattr(family, name, getattr(base, name))


class Copula(Method):
    """A family on the unit square. Define ``cdf``, ``log_density`` and ``h``.

    Its parameters are the fields declared with ``parameter(low=, high=)``. The first must move tau
    one way. Methods take arrays that broadcast, with values strictly between 0 and 1. A subclass
    that overrides one of the three inherits none of its parent's other closed forms.

    Examples
    --------
    >>> import riskcore as rc
    >>> copula = rc.copulas.create("clayton").with_tau(0.5)
    >>> copula.params, copula.rotated(90).tau()
    ({'theta': 2.0}, -0.5)
    """

    __slots__ = ()

    _options = ("rotation",)

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        drop_shortcuts(cls, Copula, DEFINING, DERIVED)

    @abstractmethod
    def cdf(self, u: Array, v: Array) -> Array:
        """C(u, v)."""

    @abstractmethod
    def log_density(self, u: Array, v: Array) -> Array:
        """The logarithm of ∂²C/∂u∂v."""

    @abstractmethod
    def h(self, u: Array, v: Array) -> Array:
        """∂C/∂u, which is P(V ≤ v | U = u)."""

    def h2(self, u: Array, v: Array) -> Array:
        """∂C/∂v, which is P(U ≤ u | V = v)."""
        return self.h(v, u) if numerics.is_exchangeable(self) else numerics.h2(self, u, v)

    def h_inverse(self, u: Array, w: Array) -> Array:
        """The v for which h(u, v) = w."""
        return numerics.invert(self.h, self.log_density, u, w)

    def h2_inverse(self, w: Array, v: Array) -> Array:
        """The u for which h2(u, v) = w."""
        if numerics.is_exchangeable(self):
            return self.h_inverse(v, w)
        return numerics.invert(
            lambda v, u: self.h2(u, v), lambda v, u: self.log_density(u, v), v, w
        )

    def simulate(self, n: int, rng: np.random.Generator) -> Array:
        """Draw n points, one to a row."""
        u, w = numerics.inside(rng.random((2, n)))
        return np.column_stack([u, numerics.inside(self.h_inverse(u, w))])

    def tau(self) -> float:
        """Kendall's tau: 4 E C(U, V) − 1."""
        u, v, weights = numerics.nodes(self)
        return float(4 * weights @ self.cdf(u, v) - 1)

    def rho(self) -> float:
        """Spearman's rho: 12 E UV − 3."""
        u, v, weights = numerics.nodes(self, 96)
        return float(12 * weights @ (u * v) - 3)

    def tail_dependence(self) -> tuple[float, float]:
        """The limits of P(V ≤ t | U ≤ t) at 0 and of P(V > t | U > t) at 1."""
        return numerics.tail_dependence(self)

    def lambda_function(self, t: Array) -> Array:
        """λ(t) = t − P(C(U, V) ≤ t)."""
        return numerics.lambda_function(self, t)

    @property
    def params(self) -> Mapping[str, float]:
        """The parameters by name."""
        return {name: float(getattr(self, name)) for name in self.bounds}

    @property
    def bounds(self) -> Mapping[str, tuple[float, float]]:
        """The least and the greatest value of each parameter."""
        return bounded_fields(type(self))

    @property
    def spec(self) -> str:
        """The spec, with its qualified name, that creates this very copula."""
        from riskcore.dependence.families import identity_of

        return identity_of(self).spec

    def with_params(self, **params: float) -> Self:
        """The member of this family with other parameters."""
        return attrs.evolve(self, **params) if params else self  # type: ignore[misc]

    def with_tau(self, tau: float) -> Self:
        """The member with this tau, or the nearest. Only the first parameter changes."""
        return estimation.with_tau(self, tau)

    def fit(self, u: Array, v: Array, method: str = "mpl") -> Self:
        """Fit to uniform margins, by inverting tau (``itau``) or by likelihood (``mpl``)."""
        return estimation.fit(self, u, v, method)

    def rotated(self, degrees: int) -> "Copula":
        """The law of (1 − U, V) at 90 degrees, (1 − U, 1 − V) at 180, and (U, 1 − V) at 270."""
        from riskcore.dependence.rotation import rotate

        return rotate(self, degrees)

    def cdf_at(self, points: Array) -> Array:
        """``cdf`` of points in rows, as a joint model has it."""
        return self.cdf(points[:, 0], points[:, 1])

    def rosenblatt(self, points: Array) -> Array:
        """Map points to (u, h(u, v)), which are independent if this is their copula."""
        return np.column_stack([points[:, 0], self.h(points[:, 0], points[:, 1])])

    def _with_options(self, rotation: Any = 0) -> "Copula":
        return self.rotated(rotation)
