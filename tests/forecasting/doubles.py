"""Models that several tests use."""

import attrs
import numpy as np

import riskcore as rc


@attrs.frozen
class Picky(rc.ReturnModel):
    name = "picky"

    def filter(self, returns):
        if np.abs(returns).max() > 1:
            raise KeyError("too wild")
        return np.zeros(len(returns) + 1), np.full(len(returns) + 1, returns.std())
