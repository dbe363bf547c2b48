"""The checks of copula selectors."""

from collections.abc import Sequence

import attrs
import numpy as np

from riskcore import defaults
from riskcore.registry.kinds import copulas
from riskcore.testing.checks import Checks, Probe
from riskcore.testing.comparisons import Failure, Remark, given, under
from riskcore_portfolios.selection.interface import CopulaSelector
from riskcore_portfolios.selection.result import CopulaSelection
from riskcore_portfolios.selection.select import select_copula

_CLAYTON, _GUMBEL, _NORMAL = (f"{defaults.COPULAS}.{n}" for n in ("clayton", "gumbel", "normal"))
_N_BOOT = 39


@attrs.frozen
class _Case:
    """A sample from ``truth`` at ``tau``, and the families to choose from."""

    truth: str
    tau: float
    days: int
    families: Sequence[str]
    seed: int = 0

    def select(self, selector: CopulaSelector) -> CopulaSelection:
        truth = copulas.create(self.truth).with_tau(self.tau)
        pair = truth.simulate(self.days, np.random.default_rng(self.seed))
        return select_copula(pair, self.families, selector, rotations=False, n_boot=_N_BOOT, jobs=1)

    def example(self, selector: CopulaSelector) -> str:
        created = repr(selector) if attrs.has(type(selector)) else f"{type(selector).__name__}()"
        return (
            f"truth = rc.copulas.create({self.truth!r}).with_tau({self.tau})\n"
            f"pair = truth.simulate({self.days}, np.random.default_rng({self.seed}))\n"
            f"families = {list(self.families)}\n"
            f"rc.select_copula(pair, families, {created}, rotations=False, n_boot={_N_BOOT})"
        )


def _ordinary(days: int = 40, seed: int = 0) -> _Case:
    return _Case(_NORMAL, 0.4, days, (_NORMAL, _CLAYTON, _GUMBEL), seed)


def a_clear_truth_is_chosen(selector: CopulaSelector) -> None:
    """Clayton and Gumbel have their dependence in opposite tails. Each is listed first once."""
    for truth in (_CLAYTON, _GUMBEL):
        case = _Case(truth, 0.6, 200, (_CLAYTON, _GUMBEL))
        with given(case.example(selector)):
            chosen = case.select(selector)
        if type(chosen.copula) is not copulas[truth]:
            raise Failure(
                f"It chooses {chosen.family} for {case.days} days from {copulas[truth].name}, "
                "whose dependence is in the other tail.",
                case.example(selector),
                "Return the best candidate first: check the sign of the key that you sort by.",
            )


def the_choice_is_explained(selector: CopulaSelector) -> None:
    case = _ordinary()
    with given(f"{case.example(selector)}.conclusion", "Return a sentence from explain."):
        _ = case.select(selector).conclusion


def degenerate_samples(selector: CopulaSelector) -> None:
    cases = {
        "With one candidate": _Case(_NORMAL, 0.4, 40, (_NORMAL,)),
        "With candidates that all fit as independence": _Case(
            _NORMAL, -0.6, 40, (_CLAYTON, _GUMBEL)
        ),
        "With ten days": _Case(_NORMAL, 0.4, 10, (_NORMAL, _CLAYTON)),
    }
    remedy = "Rank whatever is given: a vine may bring any pair, and needs a choice."
    for circumstance, case in cases.items():
        with under(circumstance, remedy), given(f"{case.example(selector)}.conclusion"):
            _ = case.select(selector).conclusion


def the_order_of_the_families_does_not_matter(selector: CopulaSelector) -> None:
    forward = _ordinary()
    backward = attrs.evolve(forward, families=forward.families[::-1])
    with given(backward.example(selector)):
        one, other = (case.select(selector).family for case in (forward, backward))
    if one != other:
        raise Remark(
            f"It chooses {other}, but {one} if the families are listed in reverse.",
            backward.example(selector),
            "Unless the order is meant as a preference, settle ties by a score such as the AIC.",
        )


def _probe(selector: CopulaSelector, size: int, seed: int) -> list[float]:
    return [candidate.aic for candidate in _ordinary(size, seed).select(selector)._ranking]


def _probe_example(selector: CopulaSelector, size: int, seed: int) -> str:
    return _ordinary(size, seed).example(selector)


CHECKS = Checks(
    Probe(_probe, _probe_example, 40, least=20),
    (
        a_clear_truth_is_chosen,
        the_choice_is_explained,
        degenerate_samples,
        the_order_of_the_families_does_not_matter,
    ),
)
