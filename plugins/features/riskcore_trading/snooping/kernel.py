"""The compiled loops over one rule's performance. Tables are rules by bars."""

from riskcore.arrays import Array
from riskcore.compilation import jit

_Sums = tuple[float, float, float]


@jit(nogil=True)
def mark_constant(table: Array, rounding: float, constant: Array) -> None:
    """Mark the rows whose range is at most ``rounding``."""
    for rule in range(len(table)):
        low = high = table[rule, 0]
        for value in table[rule]:
            low, high = min(low, value), max(high, value)
            if high - low > rounding:
                break
        constant[rule] = high - low <= rounding


@jit(nogil=True)
def fill_variances(
    table: Array, means: Array, stay: float, decay: Array, taper: Array, out: Array
) -> None:
    """Give c(0) + 2 Σ (1 − i/n) stay^i c(i) for each row, in one pass round the circle.

    At each bar, ``tapered`` sums the bars before it, that at lag i with weight (1 − i/n) stay^i,
    and ``decayed`` with weight stay^(i − 1). ``taper`` and ``decay`` are those of the first bar.
    """
    rules, bars = table.shape
    fresh, fade = 1 - stay * decay[0], stay / bars
    # Each step waits for the last, so two rules side by side take no longer than one.
    for one in range(0, rules, 2):
        other = min(one + 1, rules - 1)
        first, second, mean, other_mean = table[one], table[other], means[one], means[other]
        left, right = _start(first, mean, decay, taper), _start(second, other_mean, decay, taper)
        for bar in range(bars):
            left = _step(left, first[bar] - mean, stay, fresh, fade)
            right = _step(right, second[bar] - other_mean, stay, fresh, fade)
        out[one], out[other] = left[2] / bars, right[2] / bars


@jit(fastmath={"reassoc"})
def _start(row: Array, mean: float, decay: Array, taper: Array) -> _Sums:
    decayed = tapered = 0.0
    for bar in range(len(row)):
        value = row[bar] - mean
        decayed, tapered = decayed + value * decay[bar], tapered + value * taper[bar]
    return decayed, tapered, 0.0


@jit
def _step(sums: _Sums, value: float, stay: float, fresh: float, fade: float) -> _Sums:
    decayed, tapered, total = sums
    total += value * (value + 2 * tapered)
    decayed = stay * decayed + fresh * value
    return decayed, stay * tapered + (stay * value - fade * decayed), total


@jit(nogil=True)
def fill_ratios(centred: Array, run: int, critical: float, products: Array, out: Array) -> None:
    """Give G / S of ``optimal_blocks`` for each row. ``products`` has room for every lag."""
    bars = centred.shape[1]
    for rule in range(len(centred)):
        row, quiet, window = centred[rule], 0, len(products) - 1
        head = tail = 0.0
        for lag in range(len(products)):
            products[lag] = _dot(row[lag:], row)
            if quiet >= run:
                window = min(window, 2 * max(lag - run, 1))
            if lag >= window:
                break
            if lag == 0:
                head = tail = products[0]
            head, tail = head - row[bars - 1 - lag] ** 2, tail - row[lag] ** 2
            quiet = quiet + 1 if products[lag] ** 2 < critical**2 * head * tail else 0
        moment, total = 0.0, products[0]
        for lag in range(1, window):
            weighted = 2 * min(2 * (1 - lag / window), 1.0) * products[lag]
            moment, total = moment + lag * weighted, total + weighted
        out[rule] = moment / total


@jit(fastmath={"reassoc"})
def _dot(shorter: Array, other: Array) -> float:
    """Unlike BLAS's, it rounds the same on any number of cores."""
    total = 0.0
    for bar in range(len(shorter)):
        total += shorter[bar] * other[bar]
    return total
