"""Standard normal returns whose squares are correlated, so the forecast fails only in time."""

import attrs
import numpy as np

import riskcore as rc
from riskcore_processes.unsigned import unsigned

# A squared standard normal is Gamma(½, scale 2).
_SHAPE, _SCALE = 0.5, 2.0


@attrs.frozen
class Bgar(rc.Process):
    """Squared returns follow a beta-gamma AR(1), with correlation `rho`ʰ at lag h.

    The squared return is Yₜ = Bₜ Yₜ₋₁ + Gₜ with B ~ Beta(kρ, k(1 − ρ)) and G ~ Gamma(k(1 − ρ)), for
    k = ½ and scale 2. Signs are random. With signed=False a hit is a large squared return. Małecka
    (2016), eq. 3.8.
    """

    name = "bgar"

    rho: float = rc.parameter(default=0.3, above=0, below=1)
    signed: bool = True

    def simulate_batch(
        self, size: int, days: int, p: float, rng: np.random.Generator
    ) -> rc.Simulation:
        kept, fresh = _SHAPE * self.rho, _SHAPE * (1 - self.rho)
        shares = rng.beta(kept, fresh, (days, size))
        squares = rng.gamma(fresh, _SCALE, (days, size))
        squares[0] = rng.gamma(_SHAPE, _SCALE, size)
        for day in range(1, days):
            squares[day] += shares[day] * squares[day - 1]
        return _from_squares(squares.T.copy(), self.signed, rng)


@attrs.frozen
class Bgma(rc.Process):
    """Squared returns follow a beta-gamma MA(1), with correlation `rho` at lag 1 only.

    The squared return is Yₜ = Gₜ + Bₜ Gₜ₋₁ with s = ρ / (1 − ρ), G ~ Gamma(k / (1 + s)) and
    B ~ Beta(ks / (1 + s), k(1 − s) / (1 + s)), for k = ½ and scale 2. Signs are random. With
    signed=False a hit is a large squared return. Małecka (2016), eq. 3.9, whose printed beta law
    does not keep the margin.
    """

    name = "bgma"

    rho: float = rc.parameter(default=0.3, above=0, high=0.5)
    signed: bool = True

    def simulate_batch(
        self, size: int, days: int, p: float, rng: np.random.Generator
    ) -> rc.Simulation:
        s = self.rho / (1 - self.rho)
        shape = _SHAPE / (1 + s)
        shocks = rng.gamma(shape, _SCALE, (size, days + 1))
        shares = rng.beta(shape * s, shape * (1 - s), (size, days)) if s < 1 else 1.0
        return _from_squares(shocks[:, 1:] + shares * shocks[:, :-1], self.signed, rng)


def _from_squares(squares: rc.Array, signed: bool, rng: np.random.Generator) -> rc.Simulation:
    simulation = rc.Simulation(np.sqrt(squares) * rng.choice([-1.0, 1.0], squares.shape))
    return simulation if signed else unsigned(simulation)
