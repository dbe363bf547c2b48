"""The losses that rank forecasts of VaR and ES."""

import attrs
import numpy as np
from scipy.special import ndtri

import riskcore as rc


@attrs.frozen
class Quantile(rc.Loss):
    """The quantile, or pinball, loss: least in expectation at the true VaR.

    (p − hit)(r + VaR) for the return r, where hit is 1 if r < −VaR. It is one of the standard ones,
    here as implemented in vetted.
    """

    name = "quantile"

    def score(self, returns: rc.Array, var: rc.Array, es: rc.Array | None, p: float) -> rc.Array:
        return np.asarray((p - (returns < -var)) * (returns + var))


@attrs.frozen
class Fz0(rc.Loss):
    """The FZ0 loss: least in expectation at the true VaR and ES together.

    hit · (−r − VaR) / (p ES) + VaR / ES + log ES − 1 for the return r. It needs ES above 0. A
    change of units adds a constant, so differences have no unit. Patton, Ziegel and Chen (2019), as
    implemented in vetted.
    """

    name = "fz0"
    title = "FZ0 loss"
    needs = ("var", "es")

    def score(self, returns: rc.Array, var: rc.Array, es: rc.Array | None, p: float) -> rc.Array:
        assert es is not None
        return np.asarray(np.maximum(-returns - var, 0) / (p * es) + var / es + np.log(es) - 1)


@attrs.frozen
class Linex(rc.Loss):
    """The Linex loss: a shortfall costs exponentially, and unused capital linearly.

    exp(au) − au − 1 for the error u = (r + VaR) / s, where s is the returns' standard deviation.
    It states a preference, and the worst few days dominate it. It is not least at the true VaR,
    except for normal returns under the default ``a``, which is 2Φ⁻¹(p). McCausland (2011), §3.2.2.
    """

    name = "linex"
    title = "Linex loss"

    a: float | None = rc.parameter(default=None)

    def __attrs_post_init__(self) -> None:
        if self.a is not None and not 0 < abs(self.a) < np.inf:
            raise rc.InputError(f"linex_a={self.a} is not valid. Use a number other than 0.")

    def score(self, returns: rc.Array, var: rc.Array, es: rc.Array | None, p: float) -> rc.Array:
        error = (self.a or 2 * ndtri(p)) * (returns + var) / returns.std()
        return np.asarray(np.expm1(error) - error)
