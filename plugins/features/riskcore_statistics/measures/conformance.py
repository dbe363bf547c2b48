"""The checks of risk measures."""

import math
from contextlib import suppress

import numpy as np

from riskcore.arrays import Array
from riskcore.errors import Undefined
from riskcore.forecasting.distribution import Empirical, Normal
from riskcore.testing.checks import Checks, Probe
from riskcore.testing.comparisons import Failure, Skipped, given
from riskcore.testing.direct_calls import expect_unchanged, may_decline
from riskcore.testing.market import noise
from riskcore_statistics.measures.interface import Risk, RiskMeasure

_SIZE = 1000
_SLACK = 1e-6
_X = noise(0).make(_SIZE)
_X_IS = f"x = {noise(0).text.format(n=_SIZE)}"
_NOT_COHERENT = "Correct the formula, or set coherent = False."


def inputs_are_left_unchanged(measure: RiskMeasure) -> None:
    def call(ordered: Array) -> None:
        with suppress(Undefined):
            measure.of(Empirical(ordered))

    example = f"{_X_IS}\nordered = np.sort(x)\ndistribution = rc.Empirical(ordered)"
    expect_unchanged("It", call, example, ordered=np.sort(_X))


def any_distribution_will_do(measure: RiskMeasure) -> None:
    remedy = "Use only quantile, quantiles, tail_mean and cdf, which every distribution has."
    with may_decline("x = rc.Normal()", remedy):
        measure.of(Normal())


def degenerate_samples(measure: RiskMeasure) -> None:
    remedy = 'Give a number for any sample, or raise rc.Undefined("why").'
    for x in ([-1.0], [0.0] * 12, [1.0, 2.0], [-1.0, *[0.0] * 11]):
        with may_decline(f"x = {x}", remedy):
            measure.of(x)


def risk_is_a_loss(measure: RiskMeasure) -> None:
    example = f"{_X_IS}\nx = np.r_[x, -x]"
    once, twice = (_measured(measure, size * np.r_[_X, -_X], example) for size in (1, 2))
    if not -_SLACK <= once <= twice + _SLACK:
        raise Failure(
            f"For symmetric returns x it is {once:.6g}, and for 2 * x it is {twice:.6g}.",
            example,
            "Give a loss, which is positive and grows with the risk: check the sign, and that "
            "the tail is at 1 − level.",
        )


def sample_formula_agrees_with_the_definition(measure: RiskMeasure) -> None:
    with given(_X_IS):
        if measure.of_sample(np.sort(_X)) is None:
            return
        try:
            defined = float(measure.of_distribution(Empirical(np.sort(_X))))
        except Undefined:
            return  # Such a sample is what of_sample is there for.
    if not math.isclose(found := _measured(measure, _X, _X_IS), defined, abs_tol=_SLACK):
        raise Failure(
            f"of_sample gives {found:.8g}, and of_distribution {defined:.8g} for the same values.",
            _X_IS,
            "Make of_sample(ordered) equal of_distribution(rc.Empirical(ordered)), or delete it.",
        )


def coherent_as_declared(measure: RiskMeasure) -> None:
    if not measure.coherent:
        return
    risk = _measured(measure, _X, _X_IS)
    for change, x, expected in (("x + 1", _X + 1, risk - 1), ("3 * x", 3 * _X, 3 * risk)):
        if not math.isclose(found := _measured(measure, x, _X_IS), expected, abs_tol=10 * _SLACK):
            problem = f"It is {risk:.6g} for x, and {found:.6g} for {change}, not {expected:.6g}."
            raise Failure(problem, _X_IS, _NOT_COHERENT)
    if (better := _measured(measure, np.where(_X > 1, 9 * _X, _X), _X_IS)) > risk + _SLACK:
        problem = f"Larger gains, np.where(x > 1, 9 * x, x), raise it from {risk:.6g} to"
        raise Failure(f"{problem} {better:.6g}.", _X_IS, _NOT_COHERENT)
    # Two loans that never default together: a quantile sees the defaults only of their sum.
    for defaults in (2**power for power in range(9)):
        x = -1.0 * (np.arange(_SIZE) < defaults)
        example = f"x = -1.0 * (np.arange({_SIZE}) < {defaults})\ny = x[::-1]"
        apart = 2 * _measured(measure, x, example)
        together = _measured(measure, x + x[::-1], example)
        if together > apart + _SLACK:
            problem = f"It is {together:.6g} for x + y, more than the sum of theirs, {apart:.6g}."
            raise Failure(problem, example, _NOT_COHERENT)


def _measured(measure: RiskMeasure, x: Risk, example: str) -> float:
    with given(example):
        try:
            return measure.of(x)
        except Undefined as reason:
            raise Skipped(f"it is undefined for the sample: {reason}") from None


CHECKS = Checks(
    Probe(
        lambda measure, size, seed: [measure.of(noise(seed).make(size))],
        lambda measure, size, seed: f"x = {noise(seed).text.format(n=size)}",
        _SIZE,
    ),
    (
        any_distribution_will_do,
        degenerate_samples,
        risk_is_a_loss,
        sample_formula_agrees_with_the_definition,
        coherent_as_declared,
    ),
    first=(inputs_are_left_unchanged,),
)
