"""An exponential that vectorises inside a kernel, as the one in libm does not."""

import riskcore as rc

LARGEST = 40.0


@rc.jit(fastmath={"contract"})
def clipped_exp(x: float) -> float:
    """Return exp(x) to ten digits, with x held within ±40: a series for x/256, squared 8 times."""
    u = min(max(x, -LARGEST), LARGEST) / 256
    high = 1 / 120 + u * (1 / 720 + u * (1 / 5040 + u * (1 / 40320)))
    power = 1 + u * (1 + u * (1 / 2 + u * (1 / 6 + u * (1 / 24 + u * high))))
    for _ in range(8):
        power *= power
    return power
