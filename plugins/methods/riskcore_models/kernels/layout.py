"""The coordinates in which the kernels work.

A point is (m, ω, gain, loss, β, slack, shape...), for

    e[t] = y[t] − m·regressor[t]
    h[t+1] = ω + 2·(gain if e[t] ≥ 0 else loss)·e[t]² + β·h[t]

So gain = α/2 and loss = (α + γ)/2; a symmetric model has gain = α for either sign, and loss = 0.
With slack = 1 − α − γ/2 − β, these four are shares that sum to 1, and each constraint is a bound.
The innovation law's own coordinates follow: 1/ν for Student's t, and then λ if it is skewed. The
weight δ of an exogenous term comes last.
"""

from typing import Any

MEAN, OMEGA, GAIN, LOSS, BETA, SLACK, SHAPE = range(7)

ZERO, CONSTANT, AR1 = range(3)
# Each is the number of its shape coordinates.
NORMAL, STUDENT, SKEWED = range(3)

LANES = 8

# The most maxima that are followed from day to day, beside the highest.
RIVALS = 4

# The rows of a path. IS_DAY is 0 in the columns that only fill up the last set of lanes. From BY_H
# on come the partial derivatives of each day's log density, and from BY_SHAPE on each shape
# coordinate s has two: ∂²/∂h∂s and ∂²/∂e∂s.
VARIANCE, SHOCK, RETURN, REGRESSOR, IS_DAY, RATIO = range(6)
BY_H, BY_HH, BY_E, BY_EE, BY_EH, BY_SHAPE = range(6, 12)
EXOG = BY_SHAPE + 4
PATH_ROWS = EXOG + 3

# Only the outer kernels can be called from Python, and none makes an array, so they need not count
# references (_nrt). Both shorten the compile.
OUTER: dict[str, Any] = {"no_cfunc_wrapper": True, "_nrt": False}
INNER: dict[str, Any] = OUTER | {"no_cpython_wrapper": True}

# Sums may be reordered, so that they vectorise. NaN and infinity keep their meaning.
REORDER = {"reassoc", "contract", "nsz"}
