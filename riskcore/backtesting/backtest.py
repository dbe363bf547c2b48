"""The interface of backtests."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from riskcore.arrays import Array
from riskcore.backtesting.sample import Sample, SampleBatch
from riskcore.errors import InputError
from riskcore.registry.method import Method

QUESTIONS = {
    "coverage": "Is the number of hits right?",
    "independence": "Are the days independent of each other?",
    "conditional_coverage": "Is the chance of a hit right on every day?",
    "distribution": "Is the whole distribution right?",
    "shortfall": "Are the losses beyond VaR as large as forecast?",
}
_TAILS = ("upper", "lower", "both")


@attrs.frozen
class Outcome:
    """What a test has to say for itself. With no ``p_value`` or ``status``, the engine decides.

    Parameters
    ----------
    p_value : float, optional
        The test's own, in place of the one from the engine's null distribution.
    method : {"exact", "monte_carlo", "bootstrap", "asymptotic"}
        How ``p_value`` was found.
    status : {"pass", "warning", "reject"}, optional
        The outcome of a rule, which has no p-value.
    note : str
        A reason or an assumption, in words.
    details : mapping
        Further figures. A whole number under a key that ends in ``_day`` is a position, and is
        shown as its date. A rule's ``summary`` is the few words that stand for it in the headline.

    Examples
    --------
    >>> import riskcore as rc
    >>> rc.Outcome(status="warning", note="close to the limit").status
    'warning'
    """

    p_value: float | None = None
    method: str = attrs.field(
        default="asymptotic",
        validator=attrs.validators.in_(("exact", "monte_carlo", "bootstrap", "asymptotic")),
    )
    status: str | None = attrs.field(
        default=None, validator=attrs.validators.in_((None, "pass", "warning", "reject"))
    )
    note: str = ""
    details: Mapping[str, Any] = attrs.Factory(dict)


class Backtest(Method):
    """A statistic of forecasts and outcomes. The engine derives its null distribution.

    A subclass defines ``name``, ``question`` and ``statistic``. All else is optional.

    Examples
    --------
    >>> import attrs, numpy as np, riskcore as rc
    >>> @attrs.frozen
    ... class Count(rc.Backtest):
    ...     name = "count"
    ...     question = "coverage"
    ...     def statistic(self, sample):
    ...         return sample.hits.sum()
    >>> pnl = np.random.default_rng(0).normal(0, 1.5, 500)
    >>> rc.backtest(rc.Forecasts(pnl, {0.99: 2.33}), [Count()]).to_frame().status.item()
    'reject'
    """

    __slots__ = ()

    @property
    @abstractmethod
    def question(self) -> str:
        """coverage, independence, conditional_coverage, distribution or shortfall."""

    @property
    def needs(self) -> tuple[str, ...]:
        """Of hits, multilevel_hits, pit, returns, var, es, sigma, or the name of an extra."""
        return ("hits",)

    @property
    def optional(self) -> tuple[str, ...]:
        """Inputs that the test uses where they exist. Ask for them with ``name in sample``."""
        return ()

    @property
    def gaps_allowed(self) -> tuple[str, ...]:
        """Inputs that may hold NaN. A gap in any other input leaves its day out."""
        return ()

    @property
    def tail(self) -> str:
        """Which values reject: ``upper``, ``lower``, or ``both`` at half the size each."""
        return "upper"

    @property
    def per_level(self) -> bool:
        """Whether the test runs at each level, or once for all."""
        return self.question != "distribution" and "multilevel_hits" not in self.needs

    @property
    def is_rule(self) -> bool:
        """Whether ``assess`` gives a status in place of a p-value. A rule sees every row."""
        return False

    @property
    def default_with(self) -> tuple[str, ...]:
        """The extras that a history must have before a default rule runs on it unasked."""
        return ()

    @abstractmethod
    def statistic(self, sample: Sample) -> float:
        """Compute the statistic. Raise ``Undefined`` where the sample does not define it."""

    def statistic_batch(self, batch: SampleBatch) -> Array | None:
        """The optional twin of ``statistic``: one value per sample, NaN where undefined."""
        return None

    def ordering(self, statistics: Array, sample: Sample) -> Array:
        """Map statistics to the scale on which ``tail`` applies, such as their absolute value.

        Of the sample, use only ``days`` and the tail probabilities.
        """
        return statistics

    def exact(self, sample: Sample, shuffled: bool) -> tuple[Array, Array] | None:
        """Enumerate the null distribution as (values, probabilities), NaN where undefined.

        If ``shuffled``, the sample's hits are placed at random; otherwise hits are independent
        with probability p. Return None to have the null simulated.
        """
        return None

    def asymptotic(self, statistic: float, sample: Sample) -> float | None:
        """Return the p-value under the limiting law, if there is one."""
        return None

    def assess(
        self, statistic: float, sample: Sample, n_sims: int, rng: np.random.Generator
    ) -> Outcome | None:
        """Give a p-value of the test's own, a rule's outcome, or a note and details."""
        return None

    @classmethod
    def _for_function(cls, declared: Mapping[str, Any]) -> tuple[str, dict[str, Any]]:
        if "question" not in declared:
            raise InputError(
                'needs a question: write @rc.backtests.register(question="independence"), with '
                f"one of {', '.join(QUESTIONS)}"
            )
        return "statistic", dict(declared)

    @classmethod
    def _defect(cls) -> str | None:
        question: object = cls.question
        if question is Backtest.question or not (
            isinstance(question, property) or question in QUESTIONS
        ):
            return f"needs a question, one of {', '.join(QUESTIONS)}"
        needs: object = cls.needs
        if not isinstance(needs, property | tuple | list) or not needs:
            return 'must list its inputs in a tuple: needs = ("hits",)'
        tail: object = cls.tail
        if isinstance(tail, str) and tail not in _TAILS:
            return f"needs a tail, one of {', '.join(_TAILS)}"
        return super()._defect()
