"""The conformance checks of allocators. riskcore adds those of parameters, state and pickling."""

import numpy as np

import riskcore as rc
from acme_risk.allocators.interface import Allocator
from riskcore.testing import Checks, Failure, Probe

_DAYS = 300


def _returns(days: int, seed: int) -> rc.Array:
    return np.random.default_rng(seed).normal(0, [0.01, 0.02, 0.03], (days, 3))


def _run(allocator: Allocator, days: int, seed: int) -> rc.Array:
    return allocator.weights(_returns(days, seed))


def _example(allocator: Allocator, days: int, seed: int) -> str:
    return f"returns = np.random.default_rng({seed}).normal(0, [0.01, 0.02, 0.03], ({days}, 3))"


def weights_sum_to_one(allocator: Allocator) -> None:
    weights = _run(allocator, _DAYS, 0)
    if np.shape(weights) != (3,) or not np.isclose(np.sum(weights), 1):
        raise Failure(
            f"Three assets got the weights {np.round(weights, 4).tolist()}.",
            _example(allocator, _DAYS, 0),
            "Give one weight per column, and divide them by their sum.",
        )


def column_order_does_not_matter(allocator: Allocator) -> None:
    reversed_weights = allocator.weights(_returns(_DAYS, 0)[:, ::-1])
    if not np.allclose(reversed_weights[::-1], _run(allocator, _DAYS, 0)):
        raise Failure(
            "Reversing the columns changes an asset's weight.",
            _example(allocator, _DAYS, 0),
            "Treat every column alike.",
        )


CHECKS = Checks(Probe(_run, _example, _DAYS), [weights_sum_to_one, column_order_does_not_matter])
