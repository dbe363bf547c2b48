"""The interface of regime models."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar

from riskcore.arrays import Array
from riskcore.registry.method import Method

if TYPE_CHECKING:
    import pandas as pd


class RegimeModel(Method):
    """Sorts the days of each asset into regimes, such as calm and turbulent markets.

    A model is a frozen attrs class that defines ``regimes`` and ``classify``. Its ``closes`` have a
    row per day, oldest first, and a column per asset. What it says at one close holds for the next
    day. riskcore makes that shift.

    Attributes
    ----------
    regimes : tuple of str
        The names of the regimes, as many as there are.
    topic : str
        What the regimes are of, for reports: ``"volatility"`` gives "in high volatility". Left
        empty, it gives "in calm conditions".
    warm_up : int
        The number of leading closes that give no regime, whatever the prices.
    cutoffs : tuple of float or None
        The thresholds between the regimes, if the model has such. Results report those of the
        fitted model.

    Examples
    --------
    >>> import attrs
    >>> import numpy as np
    >>> import riskcore as rc
    >>> @attrs.frozen
    ... class LastMove(rc.RegimeModel):
    ...     name = "last_move"
    ...     regimes = ("falling", "rising")
    ...
    ...     def classify(self, closes):
    ...         moves = closes.diff()
    ...         return np.where(moves.isna(), -1, moves > 0)
    >>> evaluation = rc.evaluate_rules([100, 102, 101, 103, 104], "buy_and_hold")
    >>> rc.regimes(evaluation, model=LastMove()).labels["asset"].tolist()
    [nan, 'rising', 'falling', 'rising']
    """

    __slots__ = ()

    topic: ClassVar[str] = ""
    cutoffs: tuple[float, ...] | None = None

    @property
    @abstractmethod
    def regimes(self) -> tuple[str, ...]:
        """The names of the regimes. A class attribute will do."""

    @property
    def warm_up(self) -> int:
        """The number of leading closes that give no regime, whatever the prices."""
        return 0

    def fit(self, closes: "pd.DataFrame") -> "RegimeModel":
        """Learn from the closes in sample.

        Parameters
        ----------
        closes : DataFrame
            The closes that decide the regimes of the days in sample.

        Returns
        -------
        RegimeModel
            A new model with the same regimes, as ``attrs.evolve`` makes, or this very one if there
            is nothing to learn.
        """
        return self

    @abstractmethod
    def classify(self, closes: "pd.DataFrame") -> Array:
        """Give the regime that each close sets for the day after it.

        Parameters
        ----------
        closes : DataFrame
            All closes, in and out of sample.

        Returns
        -------
        array of int
            In the shape of ``closes``: positions in ``regimes``, or -1 for no regime. Row t may
            use the rows up to and including t, and no later ones.
        """

    def indicators(self, closes: "pd.DataFrame") -> Mapping[str, Array]:
        """Give any figures behind the regimes by name, in the shape and timing of ``classify``."""
        return {}

    def describe(self) -> str:
        """Say in a line, without a full stop, how the fitted model parts the days. Optional."""
        return ""
