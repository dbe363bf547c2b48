"""The checks of losses."""

import numpy as np
from scipy.special import ndtri

from riskcore.arrays import Array
from riskcore.backtesting.loss import Loss
from riskcore.testing.checks import Checks, Probe
from riskcore.testing.comparisons import Failure, Remark, given
from riskcore.testing.direct_calls import expect_unchanged
from riskcore.testing.market import noise

_P, _VAR, _ES = 0.05, 1.645, 2.063
_DAYS, _MANY_DAYS = 200, 20_000


def one_finite_score_per_day(loss: Loss) -> None:
    for days in (2, _DAYS):
        with given(example := _example(loss, days, 0)):
            scores = np.asarray(_scores(loss, days, 0), float)
        if scores.shape != (days,) or not np.isfinite(scores).all():
            problem = f"It gave no finite score for each of {days} days, but {scores!r:.60}."
            raise Failure(problem, example, "Return an array like returns, and not its mean.")


def inputs_are_left_unchanged(loss: Loss) -> None:
    def call(returns: Array, var: Array, es: Array) -> Array:
        return loss.score(returns, var, es if "es" in loss.needs else None, _P)

    inputs = {"returns": noise(0).make(12), "var": np.full(12, _VAR), "es": np.full(12, _ES)}
    expect_unchanged("score", call, _example(loss, 12, 0), **inputs)


def the_true_forecast_scores_best(loss: Loss) -> None:
    returns, example = ndtri((np.arange(_MANY_DAYS) + 0.5) / _MANY_DAYS), _example(loss, _DAYS, 0)
    with given(example):
        low, true, high = (np.mean(_score(loss, returns, scale)) for scale in (0.5, 1, 2))
    if low == true == high:
        raise Failure("Halving or doubling the forecast changes nothing.", example, "Use var.")
    if true >= min(low, high):
        raise Remark(
            f"On normal returns, {'half' if low < high else 'twice'} the true VaR and ES score "
            "better than the truth, so the ranking rewards a wrong forecast.",
            example,
            "See that lower is better. If the bias is meant, say so in the docstring.",
        )


def _score(loss: Loss, returns: Array, scale: float = 1.0) -> Array:
    var, es = (np.full(len(returns), scale * figure) for figure in (_VAR, _ES))
    return loss.score(returns, var, es if "es" in loss.needs else None, _P)


def _scores(loss: Loss, days: int, seed: int) -> Array:
    return _score(loss, noise(seed).make(days))


def _example(loss: Loss, days: int, seed: int) -> str:
    es = f"np.full({days}, {_ES})" if "es" in loss.needs else None
    return f"{noise(seed).show('returns', days)}\nvar, es, p = np.full({days}, {_VAR}), {es}, {_P}"


CHECKS = Checks(
    Probe(_scores, _example, _DAYS),
    [the_true_forecast_scores_best],
    first=[one_finite_score_per_day, inputs_are_left_unchanged],
    gates=[one_finite_score_per_day],
)
