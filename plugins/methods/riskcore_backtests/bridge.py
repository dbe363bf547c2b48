"""Tail probabilities of functionals of the Brownian bridge B on [0, 1]."""

from collections.abc import Callable

import numpy as np
from scipy.special import kolmogorov

import riskcore as rc

_ANGLES = (np.arange(200) + 0.5) * np.pi / 200


def anderson_darling_tail(x: float) -> float:
    """P(∫ B² / (t (1 − t)) dt > x)."""
    if x < 0.02:
        return 1.0
    j = np.arange(1.0, 2 * int(np.sqrt(20 / x) + 2) + 1)
    return _smirnov(x, j * (j + 1), lambda u: np.cos(np.pi / 2 * np.sqrt(1 + 4 * u)) / (np.pi * u))


def cramer_von_mises_tail(x: float) -> float:
    """P(∫ B² dt > x)."""
    if x < 0.003:
        return 1.0
    j = np.arange(1.0, 2 * int(np.sqrt(2 / x) + 2) + 1)
    return _smirnov(x, (np.pi * j) ** 2, lambda u: np.sin(np.sqrt(u)) / np.sqrt(u))


def kolmogorov_tail(x: float) -> float:
    """P(sup |B| > x) = 2 Σ (−1)ʲ⁺¹ exp(−2j²x²)."""
    return float(kolmogorov(x))


def kuiper_tail(x: float) -> float:
    """P(sup B − inf B > x) = 2 Σ (4j²x² − 1) exp(−2j²x²)."""
    if x < 0.3:
        return 1.0
    squares = (np.arange(1, 21) * x) ** 2
    return float(np.clip(2 * (4 * squares - 1) @ np.exp(-2 * squares), 0, 1))


def _smirnov(x: float, zeros: rc.Array, determinant: Callable[[rc.Array], rc.Array]) -> float:
    """Smirnov's formula for P(Σ χ²ⱼ / λⱼ > x), given the λⱼ and D(u) = ±Π (1 − u / λⱼ).

    It is (1/π) Σₖ (−1)ᵏ⁺¹ ∫ exp(−xu/2) / (u √|D(u)|) du from λ₂ₖ₋₁ to λ₂ₖ. Substituting a cosine
    removes the singularities at both ends.
    """
    low, high = zeros[0::2, None], zeros[1::2, None]
    half = (high - low) / 2
    u = low + half * (1 - np.cos(_ANGLES))
    terms = half * np.sin(_ANGLES) * np.exp(-x * u / 2) / (u * np.sqrt(np.abs(determinant(u))))
    return float(np.clip(terms.mean(axis=1) @ (-1.0) ** np.arange(len(terms)), 0, 1))
