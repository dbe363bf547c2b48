"""The α-stable ``law``, its ``estimator``, and the compiled ``integrals`` behind both."""

from riskcore_quantiles.stable.estimator import Stable

__all__ = ["Stable"]
