"""The law that a kernel estimate defines."""

from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np

import riskcore as rc
from riskcore_quantiles.kernel.inverse import invert, invert_many
from riskcore_quantiles.kernel.shapes import KernelShape

_CELLS_AT_ONCE = 2**18


@attrs.frozen(eq=False)
class KernelLaw(rc.Distribution):
    """An equal mixture of kernels, one at each of the ascending ``centres``, of its own width."""

    shape: KernelShape
    centres: rc.Array
    widths: rc.Array
    bandwidth: float
    """The geometric mean of the widths, in standard deviations of the centres."""
    notices: tuple[str, ...] = ()

    @property
    def extras(self) -> Mapping[str, Any]:
        return {"bandwidth": self.bandwidth}

    def density(self, x: Any) -> Any:
        """Return the density at a point, or at each of an array of points."""
        return self._average(lambda u: self.shape.density(u) / self.widths, x)

    def cdf(self, x: Any) -> Any:
        return self._average(self.shape.cdf, x)

    def quantile(self, p: float) -> Any:
        return invert(self.centres, self.widths, self.shape.form, p)

    def quantiles(self, probabilities: rc.Array) -> rc.Array:
        return invert_many(self.centres, self.widths, self.shape.form, probabilities)

    def tail_mean(self, p: float) -> Any:
        edge = self.quantile(p)
        return edge - self._average(lambda u: self.shape.shortfall(u) * self.widths, edge) / p

    def _average(self, term: Callable[[rc.Array], rc.Array], x: Any) -> Any:
        """Return the mean over the kernels of term((x − centre)/width), in the shape of x."""
        points = np.asarray(x, float).reshape(-1, 1)
        sums, step = np.empty(len(points)), max(1, _CELLS_AT_ONCE // len(self.centres))
        for start in range(0, len(points), step):
            rows = slice(start, start + step)
            sums[rows] = term((points[rows] - self.centres) / self.widths).sum(axis=1)
        return (sums / len(self.centres)).reshape(np.shape(x))[()]
