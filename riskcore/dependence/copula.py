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
    >>> import numpy as np
    >>> import riskcore as rc
    >>> copula = rc.copulas.create("clayton").with_tau(0.5)
    >>> copula.params, copula.rotated(90).tau()
    ({'theta': 2.0}, -0.5)
    >>> u, v = copula.simulate(1000, np.random.default_rng(0)).T
    >>> round(copula.fit(u, v).tau(), 1)
    0.5
    >>> np.allclose(copula.h_inverse(u, copula.h(u, v)), v)
    True
    """

    __slots__ = ()

    _options = ("rotation",)

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        drop_shortcuts(cls, Copula, DEFINING, DERIVED)

    @abstractmethod
    def cdf(self, u: Array, v: Array) -> Array:
        """The distribution function C(u, v) = P(U ≤ u, V ≤ v).

        Parameters
        ----------
        u, v : ndarray
            Probabilities strictly between 0 and 1, which broadcast.

        Returns
        -------
        ndarray
            A probability per point, in the shape to which the arguments broadcast.
        """

    @abstractmethod
    def log_density(self, u: Array, v: Array) -> Array:
        """The logarithm of the density ∂²C/∂u∂v.

        Parameters
        ----------
        u, v : ndarray
            Probabilities strictly between 0 and 1, which broadcast.

        Returns
        -------
        ndarray
            A value per point, in the shape to which the arguments broadcast.
        """

    @abstractmethod
    def h(self, u: Array, v: Array) -> Array:
        """∂C/∂u, which is P(V ≤ v | U = u).

        Parameters
        ----------
        u, v : ndarray
            Probabilities strictly between 0 and 1, which broadcast.

        Returns
        -------
        ndarray
            A probability per point, in the shape to which the arguments broadcast.
        """

    def h2(self, u: Array, v: Array) -> Array:
        """∂C/∂v, which is P(U ≤ u | V = v).

        Parameters
        ----------
        u, v : ndarray
            Probabilities strictly between 0 and 1, which broadcast.

        Returns
        -------
        ndarray
            A probability per point, in the shape to which the arguments broadcast.
        """
        return self.h(v, u) if numerics.is_exchangeable(self) else numerics.h2(self, u, v)

    def h_inverse(self, u: Array, w: Array) -> Array:
        """The v for which h(u, v) = w: a quantile of V, given U = u.

        Parameters
        ----------
        u : ndarray
            The given values of U.
        w : ndarray
            The conditional probabilities.

        Returns
        -------
        ndarray
            The values of V, in the shape to which the arguments broadcast.
        """
        return numerics.invert(self.h, self.log_density, u, w)

    def h2_inverse(self, w: Array, v: Array) -> Array:
        """The u for which h2(u, v) = w: a quantile of U, given V = v.

        Parameters
        ----------
        w : ndarray
            The conditional probabilities.
        v : ndarray
            The given values of V.

        Returns
        -------
        ndarray
            The values of U, in the shape to which the arguments broadcast.
        """
        if numerics.is_exchangeable(self):
            return self.h_inverse(v, w)
        return numerics.invert(
            lambda v, u: self.h2(u, v), lambda v, u: self.log_density(u, v), v, w
        )

    def simulate(self, n: int, rng: np.random.Generator) -> Array:
        """Draw points from the copula.

        Parameters
        ----------
        n : int
            The number of points.
        rng : numpy.random.Generator
            The only source of randomness.

        Returns
        -------
        ndarray
            A row (u, v) per point, strictly between 0 and 1.
        """
        u, w = numerics.inside(rng.random((2, n)))
        return np.column_stack([u, numerics.inside(self.h_inverse(u, w))])

    def tau(self) -> float:
        """Kendall's tau: 4 E C(U, V) − 1.

        Returns
        -------
        float
            From −1 to 1.
        """
        u, v, weights = numerics.nodes(self)
        return float(4 * weights @ self.cdf(u, v) - 1)

    def rho(self) -> float:
        """Spearman's rho: 12 E UV − 3.

        Returns
        -------
        float
            From −1 to 1.
        """
        u, v, weights = numerics.nodes(self, 96)
        return float(12 * weights @ (u * v) - 3)

    def tail_dependence(self) -> tuple[float, float]:
        """The chance that one variable is extreme, given that the other is.

        Returns
        -------
        lower, upper : float
            The limits of P(V ≤ t | U ≤ t) at t = 0 and of P(V > t | U > t) at t = 1.
        """
        return numerics.tail_dependence(self)

    def lambda_function(self, t: Array) -> Array:
        """λ(t) = t − P(C(U, V) ≤ t), which is t ln t under independence.

        Parameters
        ----------
        t : ndarray
            Levels of C, from 0 to 1.

        Returns
        -------
        ndarray
            A value per level, from −1 to 0.
        """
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
        """The member of this family with other parameters.

        Parameters
        ----------
        **params : float
            New values by name, within ``bounds``. The others stay.

        Returns
        -------
        Copula
            That member, in the same rotation.
        """
        return attrs.evolve(self, **params) if params else self  # type: ignore[misc]

    def with_tau(self, tau: float) -> Self:
        """The member with this tau, or the nearest. Only the first parameter changes.

        Parameters
        ----------
        tau : float
            Kendall's tau, from −1 to 1.

        Returns
        -------
        Copula
            That member, in the same rotation.
        """
        return estimation.with_tau(self, tau)

    def fit(self, u: Array, v: Array, method: str = "mpl") -> Self:
        """Estimate the parameters. ``rc.fit_copula`` also ranks the data, and gives errors.

        Parameters
        ----------
        u, v : ndarray
            The sample, as two vectors with uniform margins, such as pseudo-observations.
        method : {"mpl", "itau"}
            Maximise the likelihood, or match tau by the first parameter and maximise over any
            others.

        Returns
        -------
        Copula
            The fitted member, in the same rotation.
        """
        return estimation.fit(self, u, v, method)

    def rotated(self, degrees: int) -> "Copula":
        """Reflect the copula, so that its tails lie in other corners.

        Parameters
        ----------
        degrees : {0, 90, 180, 270}
            90 gives the distribution of (1 − U, V), 180 that of (1 − U, 1 − V), and 270 that of
            (U, 1 − V). A second rotation combines with the first.

        Returns
        -------
        Copula
            The rotation, which has the same parameters.
        """
        from riskcore.dependence.rotation import rotate

        return rotate(self, degrees)

    def cdf_at(self, points: Array) -> Array:
        """``cdf`` of points in rows, as a joint model has it.

        Parameters
        ----------
        points : ndarray
            A row (u, v) per point.

        Returns
        -------
        ndarray
            A probability per row.
        """
        return self.cdf(points[:, 0], points[:, 1])

    def rosenblatt(self, points: Array) -> Array:
        """Map points to (u, h(u, v)), which are independent if this is their copula.

        Parameters
        ----------
        points : ndarray
            A row (u, v) per point.

        Returns
        -------
        ndarray
            A row per point.
        """
        return np.column_stack([points[:, 0], self.h(points[:, 0], points[:, 1])])

    def _with_options(self, rotation: Any = 0) -> "Copula":
        return self.rotated(rotation)
