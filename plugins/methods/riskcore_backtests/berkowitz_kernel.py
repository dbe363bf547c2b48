"""The exact maximum likelihood fit of a Gaussian AR(1) to many series, from a few sums of each."""

import attrs
import numpy as np

import riskcore as rc

_HALVINGS = 46


@attrs.frozen(eq=False)
class Ar1Sums:
    """The sufficient statistics of each row z, in y = z − mean.

    With μ at its best for a given ρ, the sum of squared errors is

        S(ρ) = Σ yₜ² − 2ρ Σ yₜyₜ₋₁ + ρ² (Σ yₜ² − y₁² − y_T²) − ρ² (1 − ρ) (y₁ + y_T)² / D,

    where D = T − (T − 2) ρ. With σ² = S / T, twice the log-likelihood is log(1 − ρ²) − T log S up
    to a constant, which leaves a search in ρ alone.
    """

    days: int
    mean: rc.Array
    squares: rc.Array
    products: rc.Array
    inner_squares: rc.Array
    ends: rc.Array
    alternates: rc.Array
    """Whether each value is the one of two days before. The likelihood then has no bound."""

    @classmethod
    def of(cls, z: rc.Array) -> "Ar1Sums":
        # Starting from the first day makes a constant row exactly zero.
        y = z - z[:, :1]
        shift = y.mean(axis=1)
        y -= shift[:, None]
        squares = np.einsum("it,it->i", y, y)
        return cls(
            days=z.shape[1],
            mean=z[:, 0] + shift,
            squares=squares,
            products=np.einsum("it,it->i", y[:, 1:], y[:, :-1]),
            inner_squares=squares - y[:, 0] ** 2 - y[:, -1] ** 2,
            ends=y[:, 0] + y[:, -1],
            alternates=np.asarray((z[:, 2:] == z[:, :-2]).all(axis=1)),
        )

    def best_mean(self, rho: rc.Array) -> rc.Array:
        """The μ that is best for a given ρ."""
        return np.asarray(self.mean + self._shift(rho))

    def best_rho(self) -> rc.Array:
        """Bisect the slope of the log-likelihood, which is positive at −1 and negative at 1."""
        rho = np.zeros(len(self.mean))
        for halving in range(1, _HALVINGS + 1):
            shift = self._shift(rho)
            # At the best μ, S changes with ρ as if μ were fixed.
            in_mean = (1 - 2 * rho) * self.ends + shift * (1 + (1 - rho) * (self.days - 2))
            half_slope = rho * self.inner_squares - self.products - shift * in_mean
            rising = rho * self._squared_errors(rho) + self.days * (1 - rho**2) * half_slope < 0
            rho += np.where(rising, 1, -1) * 0.5**halving
        return rho

    def independence_ratio(self) -> rc.Array:
        """Twice the log-likelihood gained by freeing ρ."""
        rho = self.best_rho()
        share = np.maximum(self._squared_errors(rho), 0) / self.squares
        ratio = np.maximum(np.log1p(-(rho**2)) - self.days * np.log(share), 0)
        return np.where(self.alternates, np.inf, ratio)

    def _shift(self, rho: rc.Array) -> rc.Array:
        return np.asarray(rho * self.ends / (self.days - (self.days - 2) * rho))

    def _squared_errors(self, rho: rc.Array) -> rc.Array:
        about_mean = self.squares - 2 * rho * self.products + rho**2 * self.inner_squares
        return np.asarray(about_mean - rho * (1 - rho) * self.ends * self._shift(rho))
