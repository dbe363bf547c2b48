"""The interface of models of dependence in any dimension."""

from abc import abstractmethod
from typing import Any, Protocol

import numpy as np

from riskcore import defaults
from riskcore.arrays import Array
from riskcore.dependence.copula import Copula
from riskcore.registry.kinds import copulas, joint_models
from riskcore.registry.method import Method
from riskcore.registry.specs import parse


class FittedJoint(Protocol):
    """What ``JointModel.fit`` returns. A portfolio needs only ``simulate``.

    Tests of fit also use ``cdf_at(points)`` or ``rosenblatt(points)``.
    """

    def simulate(self, n: int, rng: np.random.Generator) -> Array:
        """Draw n points with uniform margins, one to a row."""


class JointModel(Method):
    """A method that estimates the copula of any number of series. Define ``fit``.

    What that returns needs ``simulate(n, rng)`` for a portfolio, and ``cdf_at(points)`` or
    ``rosenblatt(points)`` for tests of fit.

    Examples
    --------
    >>> import numpy as np
    >>> import riskcore as rc
    >>> rng = np.random.default_rng(0)
    >>> vine = rc.joint_models.create("vine(families=[normal])")
    >>> vine.fit(rng.random((100, 3))).simulate(5, rng).shape
    (5, 3)
    """

    __slots__ = ()

    @abstractmethod
    def fit(self, points: Array) -> FittedJoint:
        """Fit to pseudo-observations: a row per day and a column per series."""


def create_dependence(spec: Any) -> Copula | JointModel:
    """Create a copula family or a joint model, whichever the spec names."""
    if isinstance(spec, str):
        is_joint = copulas._find(parse(spec)[0].name).kind == joint_models.kind
    else:
        is_joint = issubclass(spec if isinstance(spec, type) else type(spec), JointModel)
    created: Copula | JointModel = (joint_models if is_joint else copulas).create(spec)
    return created


def as_joint_model(spec: Any, method: str = "mpl") -> JointModel:
    """Create a joint model. A family stands for a vine of it alone, fitted by ``method``."""
    created = create_dependence(spec)
    if isinstance(created, JointModel):
        return created
    vine: JointModel = joint_models[defaults.JOINT_MODEL](
        families=(created,), rotations=False, method=method
    )
    return vine
