import attrs
import numpy as np
import pytest

import riskcore as rc
from riskcore.testing.kit import examine


def overwriting(returns, var, p):
    returns += var
    return np.abs(returns)


@pytest.mark.parametrize("name", ["fz0", "quantile", "linex"])
def test_the_bundled_losses_conform_without_a_remark(name):
    assert {found.status for found in examine(name)} <= {"pass", "skipped"}


@pytest.mark.parametrize(
    ("formula", "check", "status"),
    [
        (lambda returns, var, p: np.mean(returns + var), "one_finite_score_per_day", "fail"),
        (lambda returns, var, p: np.log(returns), "one_finite_score_per_day", "fail"),
        (overwriting, "inputs_are_left_unchanged", "fail"),
        (lambda returns, var, p: returns**2, "the_true_forecast_scores_best", "fail"),
        (lambda returns, var, p: 1.0 * (returns < -var), "the_true_forecast_scores_best", "remark"),
    ],
)
def test_a_broken_loss_fails_the_check_of_its_fault(formula, check, status):
    @attrs.frozen
    class Broken(rc.Loss):
        name = "broken"

        def score(self, returns, var, es, p):
            return formula(returns, var, p)

    assert {found.check: found.status for found in examine(Broken)}[check] == status
