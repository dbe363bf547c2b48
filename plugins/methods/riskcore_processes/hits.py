"""Processes that decide the hits first. The returns follow, against a standard normal forecast."""

import attrs
import numpy as np
from scipy.special import ndtri

import riskcore as rc


@attrs.frozen
class Bernoulli(rc.Process):
    """Independent hits, at the rate p of a correct model or at another `rate`.

    Each day is a hit with chance `rate`, or p if none is given. Its return is then drawn from the
    standard normal forecast, on the side of VaR that the day calls for. Małecka (2016), section
    3.1.1.
    """

    name = "bernoulli"

    rate: float | None = rc.parameter(default=None, low=0, high=1)

    def simulate_batch(
        self, size: int, days: int, p: float, rng: np.random.Generator
    ) -> rc.Simulation:
        rate = p if self.rate is None else self.rate
        return _around(rng.random((size, days)) < rate, p, rng)


@attrs.frozen
class Markov(rc.Process):
    """A stationary chain of hits at the right rate p, in which a hit repeats with chance `pi11`.

    After any other day the chance of a hit is π₀₁ = p (1 − π₁₁) / (1 − p). Małecka (2016), §3.2.4.
    """

    name = "markov"

    pi11: float = rc.parameter(default=0.2, low=0, below=1)

    def simulate_batch(
        self, size: int, days: int, p: float, rng: np.random.Generator
    ) -> rc.Simulation:
        pi01 = p * (1 - self.pi11) / (1 - p)
        draws = rng.random((days, size))
        hits = draws < p
        for day in range(1, days):
            hits[day] = draws[day] < np.where(hits[day - 1], self.pi11, pi01)
        return _around(hits.T, p, rng)


def _around(hits: rc.Array, p: float, rng: np.random.Generator) -> rc.Simulation:
    """Draw each return from the forecast law, on the side of VaR that its day calls for."""
    share = rng.uniform(1e-12, 1 - 1e-12, hits.shape)
    return rc.Simulation(ndtri(np.where(hits, p * share, p + (1 - p) * share)))
