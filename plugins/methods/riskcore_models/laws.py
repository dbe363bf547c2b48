"""The innovation laws that ``dist`` names."""

from collections.abc import Callable, Mapping
from typing import Any

import attrs

import riskcore as rc
from riskcore_models.kernels.layout import NORMAL, SKEWED, STUDENT
from riskcore_models.skewed import GREATEST_SKEW, SkewedT
from riskcore_models.student import GREATEST_NU, LEAST_NU, StudentT


@attrs.frozen
class Shape:
    """A parameter of a law, with its range and the value that a cold start gives it."""

    name: str
    low: float
    high: float
    start: float
    coordinate: Callable[[Any], Any]
    """Maps the parameter to the solver's coordinate, and back."""


@attrs.frozen
class Law:
    """A family of laws with mean 0 and variance 1."""

    family: Callable[..., rc.Distribution]
    kernel: int
    shapes: tuple[Shape, ...] = ()

    def innovations(self, params: Mapping[str, Any]) -> rc.Distribution:
        """Return the member that a model's estimates pick."""
        return self.family(*(params[shape.name] for shape in self.shapes))


# The likelihood is flat in ν for large ν, but close to quadratic in 1/ν.
_NU = Shape("nu", LEAST_NU, GREATEST_NU, 7.0, lambda nu: 1 / nu)
_SKEW = Shape("skew", -GREATEST_SKEW, GREATEST_SKEW, 0.0, lambda skew: skew)

LAWS = {
    "normal": Law(rc.Normal, NORMAL),
    "t": Law(StudentT, STUDENT, (_NU,)),
    "skew_t": Law(SkewedT, SKEWED, (_NU, _SKEW)),
}
