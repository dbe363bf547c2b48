"""The log densities of a shock e with variance h, and their partial derivatives.

Each returns the log-likelihood without the term −log(h)/2, which all share. It fills in the daily
partials, and sets the block of the gradient and Hessian that belongs to its shape coordinates.
"""

import math

import riskcore as rc
from riskcore_models.kernels.lanes import (
    compact,
    exponent,
    is_negative,
    mantissa,
    multiplied,
    read,
    repeat,
    sqrt,
    total,
    write,
)
from riskcore_models.kernels.layout import (
    BY_E,
    BY_EE,
    BY_EH,
    BY_H,
    BY_HH,
    BY_SHAPE,
    INNER,
    IS_DAY,
    LANES,
    RATIO,
    SHAPE,
    SHOCK,
    SKEWED,
    STUDENT,
    VARIANCE,
)


@rc.jit(**INNER)
def sum_of_logs(path: rc.Array, row: int, count: int) -> float:
    """Sum the logs of a row's first ``count`` values, which are positive, as the log of a product.

    Its powers of two are counted apart, so that it neither overflows nor underflows.
    """
    compact()
    product, twos, whole = repeat(1.0), repeat(0.0), count - count % LANES
    for t in range(0, whole, LANES):
        product = product * read(path, row, t)
        product, twos = mantissa(product), twos + exponent(product)
    logs: float = math.log(multiplied(product)) + math.log(2.0) * total(twos)
    for t in range(whole, count):
        logs += math.log(path[row, t])
    return logs


@rc.jit(**INNER)
def _polygamma(x: float) -> tuple[float, float]:
    """Return digamma and trigamma. numba cannot cache a kernel that calls scipy's."""
    compact()
    first = second = 0.0
    while x < 12:
        first, second, x = first - 1 / x, second + 1 / (x * x), x + 1
    s = 1 / (x * x)
    first += math.log(x) - 0.5 / x - s * (1 / 12 - s * (1 / 120 - s * (1 / 252 - s / 240)))
    second += s / 2 + (1 + s * (1 / 6 - s * (1 / 30 - s * (1 / 42 - s / 30)))) / x
    return first, second


@rc.jit(**INNER)
def _normal(days: int, path: rc.Array) -> float:
    compact()
    squares = repeat(0.0)
    for t in range(0, days, LANES):
        e, over_h = read(path, SHOCK, t), 1 / read(path, VARIANCE, t)
        square, is_day = e * e * over_h, read(path, IS_DAY, t)
        squares += square
        write(path, BY_H, t, 0.5 * (square - is_day) * over_h)
        write(path, BY_HH, t, (0.5 * is_day - square) * over_h * over_h)
        write(path, BY_E, t, -1 * e * over_h)
        write(path, BY_EE, t, -1 * over_h)
        write(path, BY_EH, t, e * over_h * over_h)
    square_sum: float = total(squares)
    return -0.5 * (days * math.log(2 * math.pi) + square_sum)


