"""The interface of models of dependence in any dimension."""

from abc import abstractmethod
from typing import Any, ClassVar, Protocol

import numpy as np

from riskcore import defaults
from riskcore.arrays import Array
from riskcore.dependence.copula import Copula
from riskcore.dependence.ranks import pseudo_observations
from riskcore.registry.kinds import copulas, joint_models
from riskcore.registry.method import Method
from riskcore.registry.specs import parse


class FittedJoint(Protocol):
    """What ``JointModel.fit`` returns. Its optional parts are listed there."""

    def simulate(self, n: int, rng: np.random.Generator) -> Array:
        """Draw n points with uniform margins, one to a row."""


class JointModel(Method):
    """A method that estimates the copula of any number of series. Define ``fit``.

    What that returns needs ``simulate(n, rng)`` for a portfolio, and ``cdf_at(points)`` or
    ``rosenblatt(points)`` for tests of fit. A portfolio also uses these, if the fit has them:

    - ``update(point)`` gives the fit for the next day, and leaves this one as it is. The point is
      the day's row, on the scale of those that were fitted: pseudo-observations, or residuals.
    - ``scenarios``, from ``fit_residuals``, are equally likely rows of residuals. They take the
      place of draws, and of the margins' distributions.
    - ``simulate_given(n, rng, given)`` draws given ``{column: probability}``, for a stress.
    - ``noise``, ``factor`` and ``latent_cdf`` make daily updates cheap, where ``simulate(n, rng)``
      is ``latent_cdf(noise(n, rng) @ factor.T)``. The first gives a row per draw, the last is one
      rising function for all columns, and an update changes only the matrix ``factor``.
    - ``notices``, a tuple of texts, and ``params``, a mapping of names to numbers.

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

    uses_previous: ClassVar[bool] = False
    """Set it to True to be given the last fit. The refits then run in turn, on one core."""

    @abstractmethod
    def fit(self, points: Array) -> FittedJoint:
        """Fit to pseudo-observations: a row per day and a column per series."""

    def fit_residuals(self, residuals: Array, previous: FittedJoint | None = None) -> FittedJoint:
        """Fit as a portfolio does: by default, to the ranks. Override it to see the values.

        Parameters
        ----------
        residuals : ndarray
            Standardised residuals: a row per day, oldest first, and a column per series.
        previous : fitted joint model, optional
            The last good fit, for a warm start. It may have had other columns.

        Returns
        -------
        fitted joint model
            As from ``fit``.
        """
        return self.fit(pseudo_observations(np.asarray(residuals, float)))


def takes_residuals(model: JointModel) -> bool:
    """Tell whether the model is fitted to the residuals themselves, and not to their ranks."""
    return type(model).fit_residuals is not JointModel.fit_residuals


def next_point(model: JointModel, fitted_to: Array, residuals: Array) -> Array:
    """Put a later day's residuals on the scale that ``update`` takes.

    A rank is the one that the day would have had as one more row of those ``fitted_to``.
    """
    if takes_residuals(model):
        return np.array(residuals, float)
    below, tied = (fitted_to < residuals).sum(axis=0), (fitted_to == residuals).sum(axis=0)
    return np.asarray((below + tied / 2 + 1) / (len(fitted_to) + 2))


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
