import numpy as np
import pytest
from acme_risk.allocators import allocators
from acme_risk.allocators.interface import Allocator

import riskcore as rc


class Unscaled(Allocator):
    def weights(self, returns):
        return 1 / returns.std(axis=0)


class FavoursTheFirst(Allocator):
    def weights(self, returns):
        return np.eye(returns.shape[1])[0]


def test_inverse_volatility_conforms():
    assert {"weights_sum_to_one", "keeps_no_state"} <= set(rc.testing.check("inverse_volatility"))


def test_weights_follow_the_volatility_within_the_window():
    returns = np.array([[0.5, 0.0], [0.01, 0.04], [-0.01, -0.04]])
    weights = allocators.create("inverse_volatility(window=2)").weights(returns)
    assert weights == pytest.approx([0.8, 0.2])


@pytest.mark.parametrize(
    ("allocator", "check"),
    [(Unscaled, "weights_sum_to_one"), (FavoursTheFirst, "column_order_does_not_matter")],
)
def test_a_broken_allocator_fails_the_check_of_its_fault(allocator, check):
    with pytest.raises(AssertionError, match=check):
        rc.testing.check(allocator)
