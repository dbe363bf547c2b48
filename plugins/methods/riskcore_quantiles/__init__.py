"""Quantile estimators: the law of the next standardised residual."""
