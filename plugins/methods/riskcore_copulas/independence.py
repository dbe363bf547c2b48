"""The copula of independent variables."""

import attrs
import numpy as np

import riskcore as rc


@attrs.frozen
class Independence(rc.Copula):
    """No dependence at all.

    C(u, v) = uv. It has no parameter, and λ(t) = t ln t. McCausland (2011), section 4.3.1.
    """

    name = "independence"

    def cdf(self, u: rc.Array, v: rc.Array) -> rc.Array:
        return u * v

    def log_density(self, u: rc.Array, v: rc.Array) -> rc.Array:
        return np.zeros(np.broadcast(u, v).shape)

    def h(self, u: rc.Array, v: rc.Array) -> rc.Array:
        return v + np.zeros(np.shape(u))

    def h2(self, u: rc.Array, v: rc.Array) -> rc.Array:
        return self.h(v, u)

    def h_inverse(self, u: rc.Array, w: rc.Array) -> rc.Array:
        return self.h(u, w)

    def h2_inverse(self, w: rc.Array, v: rc.Array) -> rc.Array:
        return self.h(v, w)

    def tau(self) -> float:
        return 0.0

    def rho(self) -> float:
        return 0.0

    def tail_dependence(self) -> tuple[float, float]:
        return 0.0, 0.0

    def lambda_function(self, t: rc.Array) -> rc.Array:
        return np.asarray(t * np.log(np.maximum(t, 1e-300)))