@rc.jit(**INNER)
def _student(nu: float, days: int, path: rc.Array, gradient: rc.Array, hessian: rc.Array) -> float:
    """l = c(ν) − log(h)/2 − a·log(d/(kh)), with a = (ν + 1)/2, k = ν − 2 and d = kh + e²."""
    compact()
    a, k = (nu + 1) / 2, nu - 2
    over_k, nu_by_shape = 1 / k, -nu * nu
    share_sums = spread_sums = repeat(0.0)
    for t in range(0, days, LANES):
        e, h = read(path, SHOCK, t), read(path, VARIANCE, t)
        d, half = k * h + e * e, 0.5 * read(path, IS_DAY, t)
        over_both = 1 / (h * d)
        over_h, over_d = d * over_both, h * over_both
        share = e * e * over_d
        spread = share * (1 - share)
        write(path, RATIO, t, 1 + over_k * e * e * over_h)
        share_sums += share
        spread_sums += spread
        write(path, BY_H, t, (a * share - half) * over_h)
        write(path, BY_HH, t, (half - a * (share + spread)) * over_h * over_h)
        write(path, BY_E, t, -2 * a * e * over_d)
        write(path, BY_EE, t, -2 * a * (1 - 2 * share) * over_d)
        write(path, BY_EH, t, 2 * a * k * e * over_d * over_d)
        write(path, BY_SHAPE, t, nu_by_shape * (0.5 * share - a * over_k * spread) * over_h)
        write(path, BY_SHAPE + 1, t, nu_by_shape * e * over_d * (2 * a * h * over_d - 1))

    shares, spreads = total(share_sums), total(spread_sums)
    logs = sum_of_logs(path, RATIO, days)
    upper, lower = _polygamma(a), _polygamma(nu / 2)
    by_nu = 0.5 * (days * (upper[0] - lower[0] - over_k) - logs) + a * over_k * shares
    by_nu_nu = days * (0.25 * (upper[1] - lower[1]) + 0.5 * over_k * over_k)
    by_nu_nu += over_k * (shares - a * over_k * (shares + spreads))
    gradient[SHAPE] = nu_by_shape * by_nu
    hessian[SHAPE, SHAPE] = nu_by_shape * (nu_by_shape * by_nu_nu - 2 * nu * by_nu)
    constant = math.lgamma(a) - math.lgamma(nu / 2) - 0.5 * math.log(math.pi * k)
    return days * constant - a * logs


