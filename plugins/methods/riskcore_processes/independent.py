"""Independent returns of unit variance, against a normal forecast."""

import math

import attrs
import numpy as np

import riskcore as rc


@attrs.frozen
class NormalProcess(rc.Process):
    """Normal returns. The forecast has `scale` times the true σ, so by default it is correct.

    Each rₜ is independent and standard normal, and the forecast law is N(0, `scale`²). Below 1 it
    understates the risk. A standard design.
    """

    name = "normal"

    scale: float = rc.parameter(default=1.0, above=0)

    def simulate_batch(
        self, size: int, days: int, p: float, rng: np.random.Generator
    ) -> rc.Simulation:
        return rc.Simulation(rng.standard_normal((size, days)), self.scale)


@attrs.frozen
class StudentProcess(rc.Process):
    """Student t returns with `nu` degrees of freedom. The normal forecast has `scale` × σ.

    rₜ = √((ν − 2)/ν) xₜ for independent xₜ from Student's law with ν = `nu`, so the variance is 1.
    The forecast law is N(0, `scale`²), whose tails are too thin. A standard design.
    """

    name = "student"

    nu: float = rc.parameter(default=5.0, above=2)
    scale: float = rc.parameter(default=1.0, above=0)

    def simulate_batch(
        self, size: int, days: int, p: float, rng: np.random.Generator
    ) -> rc.Simulation:
        returns = rng.standard_t(self.nu, (size, days)) * math.sqrt(1 - 2 / self.nu)
        return rc.Simulation(returns, self.scale)
