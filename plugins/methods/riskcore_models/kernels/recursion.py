"""The variance recursion, and the chain rule that carries derivatives through it.

Each day waits for the one before, so the window is cut into stretches that run side by side, one to
a lane. The recursion is linear: a first pass from zero gives what each stretch adds, from which the
true state at the start of each follows. Before day 0, e² = h = 1.
"""

import riskcore as rc
from riskcore_models.kernels.lanes import Lanes, compact, is_negative, read, repeat, total, write
from riskcore_models.kernels.layout import (
    AR1,
    BETA,
    BY_E,
    BY_EE,
    BY_EH,
    BY_H,
    BY_HH,
    BY_SHAPE,
    CONSTANT,
    GAIN,
    INNER,
    LANES,
    LOSS,
    MEAN,
    OMEGA,
    REGRESSOR,
    RETURN,
    SHAPE,
    SHOCK,
    SLACK,
    VARIANCE,
)

# A state holds ∂h/∂x[i] for i up to BETA, then ∂²h/∂x[i]∂β, then ∂²h/∂m∂(m, gain, loss), then h.
_MEAN_BETA, _OMEGA_BETA, _GAIN_BETA, _LOSS_BETA, _BETA_BETA = range(5, 10)
_MEAN_MEAN, _MEAN_GAIN, _MEAN_LOSS, _H, STATES = range(10, 15)
# The columns of ``states``: where each stretch starts, and what a short and a long one add.
_START, _SHORT, _LONG, STATE_COLUMNS = range(0, 4 * LANES, LANES)


@rc.jit(**INNER)
def load(returns: rc.Array, scale: float, mean: int, path: rc.Array) -> None:
    """Deal returns / scale and the mean's regressor to the lanes. The first ones are the longer."""
    compact()
    level, inverse = 1.0 if mean == CONSTANT else 0.0, 1 / scale
    day, last = 0, 0.0
    for lane in range(LANES):
        for column in range(lane, len(returns), LANES):
            path[REGRESSOR, column] = last if mean == AR1 else level
            last = path[RETURN, column] = returns[day] * inverse
            day += 1


@rc.jit(**INNER, forceinline=True)
def advance(
    s: Lanes, e: Lanes, regressor: Lanes, point: tuple[float, ...], asymmetric: bool
) -> Lanes:
    """Return the state of the day after the shock e."""
    omega, gain, loss, beta = point
    down = is_negative(e) * (2.0 if asymmetric else 0.0)
    up = (2.0 if asymmetric else 1.0) - down
    impact, square, pull = gain * up + loss * down, e * e, -2.0 * regressor
    square_by_mean = pull * e
    return (
        beta * s[MEAN] + impact * square_by_mean,
        beta * s[OMEGA] + 1.0,
        beta * s[GAIN] + up * square,
        beta * s[LOSS] + down * square,
        beta * s[BETA] + s[_H],
        beta * s[_MEAN_BETA] + s[MEAN],
        beta * s[_OMEGA_BETA] + s[OMEGA],
        beta * s[_GAIN_BETA] + s[GAIN],
        beta * s[_LOSS_BETA] + s[LOSS],
        beta * s[_BETA_BETA] + 2.0 * s[BETA],
        beta * s[_MEAN_MEAN] - impact * pull * regressor,
        beta * s[_MEAN_GAIN] + up * square_by_mean,
        beta * s[_MEAN_LOSS] + down * square_by_mean,
        beta * s[_H] + (omega + impact * square),
    )


@rc.jit(**INNER)
def recurse(x: rc.Array, asymmetric: bool, days: int, path: rc.Array, states: rc.Array) -> None:
    """Fill in the shocks and variances, and the state at the start of each stretch."""
    compact()
    m, omega, gain, loss, beta = x[MEAN], x[OMEGA], x[GAIN], x[LOSS], x[BETA]
    n, o = days // LANES, repeat(0.0)
    state = (o, o, o, o, o, o, o, o, o, o, o, o, o, o)
    for step in range(n + 1):
        t = step * LANES
        regressor = read(path, REGRESSOR, t)
        e = read(path, RETURN, t) - m * regressor
        write(path, SHOCK, t, e)
        write(path, VARIANCE, t, state[_H])
        if step == n:
            for i in range(STATES):
                write(states, i, _SHORT, state[i])
        state = advance(state, e, regressor, (omega, gain, loss, beta), asymmetric)
    for i in range(STATES):
        write(states, i, _LONG, state[i])
        states[i, _START] = 1.0 if OMEGA <= i <= BETA else 0.0
    states[_H, _START] = omega + gain + loss + beta

    # β to the length of a stretch, and its first two derivatives.
    short = (1.0, 0.0, 0.0)
    for _ in range(n):
        short = (beta * short[0], beta * short[1] + short[0], beta * short[2] + 2 * short[1])
    long = (beta * short[0], beta * short[1] + short[0], beta * short[2] + 2 * short[1])
    for lane in range(LANES - 1):
        (power, slope, bend), added = (long, _LONG) if lane < days % LANES else (short, _SHORT)
        for i in range(STATES):
            states[i, lane + 1] = power * states[i, lane] + states[i, added + lane]
        for i in range(SLACK):
            states[_MEAN_BETA + i, lane + 1] += slope * states[i, lane]
        states[_BETA_BETA, lane + 1] += slope * states[BETA, lane] + bend * states[_H, lane]
        states[BETA, lane + 1] += slope * states[_H, lane]

    inherited = read(states, _H, _START)
    for t in range(0, days, LANES):
        write(path, VARIANCE, t, read(path, VARIANCE, t) + inherited)
        inherited = beta * inherited


