"""The logistic regression of hits on their lags, for a batch of samples.

Days with the same pattern of earlier hits are pooled, which leaves a dozen rows or so. Bit h of a
pattern is the hit h days before, and bit 0 is the constant.
"""

import numpy as np

import riskcore as rc

MOST_STEPS, LONGEST_STEP, TOLERANCE = 500, 4.0, 1e-11


def likelihood_ratios(batch: rc.SampleBatch, lags: int) -> rc.Array:
    """Return each sample's likelihood ratio statistic against a constant chance p."""
    hit_days, p = np.ascontiguousarray(batch.hit_days), batch.p
    best = np.empty(batch.size)
    _suprema(hit_days, batch.counts, batch.days, lags, float(np.log(p / (1 - p))), best)
    hits = batch.counts - (hit_days < lags).sum(axis=1)
    under_null = hits * np.log(p) + (batch.days - lags - hits) * np.log1p(-p)
    return np.asarray(2 * np.maximum(best - under_null, 0))


@rc.jit
def _suprema(
    hit_days: rc.Array, counts: rc.Array, days: int, lags: int, start: float, best: rc.Array
) -> None:
    cells = np.empty((days + 1, 3), np.int64)
    for row in range(len(counts)):
        size = _pool(hit_days[row, : counts[row]], days, lags, cells)
        best[row] = _climb(cells[:size], lags + 1, start)


@rc.jit
def _pool(hit_days: rc.Array, days: int, lags: int, cells: rc.Array) -> int:
    """Write (pattern, days, hits) into ``cells``, and return the number of rows."""
    cells[0, 0], cells[0, 1], cells[0, 2] = 1, days - lags, 0
    size, recent, followed, mask = 1, 0, 0, (2 << lags) - 2
    for i in range(len(hit_days)):
        if hit_days[i] >= lags and recent == 0:
            cells[0, 2] += 1
            followed |= 1
        following = hit_days[i + 1] if i + 1 < len(hit_days) else days
        recent |= 1
        for day in range(hit_days[i] + 1, min(following + 1, days)):
            recent = (recent << 1) & mask
            if recent == 0:
                break
            if day < lags:
                continue
            cell = 1
            while cell < size and cells[cell, 0] != recent | 1:
                cell += 1
            if cell == size:
                cells[cell, 0], cells[cell, 1], cells[cell, 2] = recent | 1, 0, 0
                size += 1
            cells[0, 1] -= 1
            cells[cell, 1] += 1
            if day == following:
                cells[cell, 2] += 1
                followed |= recent | 1
    # A lag that no hit follows has β = −∞, and its days are fitted perfectly.
    kept = 0
    for cell in range(size):
        if cells[cell, 0] & ~followed == 0:
            for column in range(3):
                cells[kept, column] = cells[cell, column]
            kept += 1
    return kept


@rc.jit
def _climb(cells: rc.Array, width: int, start: float) -> float:
    """Newton's method, halving a step that goes down."""
    beta, step, slope = np.zeros(width), np.zeros(width), np.zeros(width)
    curvature = np.zeros((width, width))
    beta[0], best = start, -np.inf
    for _ in range(MOST_STEPS):
        value = _evaluate(cells, beta, slope, curvature)
        if value < best - TOLERANCE:
            for h in range(width):
                step[h] /= 2
                beta[h] -= step[h]
            continue
        best = value
        if _solve(curvature, slope, step) < TOLERANCE:
            break
        longest = LONGEST_STEP
        for h in range(width):
            longest = max(longest, abs(step[h]))
        for h in range(width):
            step[h] *= LONGEST_STEP / longest
            beta[h] += step[h]
    return best


@rc.jit
def _evaluate(cells: rc.Array, beta: rc.Array, slope: rc.Array, curvature: rc.Array) -> float:
    """Return log L, and write its slope and the lower triangle of minus its Hessian."""
    slope[:] = 0
    curvature[:] = 0
    value = 0.0
    for cell in range(len(cells)):
        pattern, days, hits = cells[cell, 0], cells[cell, 1], cells[cell, 2]
        log_odds = 0.0
        for h in range(len(beta)):
            log_odds += beta[h] * (pattern >> h & 1)
        # Work with the less likely outcome, whose chance keeps its digits.
        odds = np.exp(-abs(log_odds))
        chance, seen = odds / (1 + odds), hits if log_odds < 0 else days - hits
        value -= seen * abs(log_odds) + days * np.log1p(odds)
        residual = seen - days * chance if log_odds < 0 else days * chance - seen
        for g in range(len(beta)):
            if pattern >> g & 1:
                slope[g] += residual
                for h in range(g + 1):
                    curvature[g, h] += days * chance * (1 - chance) * (pattern >> h & 1)
    return value


@rc.jit
def _solve(curvature: rc.Array, slope: rc.Array, step: rc.Array) -> float:
    """Write Newton's step, which is 0 where L is flat, and return twice the gain it predicts."""
    gain = 0.0
    for g in range(len(step) - 1, -1, -1):
        if curvature[g, g] < 1e-13:
            curvature[g, g] = np.inf
        gain += slope[g] ** 2 / curvature[g, g]
        for h in range(g):
            factor = curvature[g, h] / curvature[g, g]
            slope[h] -= factor * slope[g]
            for k in range(h + 1):
                curvature[h, k] -= factor * curvature[g, k]
    for g in range(len(step)):
        for h in range(g):
            slope[g] -= curvature[g, h] * step[h]
        step[g] = slope[g] / curvature[g, g]
    return gain