@rc.jit(**INNER)
def _skewed(
    nu: float, lam: float, days: int, path: rc.Array, gradient: rc.Array, hessian: rc.Array
) -> float:
    """l = c(ν) + log(b) − log(h)/2 − w·log(1 + u²), with w = (ν + 1)/2 and a, b as in ``SkewedT``.

    u = r·(z + m), with z = e/√h, m = a/b and r = b/((1 ± λ)·√(ν − 2)). The suffixes _n, _l and _z
    mark derivatives by ν, λ and z; those of b and r are of their logs.
    """
    compact()
    w, k, nu_by_shape = (nu + 1) / 2, nu - 2, -nu * nu
    upper, lower = _polygamma(w), _polygamma(nu / 2)
    c = math.lgamma(w) - math.lgamma(nu / 2) - 0.5 * math.log(math.pi * k)
    c_n, c_nn = 0.5 * (upper[0] - lower[0] - 1 / k), 0.25 * (upper[1] - lower[1]) + 0.5 / (k * k)

    a_l, growth = 4 * math.exp(c) * k / (nu - 1), c_n + 1 / k - 1 / (nu - 1)
    a, a_n, a_nl = lam * a_l, lam * a_l * growth, a_l * growth
    a_nn = a * (growth * growth + c_nn - 1 / (k * k) + 1 / ((nu - 1) * (nu - 1)))
    square = 1 + 3 * lam * lam - a * a
    b, b_n, b_l = math.sqrt(square), -a * a_n / square, (3 * lam - a * a_l) / square
    b_nn = -(a_n * a_n + a * a_nn) / square - 2 * b_n * b_n
    b_nl = -(a_n * a_l + a * a_nl) / square - 2 * b_n * b_l
    b_ll = (3 - a_l * a_l) / square - 2 * b_l * b_l
    m, m_n, m_l = a / b, (a_n - a * b_n) / b, (a_l - a * b_l) / b
    m_nn = (a_nn - 2 * a_n * b_n + a * (b_n * b_n - b_nn)) / b
    m_nl = (a_nl - a_n * b_l - a_l * b_n + a * (b_n * b_l - b_nl)) / b
    m_ll = (a * (b_l * b_l - b_ll) - 2 * a_l * b_l) / b
    width, r_n, r_nn = b / math.sqrt(k), b_n - 0.5 / k, b_nn + 0.5 / (k * k)
    below, above = -1 / (1 - lam), 1 / (1 + lam)

    sum_n = sum_l = sum_nn = sum_nl = sum_ll = repeat(0.0)
    for t in range(0, days, LANES):
        root, is_day = 1 / sqrt(read(path, VARIANCE, t)), read(path, IS_DAY, t)
        z, half = read(path, SHOCK, t) * root, 0.5 * root * root
        left = is_negative(z + m)
        side = left * below + (1 - left) * above
        r, r_l = width * (1 - 2 * left) * side, b_l - side
        u = r * (z + m)
        u_n, u_l = r_n * u + r * m_n, r_l * u + r * m_l
        u_nn = (r_nn + r_n * r_n) * u + r * (2 * r_n * m_n + m_nn)
        u_nl = (b_nl + r_n * r_l) * u + r * (r_n * m_l + r_l * m_n + m_nl)
        u_ll = (b_ll + side * side + r_l * r_l) * u + r * (2 * r_l * m_l + m_ll)
        write(path, RATIO, t, 1 + u * u)
        inverse = 1 / (1 + u * u)
        twice = 2 * is_day * inverse
        slope, bend = u * twice, (1 - u * u) * inverse * twice  # of log(1 + u²)
        sum_n -= w * slope * u_n
        sum_l -= w * slope * u_l
        sum_nn -= slope * u_n + w * (bend * u_n * u_n + slope * u_nn)
        sum_nl -= 0.5 * slope * u_l + w * (bend * u_n * u_l + slope * u_nl)
        sum_ll -= w * (bend * u_l * u_l + slope * u_ll)
        by_z, by_zz = -w * slope * r, -w * bend * r * r
        by_z_shape = -nu_by_shape * r * (0.5 * slope + w * (bend * u_n + slope * r_n))
        by_zl = -w * r * (bend * u_l + slope * r_l)
        write(path, BY_H, t, -1 * (is_day + z * by_z) * half)
        write(path, BY_HH, t, (2 * is_day + z * (3 * by_z + z * by_zz)) * half * half)
        write(path, BY_E, t, by_z * root)
        write(path, BY_EE, t, 2 * by_zz * half)
        write(path, BY_EH, t, -1 * (by_z + z * by_zz) * half * root)
        write(path, BY_SHAPE, t, -1 * z * by_z_shape * half)
        write(path, BY_SHAPE + 1, t, by_z_shape * root)
        write(path, BY_SHAPE + 2, t, -1 * z * by_zl * half)
        write(path, BY_SHAPE + 3, t, by_zl * root)

    logs = sum_of_logs(path, RATIO, days)
    by_n = total(sum_n) + days * (c_n + b_n) - 0.5 * logs
    by_nn = total(sum_nn) + days * (c_nn + b_nn)
    by_l, by_nl, by_ll = total(sum_l), total(sum_nl), total(sum_ll)
    gradient[SHAPE] = nu_by_shape * by_n
    gradient[SHAPE + 1] = by_l + days * b_l
    hessian[SHAPE, SHAPE] = nu_by_shape * (nu_by_shape * by_nn - 2 * nu * by_n)
    hessian[SHAPE, SHAPE + 1] = hessian[SHAPE + 1, SHAPE] = nu_by_shape * (by_nl + days * b_nl)
    hessian[SHAPE + 1, SHAPE + 1] = by_ll + days * b_ll
    return days * (c + math.log(b)) - w * logs


@rc.jit(inline="always")
def log_likelihood(
    x: rc.Array, law: int, days: int, path: rc.Array, gradient: rc.Array, hessian: rc.Array
) -> float:
    """Score a filled path under the innovation law."""
    if law == STUDENT:
        value = _student(1 / x[SHAPE], days, path, gradient, hessian)
    elif law == SKEWED:
        value = _skewed(1 / x[SHAPE], x[SHAPE + 1], days, path, gradient, hessian)
    else:
        value = _normal(days, path)
    return value - sum_of_logs(path, VARIANCE, days) / 2