@rc.jit(**INNER, forceinline=True)
def first_states(states: rc.Array) -> Lanes:
    """Return the state at the start of each stretch."""
    return (
        read(states, 0, _START), read(states, 1, _START), read(states, 2, _START),
        read(states, 3, _START), read(states, 4, _START), read(states, 5, _START),
        read(states, 6, _START), read(states, 7, _START), read(states, 8, _START),
        read(states, 9, _START), read(states, 10, _START), read(states, 11, _START),
        read(states, 12, _START), read(states, 13, _START),
    )  # fmt: skip


@rc.jit(**INNER)
def chain(
    x: rc.Array,
    shapes: int,
    asymmetric: bool,
    days: int,
    path: rc.Array,
    states: rc.Array,
    gradient: rc.Array,
    hessian: rc.Array,
) -> None:
    """Fill in the gradient and Hessian, apart from the shape block, which is the density's.

    A sum is named by its coordinates: m, o for ω, g for gain, l for loss, b for β, n and k for the
    two shapes. Columns that are not days add nothing: their regressor and partials by h are zero.
    """
    compact()
    point, size = (x[OMEGA], x[GAIN], x[LOSS], x[BETA]), SHAPE + shapes
    s = first_states(states)
    by_m = by_o = by_g = by_l = by_b = repeat(0.0)
    mm = mo = mg = ml = mb = oo = og = ol = ob = gg = gl = gb = ll = lb = bb = by_m
    nm = no = ng = nl = nb = km = ko = kg = kl = kb = by_m
    for t in range(0, days, LANES):
        regressor, by_h, by_hh = read(path, REGRESSOR, t), read(path, BY_H, t), read(path, BY_HH, t)
        m, o, g, l, b = s[MEAN], s[OMEGA], s[GAIN], s[LOSS], s[BETA]  # noqa: E741
        by_m = by_m + by_h * m - read(path, BY_E, t) * regressor
        by_o, by_g = by_o + by_h * o, by_g + by_h * g
        by_l, by_b = by_l + by_h * l, by_b + by_h * b
        through_shock = read(path, BY_EH, t) * regressor
        w = by_hh * m - through_shock
        mm = mm + (w - through_shock) * m + by_h * s[_MEAN_MEAN]
        mm = mm + read(path, BY_EE, t) * regressor * regressor
        mo, mb = mo + w * o, mb + w * b + by_h * s[_MEAN_BETA]
        mg, ml = mg + w * g + by_h * s[_MEAN_GAIN], ml + w * l + by_h * s[_MEAN_LOSS]
        w = by_hh * o
        oo, og, ol, ob = oo + w * o, og + w * g, ol + w * l, ob + w * b + by_h * s[_OMEGA_BETA]
        w = by_hh * g
        gg, gl, gb = gg + w * g, gl + w * l, gb + w * b + by_h * s[_GAIN_BETA]
        w = by_hh * l
        ll, lb = ll + w * l, lb + w * b + by_h * s[_LOSS_BETA]
        bb = bb + by_hh * b * b + by_h * s[_BETA_BETA]
        if size > SHAPE:
            w = read(path, BY_SHAPE, t)
            nm = nm + w * m - read(path, BY_SHAPE + 1, t) * regressor
            no, ng, nl, nb = no + w * o, ng + w * g, nl + w * l, nb + w * b
        if size > SHAPE + 1:
            w = read(path, BY_SHAPE + 2, t)
            km = km + w * m - read(path, BY_SHAPE + 3, t) * regressor
            ko, kg, kl, kb = ko + w * o, kg + w * g, kl + w * l, kb + w * b
        s = advance(s, read(path, SHOCK, t), regressor, point, asymmetric)

    slopes = (by_m, by_o, by_g, by_l, by_b)
    triangle = (mm, mo, oo, mg, og, gg, ml, ol, gl, ll, mb, ob, gb, lb, bb)
    by_shapes = (nm, no, ng, nl, nb, km, ko, kg, kl, kb)
    for i in range(SLACK):
        gradient[i] = total(slopes[i])
        for j in range(i + 1):
            hessian[i, j] = hessian[j, i] = total(triangle[i * (i + 1) // 2 + j])
        for j in range(SHAPE, size):
            hessian[i, j] = hessian[j, i] = total(by_shapes[(j - SHAPE) * SLACK + i])
    for i in range(size):
        hessian[i, SLACK] = hessian[SLACK, i] = 0.0
    gradient[SLACK] = 0.0
