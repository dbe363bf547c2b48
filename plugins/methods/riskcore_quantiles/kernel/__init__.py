"""Kernel smoothing: the ``estimator``, its ``bandwidths`` and ``shapes``, and its ``law``."""

from riskcore_quantiles.kernel.estimator import Kernel

__all__ = ["Kernel"]
