"""The interface of the losses that rank forecasts."""

from abc import abstractmethod

from riskcore.arrays import Array
from riskcore.registry.method import Method


class Loss(Method):
    """Scores each day's forecast against its return. ``compare`` ranks by the mean, lowest first.

    Attributes
    ----------
    name : str
        The name in specs. The ranking's column is ``NAME_loss``.
    needs : tuple of str
        ``("var",)``, or ``("var", "es")`` for a loss that reads ES too.
    title : str
        What reports call it; by default, its name and "loss".

    Examples
    --------
    >>> import attrs, numpy as np, riskcore as rc
    >>> @attrs.frozen
    ... class Overshoot(rc.Loss):
    ...     name = "overshoot"
    ...     def score(self, returns, var, es, p):
    ...         return np.maximum(-returns - var, 0)
    >>> returns = np.random.default_rng(0).normal(size=300)
    >>> models = {str(var): rc.Forecasts(returns, {0.99: var}) for var in (1, 3)}
    >>> rc.compare(returns, models, loss=Overshoot(), tests=[]).to_frame().model.tolist()
    ['3', '1']
    """

    __slots__ = ()

    @property
    def needs(self) -> tuple[str, ...]:
        """The forecasts that ``score`` reads."""
        return ("var",)

    @property
    def title(self) -> str:
        """What reports call it."""
        return f"{self.name} loss"

    @abstractmethod
    def score(self, returns: Array, var: Array, es: Array | None, p: float) -> Array:
        """Give one loss per day.

        Parameters
        ----------
        returns : ndarray
            Each day's return or P&L.
        var, es : ndarray
            That day's forecasts, as positive losses. ``es`` is None unless it is in ``needs``.
        p : float
            The tail probability: one minus the level.

        Returns
        -------
        ndarray
            Like ``returns``. A model with a loss that is not finite cannot be ranked by it.
        """

    @classmethod
    def _defect(cls) -> str | None:
        needs: object = cls.needs
        if not isinstance(needs, property) and needs not in (("var",), ("var", "es"), ("es",)):
            return 'must list its inputs in a tuple: needs = ("var",), or ("var", "es")'
        return super()._defect()
